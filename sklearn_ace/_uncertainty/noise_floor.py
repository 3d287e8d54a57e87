"""How large cluster entropies get by sampling noise alone.

The paper derives the leading order for equal means other than ½. Simulating independent
variables needs neither condition, and serves every reference and penalty.
"""

from itertools import combinations

import numpy as np

from .._expansion import fit_subsets, mean_field_reference, subset_frequencies
from .._objective import Objective
from .._utils import enumeration

# The floor falls steeply with size, so larger clusters are safely held to this one's.
_LARGEST_SIZE = 5
_N_DRAWS = 5000


def noise_floor(
    objective: Objective,
    counts: list[int],
    mean_field: bool,
    quantile: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """The floor of each cluster, given how many there are of size 1, 2 and so on."""
    if len(counts) == 1:
        return np.zeros(counts)
    floors = _floors_by_size(objective, mean_field, quantile, rng)
    return np.repeat(floors.take(np.arange(len(counts)) + 1, mode="clip"), counts)


def _floors_by_size(
    objective: Objective, mean_field: bool, quantile: float, rng: np.random.Generator
) -> np.ndarray:
    """Entry K is the quantile of |ΔS| over clusters of K independent variables."""
    size = min(_LARGEST_SIZE, objective.n_bits)
    frequencies = _independent_frequencies(objective, size, rng)
    increments: dict[tuple[int, ...], np.ndarray] = {}
    floors = np.zeros(size + 1)
    for k in range(1, size + 1):
        clusters = list(combinations(range(size), k))
        for cluster in clusters:
            own = subset_frequencies(frequencies.T, np.array([cluster]))[0].T
            entropies = fit_subsets(own, objective.penalty, np.zeros(own.shape))[0][:, -1]
            if mean_field and k > 1:
                entropies = entropies - mean_field_reference(own, objective.penalty)[:, -1]
            inherited = (each for part, each in increments.items() if set(part) < set(cluster))
            increments[cluster] = entropies - sum(inherited)
        if k > 1:
            floors[k] = np.quantile(np.abs([increments[each] for each in clusters]), quantile)
    return floors


def _independent_frequencies(
    objective: Objective, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Packed frequencies in many tables of B rows, each of a few of the data's means."""
    numbers = np.arange(1 << size)
    means = np.array([rng.choice(objective.means, size, replace=False) for _ in range(_N_DRAWS)])
    is_on = enumeration.states(numbers, size)
    chances = np.where(is_on, means[:, None], 1 - means[:, None]).prod(axis=2)
    counts = rng.multinomial(round(min(objective.n_samples, 1e18)), chances)
    # Half a row spread over all states keeps every column varying.
    shares = (counts + 0.5 * chances) / (counts.sum(axis=1, keepdims=True) + 0.5)
    masks = enumeration.masks(size)
    return shares @ (numbers[:, None] & masks == masks)

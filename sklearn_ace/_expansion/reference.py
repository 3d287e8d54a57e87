"""The penalised mean-field reference, without its one-variable terms."""

import numpy as np

from .._objective import Penalty, correlations
from .._utils import triangle
from .._utils.sites import BINARY, Sites


def work(size: int) -> float:
    """The counted work of the reference for one subset."""
    return 60 * size**2 + 8 * min(size, 20) ** 3 + 0.3 * size**3


def mean_field_reference(
    frequencies: np.ndarray,
    penalty: Penalty,
    multipliers: np.ndarray | None = None,
    sites: Sites = BINARY,
) -> np.ndarray:
    """For each row of packed frequencies: packed h₀ and J₀, followed by S₀.

    Of the multipliers it heeds only those that hold a coupling at zero. Clusters correct for
    the rest, as for anything else that a reference misses.
    """
    n = triangle.side(frequencies.shape[1])
    rows, columns = triangle.indices(n)
    diagonal, owners = triangle.diagonal(n), sites.owners(n)
    p = frequencies[:, diagonal]
    v = sites.variances(p)
    deviation = np.sqrt(v)
    scale = deviation[:, rows] * deviation[:, columns]
    observed = correlations(frequencies, sites)
    entropies, weights = penalty.mean_field(observed)
    weights[:, owners[:, None] == owners] = 0
    if multipliers is not None:
        weights[np.isinf(multipliers)[:, triangle.positions(n)]] = 0

    # h₀ = -∂S₀/∂p_i, which needs the correlations as the penalty shrinks them.
    reaction = np.einsum("sij,sij->si", weights, observed - penalty.slope(weights))
    drive = np.einsum("sij,sj->si", weights, p / deviation)
    terms = np.empty((len(p), len(rows) + 1))
    terms[:, :-1] = weights[:, rows, columns] / scale
    terms[:, diagonal] = reaction * (sites.is_binary * p - 0.5) / v - drive / deviation
    terms[:, -1] = entropies
    return terms

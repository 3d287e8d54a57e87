"""Nearly independent rows from a model at equilibrium."""

import numpy as np

from .._utils.sites import Sites
from .annealing import log_weights
from .equilibrium import Equilibrium
from .partition import NEGLIGIBLE, Partition

_FORGOTTEN = 0.15  # an autocorrelation that 1,024 chains can just tell from noise
_N_WATCHED = 1024


def draw_rows(
    parameters: np.ndarray,
    partition: Partition,
    n_rows: int,
    rng: np.random.Generator,
    sites: Sites,
) -> np.ndarray:
    """Rows of bits, in random order."""

    def anneal() -> Equilibrium:
        return Equilibrium(parameters, partition.means, partition.effort, NEGLIGIBLE, rng, sites)

    equilibrium = anneal()
    gap = _decorrelation_gap(equilibrium, parameters, partition.effort.n_steps)
    batches = [equilibrium.draw(rng)]
    missing = n_rows - len(batches[0])
    while missing > 0:
        if gap is None:  # old chains remember their state, so each row takes a new one
            equilibrium = anneal()
        equilibrium.run(gap or 16)
        batches.append(equilibrium.draw(rng))
        missing -= len(batches[-1])
    rows = np.concatenate(batches)
    return rows[rng.permutation(len(rows))[:n_rows]]


def _decorrelation_gap(
    equilibrium: Equilibrium, parameters: np.ndarray, longest: int
) -> int | None:
    """The sweeps after which chains forget their state; None if more than `longest`."""

    def features(bits: np.ndarray) -> np.ndarray:
        # Flipping everything at once changes the variables, but not their agreement.
        table = np.c_[bits, bits[:, 1:] == bits[:, :-1], log_weights(parameters, bits)]
        return table - table.mean(axis=0)

    def observe() -> np.ndarray:
        # Chains need not change population: each row draws its population anew.
        watched = (each.chains.bits[:_N_WATCHED] for each in equilibrium.populations)
        return np.vstack([features(bits) for bits in watched])

    first, elapsed = observe(), 0
    while elapsed < longest:
        equilibrium.run(max(elapsed, 1))
        elapsed += max(elapsed, 1)
        # The floor keeps the few counts of a rare variable from deciding.
        correlations = (first * observe()).mean(axis=0) / np.maximum(first.var(axis=0), 0.02)
        if np.abs(correlations).max() < _FORGOTTEN:
            return 2 * elapsed  # which squares what correlation is left
    return None

"""log Z from the parameters alone, by annealing ever more slowly."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .. import _triangle
from .._parallel import SECOND
from .annealing import Effort
from .equilibrium import Equilibrium

NEGLIGIBLE = 1e-7  # the probability of a state that need not be tracked
_PILOT, _FIRST = Effort(8, 64, 64), Effort(16, 64, 128)
_GOOD_ERROR, _FAIR_ERROR, _WORST_ERROR = 0.005, 0.012, 0.05
_WORK_FOR_GOOD, _WORK_FOR_FAIR = 1 * SECOND, 40 * SECOND


class Partition(NamedTuple):
    """log Z, and how to anneal to the model again as accurately."""

    log_z: float
    standard_error: float
    is_trusted: bool
    means: np.ndarray
    effort: Effort


def estimate_partition(parameters: np.ndarray, rng: np.random.Generator) -> Partition:
    """Anneal until log Z is precise, or more precision would cost too much."""
    means = np.full(_triangle.side(len(parameters)), 0.5)
    means = Equilibrium(parameters, means, _PILOT, NEGLIGIBLE, rng).means()
    effort = _FIRST
    while True:
        equilibrium = Equilibrium(parameters, means, effort, NEGLIGIBLE, rng)
        estimates = equilibrium.log_partitions
        error = float(estimates.std(ddof=1) / np.sqrt(len(estimates)))
        is_fair = equilibrium.is_reliable and error <= _FAIR_ERROR
        affordable = _WORK_FOR_GOOD if is_fair else _WORK_FOR_FAIR
        if (is_fair and error <= _GOOD_ERROR) or 4 * equilibrium.work_done > affordable:
            log_z = float(logsumexp(estimates) - np.log(len(estimates)))
            is_trusted = equilibrium.is_reliable and error <= _WORST_ERROR
            return Partition(log_z, error, is_trusted, means, effort)
        means = equilibrium.means()
        effort = Effort(effort.n_groups, 2 * effort.group_size, 2 * effort.n_steps)

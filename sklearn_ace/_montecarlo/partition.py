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
_ERROR_OF_WEIGHTS, _WORST_ERROR = 0.005, 0.05
_WORK_FOR_GOOD, _WORK_FOR_FAIR = 1 * SECOND, 40 * SECOND


class Partition(NamedTuple):
    """log Z, and how to anneal to the model again as accurately."""

    log_z: float
    standard_error: float
    is_trusted: bool
    means: np.ndarray
    effort: Effort
    rows: np.ndarray  # a small sample


def estimate_partition(
    parameters: np.ndarray, good_error: float, fair_error: float, rng: np.random.Generator
) -> Partition:
    """Anneal until the standard error of log Z is good if that is cheap, and else fair."""
    means = np.full(_triangle.side(len(parameters)), 0.5)
    means = Equilibrium(parameters, means, _PILOT, NEGLIGIBLE, rng).means()
    effort = _FIRST
    while True:
        equilibrium = Equilibrium(parameters, means, effort, NEGLIGIBLE, rng)
        estimates = equilibrium.log_partitions
        error = float(estimates.std(ddof=1) / np.sqrt(len(estimates)))
        goal, affordable = good_error, _WORK_FOR_GOOD
        if len(equilibrium.populations) > 1:  # the error is then in the states' weights too
            goal = min(goal, _ERROR_OF_WEIGHTS)
        if error > fair_error or not equilibrium.is_reliable:
            goal, affordable = fair_error, _WORK_FOR_FAIR
        # The variance falls in proportion to the work.
        wanted = np.clip(1.3 * (error / goal) ** 2, 2, 32)
        factor = min(wanted, affordable / equilibrium.work_done)
        if (equilibrium.is_reliable and error <= goal) or factor < 2:
            log_z = float(logsumexp(estimates) - np.log(len(estimates)))
            is_trusted = equilibrium.is_reliable and error <= _WORST_ERROR
            rows = rng.permutation(equilibrium.draw(rng))[:1024].copy()
            return Partition(log_z, error, is_trusted, means, effort, rows)
        means, wider = equilibrium.means(), int(factor**0.4)
        longer = int(effort.n_steps * factor / wider)
        effort = Effort(effort.n_groups, wider * effort.group_size, longer)

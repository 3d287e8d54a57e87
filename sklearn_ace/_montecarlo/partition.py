"""log Z from the parameters alone, by annealing ever more slowly."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._utils import triangle
from .._utils.parallel import SECOND
from .._utils.sites import BINARY, Sites
from .annealing import Effort
from .equilibrium import Equilibrium

NEGLIGIBLE = 1e-7  # the probability of a state that need not be tracked
# The efforts of a pilot, which finds a better start, and of the first run that counts.
_USUAL_START = Effort(8, 64, 64), Effort(16, 64, 128)
_GLANCE = Effort(1, 128, 24), Effort(8, 32, 48)
_ERROR_OF_WEIGHTS, _WORST_ERROR = 0.005, 0.05
_MANY_VARIABLES = 200

# A standard error to reach within so much work, then a smaller one within less.
Precision = tuple[tuple[float, float], tuple[float, float]]
GLANCE = (np.inf, 0.0), (np.inf, 0.0)  # one short run, enough to tell a poor model from a good one
ROUGH = (0.1, 0.3 * SECOND), (0.1, 0.0)
FOR_SAMPLING = (0.04, 40 * SECOND), (0.02, 1 * SECOND)
USUAL = (0.015, 40 * SECOND), (0.003, 1 * SECOND)


def within(precision: Precision, most_work: float) -> Precision:
    """The same goals, for no more than this work."""
    (needed, for_needed), (wanted, for_wanted) = precision
    return (needed, min(for_needed, most_work)), (wanted, min(for_wanted, most_work))


class Partition(NamedTuple):
    """log Z, and how to anneal to the model again as accurately."""

    log_z: float
    standard_error: float
    is_trusted: bool
    means: np.ndarray
    effort: Effort
    rows: np.ndarray  # a small sample


def estimate_partition(
    parameters: np.ndarray, precision: Precision, rng: np.random.Generator, sites: Sites = BINARY
) -> Partition:
    """Anneal until log Z is this precise, or that would cost too much."""
    n = triangle.side(len(parameters))
    # A row's log-likelihood grows with N, and so do the differences that matter.
    scale = max(1, n / _MANY_VARIABLES)
    (needed, for_needed), (wanted, for_wanted) = precision
    precision = (scale * needed, for_needed), (scale * wanted, for_wanted)
    means = np.full(n, 0.5)
    (pilot, effort), scouted = (_USUAL_START, NEGLIGIBLE) if needed < np.inf else (_GLANCE, None)
    means, earlier = Equilibrium(parameters, means, pilot, scouted, rng, sites).means(), None
    while True:
        equilibrium = Equilibrium(parameters, means, effort, NEGLIGIBLE, rng, sites)
        estimates = equilibrium.log_partitions
        error = float(estimates.std(ddof=1) / np.sqrt(len(estimates)))
        log_z = float(logsumexp(estimates) - np.log(len(estimates)))
        # All groups of a run share its scouts, so a state that those missed shows only
        # as a disagreement between runs.
        is_confirmed = not equilibrium.is_rugged or (
            earlier is not None and abs(log_z - earlier[0]) < 3 * np.hypot(error, earlier[1])
        )
        doubt = 0.0 if is_confirmed or earlier is None else abs(log_z - earlier[0])
        is_sound, earlier = equilibrium.is_reliable and is_confirmed, (log_z, error)
        goal, affordable = precision[1]
        if len(equilibrium.populations) > 1:  # the error is then in the states' weights too
            goal = min(goal, scale * _ERROR_OF_WEIGHTS)
        if error > precision[0][0] or not is_sound:
            goal, affordable = precision[0]
        # The variance falls in proportion to the work.
        wanted = np.clip(1.3 * (error / goal) ** 2, 2, 32)
        factor = min(wanted, affordable / equilibrium.work_done)
        if (is_sound and error <= goal) or factor < 2:
            error = max(error, doubt)
            is_trusted = equilibrium.is_reliable and error <= scale * _WORST_ERROR
            rows = rng.permutation(equilibrium.draw(rng))[:1024].copy()
            return Partition(log_z, error, is_trusted, means, effort, rows)
        means, wider = equilibrium.means(), int(factor**0.4)
        longer = int(effort.n_steps * factor / wider)
        effort = Effort(effort.n_groups, wider * effort.group_size, longer)

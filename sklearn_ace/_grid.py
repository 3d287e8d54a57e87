"""Default grids of γ and Θ, and the fits at many thresholds from one table."""

from collections.abc import Iterator, Sequence

import numpy as np

from ._fitting import Settings, expansions, solve
from ._model import IsingModel
from ._parallel import SECOND
from ._penalty import PENALTIES, Penalty
from ._problem import Problem
from ._progress import Progress
from ._solution import Solution, solution_at

_WORK_OF_A_TABLE = 0.5 * SECOND


def default_gammas(problem: Problem, penalty: str, count: int) -> list[float]:
    """From strong to weak, about the penalty's default."""
    kind = PENALTIES[penalty]
    default = kind.default_gamma(problem.means, problem.moments.n_samples)
    factors = np.geomspace(*kind.GAMMA_RANGE, count) if count > 1 else [1]
    return [float(default * factor) for factor in factors]


def default_thetas(
    problem: Problem, penalty: Penalty, settings: Settings, count: int
) -> list[float]:
    """From above the largest cluster entropy down to the noise, or as far as is cheap."""
    target = problem.target(penalty)
    if target.n_variables < 2 or not count:
        return [1.0] * min(count, 1)
    expansion = next(expansions(target, settings.reference, settings.rules))
    highest = lowest = 1.5 * max(expansion.next_threshold(np.inf) or 0, 1 / target.n_samples)
    noise = 0.1 / target.n_samples
    while lowest > noise and expansion.grow(lowest / 1.5, _WORK_OF_A_TABLE - expansion.work):
        lowest /= 1.5
    return sorted({float(f"{each:.3g}") for each in np.geomspace(highest, lowest, count)})[::-1]


def solutions_along(
    problem: Problem, penalty: Penalty, settings: Settings, thetas: Sequence[float]
) -> Iterator[Solution]:
    """The expansion alone at each threshold. Those that select alike share one model."""
    target = problem.target(penalty)
    expansion = None
    if target.n_variables and len(thetas):
        expansion = next(expansions(target, settings.reference, settings.rules))
        expansion.grow(min(thetas))
    models: dict[int, IsingModel] = {}
    for theta in thetas:
        if expansion is not None and theta >= expansion.complete_to:
            solution = solution_at(problem, expansion, theta, None)
            solution.model = models.setdefault(solution.path[0].n_clusters, solution.model)
        else:  # where a budget stops a table depends on the threshold it aimed for
            alone = settings._replace(theta=theta, refine=False)
            solution = solve(problem, penalty, alone, np.random.default_rng(0), Progress())
        yield solution

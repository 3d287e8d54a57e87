"""Default grids of γ and Θ, and the fits at many thresholds from one table."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._models import IsingModel, VaryingColumns
from .._objective import PENALTIES, Penalty
from .._utils.parallel import SECOND
from .progress import Progress
from .solution import Solution, solution_at
from .solve import Settings, complete, expansions, solve

_WORK_OF_A_TABLE = 0.5 * SECOND


def default_gammas(varying: VaryingColumns, penalty: str, count: int) -> list[float]:
    """From strong to weak, about the penalty's default."""
    kind = PENALTIES[penalty]
    default = kind.default_gamma(varying.means, varying.moments.n_samples)
    factors = np.geomspace(*kind.GAMMA_RANGE, count) if count > 1 else [1]
    return [float(default * factor) for factor in factors]


def default_thetas(
    varying: VaryingColumns, penalty: Penalty, settings: Settings, count: int
) -> list[float]:
    """From above the largest cluster entropy down to the noise, or as far as is cheap."""
    objective = varying.objective(penalty)
    if objective.n_variables < 2 or not count:
        return [1.0] * min(count, 1)
    expansion = next(expansions(objective, settings.reference, settings.rules))
    highest = lowest = 1.5 * max(expansion.next_threshold(np.inf) or 0, 1 / objective.n_samples)
    noise = 0.1 / objective.n_samples
    while lowest > noise and expansion.grow(lowest / 1.5, _WORK_OF_A_TABLE - expansion.work):
        lowest /= 1.5
    return sorted({float(f"{each:.3g}") for each in np.geomspace(highest, lowest, count)})[::-1]


def solve_all(
    varying: VaryingColumns,
    penalty: Penalty,
    candidates: list[Settings],
    fresh_rng: Callable[[], np.random.Generator],
    progress: Progress,
) -> list[Solution]:
    """What `solve` gives for settings that differ only in `theta` and `refine`."""
    # Refinement ends in the same model from any Θ, so it may as well start at once.
    candidates = [each._replace(theta=1.0) if each.refine is True else each for each in candidates]
    thetas = {
        each: each.theta
        for each in candidates
        if each.theta is not None and each.refine is not True
    }
    solved: dict[Settings, Solution] = {}
    if thetas and len(varying.columns):
        doubts: tuple[str, ...] = ()
        completed = varying
        if varying.blank_rows is not None:
            completed, doubts = complete(
                varying, penalty, next(iter(thetas)), fresh_rng(), progress
            )
        objective = completed.objective(penalty)
        expansion = next(expansions(objective, candidates[0].reference, candidates[0].rules))
        # Where a budget stops a table depends on the Θ it aimed for, so it is all or nothing.
        if expansion.grow(min(thetas.values())):
            models: dict[int, IsingModel] = {}  # thresholds that select alike share a log Z
            for settings, theta in thetas.items():
                solution = solution_at(completed, expansion, theta)
                model = models.setdefault(solution.path[0].n_clusters, solution.model)
                solved[settings] = replace(
                    solution, model=model, complaints=solution.complaints + doubts
                )
    for settings in candidates:
        if settings not in solved:
            solved[settings] = solve(varying, penalty, settings, fresh_rng(), progress)
    return [solved[settings] for settings in candidates]

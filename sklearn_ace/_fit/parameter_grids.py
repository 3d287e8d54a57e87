"""Default grids of γ and Θ, and the fits at many thresholds from one table."""

import copy
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import repeat

import numpy as np

from .._models import PairwiseModel, VaryingColumns
from .._objective import PENALTIES, Penalty
from .._utils.enumeration import MAX_VARIABLES
from .._utils.parallel import SECOND
from .._utils.random import RandomStateLike, generator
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
    if objective.n_bits < 2 or not count:
        return [1.0] * min(count, 1)
    expansion = next(expansions(objective, settings.reference, settings.rules))
    highest = lowest = 1.5 * max(expansion.next_threshold(np.inf) or 0, 1 / objective.n_samples)
    noise = 0.1 / objective.n_samples
    while lowest > noise and expansion.grow(lowest / 1.5, _WORK_OF_A_TABLE - expansion.work):
        lowest /= 1.5
    return sorted({float(f"{each:.3g}") for each in np.geomspace(highest, lowest, count)})[::-1]


def work_of_path(varying: VaryingColumns, n_penalties: int) -> float:
    """Roughly, and at least."""
    return n_penalties * min(len(varying.columns) / 50, 1) * _WORK_OF_A_TABLE


def solve_path(
    varying: VaryingColumns,
    penalties: list[Penalty],
    candidates: list[Settings],
    random_state: RandomStateLike,
    tasks: Iterable[AbstractContextManager[Progress]] | None = None,
) -> list[list[Solution]]:
    """What `solve` gives for each penalty, and settings that differ only in `theta` and `refine`.

    These fits are to be judged by other rows, so Monte Carlo refinement saves work: it starts
    from the last penalty's model, and its own chains' word is taken for the errors.
    """

    def fresh_rng() -> np.random.Generator:  # as a clone of the plain estimator would have
        return generator(copy.deepcopy(random_state))

    path, start = [], None
    candidates = [each._replace(is_a_trial=True) for each in candidates]
    for penalty, task in zip(penalties, tasks or repeat(nullcontext(Progress())), strict=False):
        with task as progress:
            path.append(_solve_all(varying, penalty, candidates, fresh_rng, progress, start))
        sound = [each for each in path[-1] if each.is_refined and each.is_converged]
        start = sound[-1].model if sound and len(varying.columns) > MAX_VARIABLES else None
    return path


def _solve_all(
    varying: VaryingColumns,
    penalty: Penalty,
    candidates: list[Settings],
    fresh_rng: Callable[[], np.random.Generator],
    progress: Progress,
    start: PairwiseModel | None,
) -> list[Solution]:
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
            models: dict[int, PairwiseModel] = {}  # thresholds that select alike share a log Z
            for settings, theta in thetas.items():
                solution = solution_at(completed, expansion, theta)
                model = models.setdefault(solution.path[0].n_clusters, solution.model)
                solved[settings] = replace(
                    solution, model=model, complaints=solution.complaints + doubts
                )
    for settings in candidates:
        if settings not in solved:
            solved[settings] = solve(varying, penalty, settings, fresh_rng(), progress, start)
    return [solved[settings] for settings in candidates]

"""One whole fit: expand, validate, refine, and say what was reached."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ._expansion.growth import Expansion, Rules
from ._expansion.pairs import survey_pairs
from ._montecarlo.errors import Errors
from ._penalty import Penalty
from ._problem import Problem
from ._progress import Progress
from ._refine.learning import can_refine, check_refinable, refine, typical_work
from ._search import Descent, Step, search
from ._solution import INFINITE, Solution, solution_at
from ._target import Target
from ._validation import Trial, Validator


class Settings(NamedTuple):
    """The estimator's parameters, as far as the fit needs them."""

    theta: float | None  # None to search
    reference: str
    rules: Rules
    tol: float
    refine: bool | str


def expansions(target: Target, reference: str, rules: Rules) -> Iterator[Expansion]:
    """The expansion about each reference worth trying, the likelier first."""
    pairs = survey_pairs(target)
    choices = [reference == "mean_field"]
    if reference == "auto":
        first = pairs.favours_mean_field(target.n_samples)
        choices = [first, not first]
    if True in choices and not target.has_mean_field:
        if reference != "auto":
            raise ValueError(
                "With gamma=0 the mean-field couplings would be infinite: some columns are "
                "linear functions of others. Use gamma='auto' or any gamma above 0."
            )
        choices = [False]
    for mean_field in choices:
        yield Expansion(target, pairs, mean_field, rules)


def solve(
    problem: Problem,
    penalty: Penalty,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
) -> Solution:
    """Fit a model to the problem's moments."""
    target = problem.target(penalty)
    if not target.n_variables:
        return _without_variables(problem, settings)
    if settings.refine is True:
        check_refinable(target, "refine=True")
    may_refine = settings.refine is not False and can_refine(target)
    candidates = expansions(target, settings.reference, settings.rules)
    validator = Validator(target, settings.tol, rng)
    if settings.theta is None:
        descents = (Descent(each, validator, progress.threshold) for each in candidates)
        patience = typical_work(target, settings.tol)
        descent, theta, trial = search(descents, patience, persist=settings.refine is False)
        solution = solution_at(problem, descent.expansion, theta, trial.errors)
        solution.path = [descent.steps[each] for each in sorted(descent.steps, reverse=True)]
        limit = _limit_reached(descent.expansion, min(descent.steps))
        needs_refining = may_refine and not trial.errors.meet(settings.tol)
    else:
        expansion, theta, needs_refining = next(candidates), settings.theta, False
        expansion.grow(theta)
        solution = solution_at(problem, expansion, theta, None)
        progress.threshold(solution.path[0])
        limit = _limit_reached(expansion, theta)
        if settings.refine is True:
            parameters = expansion.sum(theta)[0]
            trial = Trial(parameters, validator.screen(parameters)[0])
        elif limit:
            solution.complaints.append(
                f"The expansion at theta={theta:g} is incomplete: it stopped at {limit}. "
                "Raise theta, or that budget."
            )
    if needs_refining or settings.refine is True:
        _refine(solution, problem, trial, validator, progress)
    if solution.errors is not None:
        solution.is_converged = solution.errors.meet(settings.tol) and not solution.complaints
        if not solution.errors.meet(settings.tol):
            solution.complaints.append(_shortfall(solution, settings, limit))
    return solution


def _refine(
    solution: Solution, problem: Problem, start: Trial, validator: Validator, progress: Progress
) -> None:
    refined, has_settled = refine(start, validator, progress.stage)
    solution.is_refined = True
    solution.complaints = [INFINITE] * (not has_settled)
    before, after = solution.errors, refined.errors
    if before is None or after.meet(validator.tol) or after.worst < before.worst:
        solution.model, solution.errors = problem.model(refined.parameters), after
    log_z_of_constants = np.logaddexp(0, solution.model.fields[~problem.is_varying]).sum()
    parameters = problem.parameters(solution.model)
    solution.entropy = validator.target.cross_entropy(parameters, -log_z_of_constants)


def _without_variables(problem: Problem, settings: Settings) -> Solution:
    n, theta = (len(problem.is_varying), 1.0 if settings.theta is None else settings.theta)
    is_validated = settings.theta is None or settings.refine is True
    errors = Errors(np.zeros(3), np.zeros(3), np.zeros(3)) if is_validated else None
    return Solution(
        problem.model(np.empty(0)),
        0.0,
        theta,
        "none" if settings.reference == "auto" else settings.reference,
        [np.arange(n)[:, None]],
        np.zeros(n),
        n,
        [Step(theta, errors, 0.0, 0, 0, 1)],
        errors,
        is_converged=is_validated,
    )


def _limit_reached(expansion: Expansion, theta: float) -> str:
    if expansion.is_full:
        return f"max_clusters={expansion.rules.max_clusters}"
    if expansion.is_cut_by_size(theta):
        return f"max_cluster_size={expansion.rules.max_cluster_size}"
    return ""


def _shortfall(solution: Solution, settings: Settings, limit: str) -> str:
    errors = solution.errors
    assert errors is not None
    reached = (
        "epsilon_p={:.3g}, epsilon_c={:.3g} and epsilon_max={:.3g}".format(*errors.values)
        + f", against tol={settings.tol:g} (twice that for epsilon_max)"
    )
    if not errors.mixed and not errors.surely_exceed(settings.tol):
        return (
            f"The fit could not be validated: the best model has {reached}, but Monte Carlo "
            f"noise of {errors.noise:.2g} remains. Its chains mix too slowly to match the "
            "precision of so many rows. Raise tol, or gamma to weaken the couplings."
        )
    if solution.is_refined:
        advice = "Refinement ran out of work: raise gamma or tol."
    elif settings.refine is not False:
        advice = (
            "The expansion stalled, and the columns are too many to refine: raise gamma or tol."
        )
    elif limit:
        advice = (
            f"The expansion stopped at {limit}: raise that, gamma or tol, or set refine='auto'."
        )
    else:
        advice = "Raise gamma or tol, or set refine='auto'."
    return f"The fit did not converge: the best model has {reached}. {advice}"

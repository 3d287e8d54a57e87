"""One whole fit: expand, validate, refine, and say what was reached."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from . import _complaints
from ._expansion.growth import Expansion, Rules
from ._expansion.pairs import survey_pairs
from ._montecarlo.errors import Errors
from ._penalty import Penalty
from ._problem import Problem
from ._progress import Progress
from ._refine.learning import can_refine, check_refinable, refine, typical_work
from ._search import Descent, Step, search
from ._solution import Solution, solution_at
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
    candidates = expansions(target, settings.reference, settings.rules)
    validator = Validator(target, settings.tol, rng)
    if settings.theta is None:
        descents = (Descent(each, validator, progress.threshold) for each in candidates)
        patience = typical_work(target, settings.tol)
        descent, theta, trial = search(descents, patience, persist=settings.refine is False)
        expansion = descent.expansion
        solution = solution_at(problem, expansion, theta, trial.errors)
        solution.path = [descent.steps[each] for each in sorted(descent.steps, reverse=True)]
    else:
        expansion, theta = next(candidates), settings.theta
        expansion.grow(theta)
        solution = solution_at(problem, expansion, theta, None)
        progress.threshold(solution.path[0])
        if settings.refine is not True:
            solution.complaints += _complaints.incomplete(expansion, theta)
            return solution
        parameters, _ = expansion.sum(theta)
        trial = Trial(parameters, validator.screen(parameters)[0])
    has_stalled = not trial.errors.meet(settings.tol)
    if settings.refine is True or (settings.refine and has_stalled and can_refine(target)):
        refined = refine(trial, validator, progress.stage, polish=settings.refine is True)
        _adopt_refined(solution, problem, validator, *refined)
    assert solution.errors is not None
    if not solution.errors.meet(settings.tol):
        advice = _complaints.AFTER_REFINEMENT if solution.is_refined else _complaints.TOO_LARGE
        if not settings.refine:
            advice = _complaints.after_expansion(expansion, solution.path[-1].theta)
        solution.complaints.append(_complaints.not_converged(solution.errors, settings.tol, advice))
    solution.is_converged = not solution.complaints
    return solution


def _adopt_refined(
    solution: Solution, problem: Problem, validator: Validator, refined: Trial, has_settled: bool
) -> None:
    solution.is_refined = True
    solution.complaints = [_complaints.INFINITE] * (not has_settled)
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

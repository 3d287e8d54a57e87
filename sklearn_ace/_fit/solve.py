"""One whole fit: expand, validate, refine if needed, and report what was reached."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._expansion import Expansion, Rules, survey_pairs
from .._models import PairwiseModel, VaryingColumns
from .._montecarlo import Errors, Trial, Validator
from .._objective import NO_PENALTY, PENALTIES, BlockPrior, LearnedPrior, Objective, Penalty
from .._refine import Refined, is_good_start, refine, typical_work
from .._uncertainty import prior_variance
from .._utils.parallel import SECOND
from .._utils.warning import warn
from . import advice
from .progress import Progress
from .solution import Solution, solution_at, solution_without_variables
from .theta_search import Descent, search

# Of the work of refinement, what the expansion may take when refinement is sure to follow.
_SHARE_OF_A_START, _LEAST_FOR_A_START = 0.02, 0.04 * SECOND


class Settings(NamedTuple):
    """The estimator's parameters, as far as the fit needs them."""

    theta: float | None  # None to search
    reference: str
    rules: Rules
    tol: float
    refine: bool | str
    is_adaptive: bool = False  # whether a learned prior takes over from the penalty
    is_a_trial: bool = False  # in a fold, so that refinement needs no validation of its own

    @property
    def validates(self) -> bool:
        """A fixed Θ runs no Monte Carlo unless it is refined, which keeps grid searches cheap."""
        return self.theta is None or self.refine is True or self.is_adaptive

    @property
    def keeps_a_refined_model(self) -> bool:
        """Whether it is the result, should there be one, or the expansion's model was asked for."""
        return self.validates and self.refine is not False


def solve(
    varying: VaryingColumns,
    penalty: Penalty,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
    start: PairwiseModel | None = None,
) -> Solution:
    """Fit a model to the moments of the columns that vary. Refinement may be given a start."""
    objective = varying.objective(penalty)
    if not objective.n_bits:
        return _nothing_to_fit(varying, settings)
    guess = None if start is None else varying.parameters(start)
    doubts: tuple[str, ...] = ()
    # The expansion needs moments, and only a fitted model can say what the blanks add to them.
    if varying.blank_rows is not None and not settings.keeps_a_refined_model:
        varying, doubts = complete(varying, penalty, settings, rng, progress)
        objective = varying.objective(penalty)
    validator = Validator(objective, settings.tol, rng, varying.blank_rows)
    if varying.blank_rows is None or not settings.keeps_a_refined_model:
        solution = _expand_then_refine(varying, validator, settings, progress, guess)
        return _with_complaints(solution, *doubts)
    refined = _refine(guess, validator, settings, progress)
    varying = varying.completed(refined.objective)
    validator = Validator(varying.objective(penalty), settings.tol, rng)
    expansion, solution = _expand(varying, validator, settings, progress, only_a_start=True)
    return _report(_with(replace(solution, errors=None), refined, settings), expansion, settings)


def complete(
    varying: VaryingColumns,
    penalty: Penalty,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[VaryingColumns, tuple[str, ...]]:
    """The table with its blanks as the penalty's optimum expects them, and any complaints."""
    validator = Validator(varying.objective(penalty), settings.tol, rng, varying.blank_rows)
    refined = _refine(None, validator, settings, progress)
    return varying.completed(refined.objective), advice.of_completion(refined, settings.tol)


def _expand_then_refine(
    varying: VaryingColumns,
    validator: Validator,
    settings: Settings,
    progress: Progress,
    guess: np.ndarray | None = None,
) -> Solution:
    expansion, solution = _expand(varying, validator, settings, progress, settings.is_adaptive)
    if not settings.validates:
        return _with_complaints(solution, *advice.incomplete(expansion, solution.theta))
    trial = _validate(solution, validator)
    if _needs_refinement(trial, settings):
        if guess is None and is_good_start(trial, validator, settings.is_adaptive):
            guess = trial.parameters
        solution = _with(solution, _refine(guess, validator, settings, progress), settings)
    return _report(solution, expansion, settings)


def _expand(
    varying: VaryingColumns,
    validator: Validator,
    settings: Settings,
    progress: Progress,
    only_a_start: bool,
) -> tuple[Expansion, Solution]:
    """The expansion at the threshold given, or at the best one that a search finds."""
    candidates = expansions(validator.objective, settings.reference, settings.rules)
    if settings.theta is None:
        descents: Iterator[Descent] = (
            Descent(each, validator, progress.threshold, only_a_start) for each in candidates
        )
        patience = typical_work(validator.objective, settings.tol)
        if only_a_start:
            descents = islice(descents, 1)
            patience = max(_SHARE_OF_A_START * patience, _LEAST_FOR_A_START)
        descent, theta = search(descents, patience, persist=settings.refine is False)
        return descent.expansion, solution_at(varying, descent.expansion, theta, descent.path)
    expansion = next(candidates)
    expansion.grow(settings.theta)
    solution = solution_at(varying, expansion, settings.theta)
    progress.threshold(solution.path[0])
    return expansion, solution


def _validate(solution: Solution, validator: Validator) -> Trial:
    """A search has validated its choice. A model bound for refinement needs only a screen."""
    parameters = solution.varying.parameters(solution.model)
    return Trial(parameters, solution.errors or validator.screen(parameters)[0])


def _needs_refinement(trial: Trial, settings: Settings) -> bool:
    if settings.refine == "auto":
        return settings.is_adaptive or not trial.errors.meet(settings.tol)
    return bool(settings.refine)


def _refine(
    start: np.ndarray | None, validator: Validator, settings: Settings, progress: Progress
) -> Refined:
    """A learned prior replaces the penalty, and its pull, unlike a penalty's, counts as error."""
    prior = None
    if settings.is_adaptive:
        prior = (LearnedPrior if validator.objective.sites.is_binary else BlockPrior)(settings.tol)
        plain = replace(validator.objective, penalty=NO_PENALTY)
        validator = Validator(plain, settings.tol, validator.rng, validator.blank_rows)
    return refine(
        start,
        validator,
        progress.stage,
        prior,
        polish=settings.refine is True,
        validate=not settings.is_a_trial,
    )


def _with(expanded: Solution, refined: Refined, settings: Settings) -> Solution:
    """The solution after refinement, which keeps the expansion's model if that was better."""
    model, varying, errors = expanded.model, expanded.varying, expanded.errors
    if (
        errors is None
        or settings.is_adaptive
        or refined.errors.meet(settings.tol)
        or refined.errors.worst < errors.worst
    ):
        model, errors = varying.model(refined.parameters), refined.errors
    return replace(
        expanded,
        model=model,
        errors=errors,
        entropy=refined.objective.cross_entropy(
            varying.parameters(model), -varying.log_z_beyond(model)
        ),
        springs=refined.prior.springs if refined.prior else None,
        rows_per_draw=refined.prior.rows_per_draw if refined.prior else 0.0,
        is_refined=True,
        complaints=advice.of_refinement(refined),
    )


def _report(solution: Solution, expansion: Expansion, settings: Settings) -> Solution:
    """The verdict, with advice if the errors were not met."""
    assert solution.errors is not None
    if solution.errors.meet(settings.tol):
        remarks = (
            () if settings.is_adaptive else advice.unexplained(solution.errors, solution.is_refined)
        )
        return replace(solution, is_converged=not solution.complaints, remarks=remarks)
    remedy = advice.AFTER_LEARNING if settings.is_adaptive else advice.AFTER_REFINEMENT
    if not settings.refine:
        remedy = advice.after_expansion(expansion, solution.path[-1].theta)
    return _with_complaints(solution, advice.not_converged(solution.errors, settings.tol, remedy))


def _with_complaints(solution: Solution, *complaints: str) -> Solution:
    is_converged = solution.is_converged and not complaints
    return replace(solution, complaints=solution.complaints + complaints, is_converged=is_converged)


def _nothing_to_fit(varying: VaryingColumns, settings: Settings) -> Solution:
    return solution_without_variables(
        varying,
        1.0 if settings.theta is None else settings.theta,
        "none" if settings.reference == "auto" else settings.reference,
        Errors(np.zeros(3), np.zeros(3), np.zeros(3)) if settings.validates else None,
    )


def expansions(objective: Objective, reference: str, rules: Rules) -> Iterator[Expansion]:
    """The expansion about each reference worth trying, the likelier first."""
    pairs = survey_pairs(objective)
    choices = [reference == "mean_field"]
    if reference == "auto":
        first = pairs.favours_mean_field(objective)
        choices = [first, not first]
    if True in choices and not objective.has_mean_field:
        if reference != "auto":
            raise ValueError(
                "With gamma=0 the mean-field couplings would be infinite: some columns are "
                "linear functions of others. Use gamma='auto' or any gamma above 0."
            )
        choices = [False]
    for mean_field in choices:
        yield Expansion(objective, pairs, mean_field, rules)


def strength_of(
    varying: VaryingColumns,
    penalty: str,
    gamma: float | str,
    rng: np.random.Generator,
    progress: Progress,
) -> float:
    """The number that the estimator's `gamma` stands for."""
    kind, n_samples = PENALTIES[penalty], varying.moments.n_samples
    if gamma == "auto":
        return kind.default_gamma(varying.means, n_samples)
    if gamma != "evidence":
        return float(gamma)
    variance, has_settled = prior_variance(varying, rng, progress.stage)
    if not has_settled:
        message = "The search for gamma='evidence' did not settle, so gamma_ is only rough."
        warn(message, ConvergenceWarning)
    return kind.gamma_of_prior(variance, n_samples)

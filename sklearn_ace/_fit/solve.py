"""One whole fit: expand, validate, refine if needed, and report what was reached."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._expansion import Expansion, Rules, survey_pairs
from .._models import VaryingColumns
from .._montecarlo import Errors, Trial, Validator
from .._objective import NO_PENALTY, PENALTIES, LearnedPrior, Objective, Penalty
from .._refine import Refined, refine, typical_work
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

    @property
    def validates(self) -> bool:
        """A fixed Θ runs no Monte Carlo unless it is refined, which keeps grid searches cheap."""
        return self.theta is None or self.refine is True or self.is_adaptive


def solve(
    varying: VaryingColumns,
    penalty: Penalty,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
) -> Solution:
    """Fit a model to the moments of the columns that vary."""
    objective = varying.objective(penalty)
    if not objective.n_variables:
        return _nothing_to_fit(varying, settings)
    validator = Validator(objective, settings.tol, rng)

    expansion, solution = _expand(varying, validator, settings, progress)
    if not settings.validates:
        return _with_complaints(solution, *advice.incomplete(expansion, solution.theta))
    trial = _validate(varying, solution, validator)
    if settings.is_adaptive:
        solution = _under_learned_prior(varying, solution, trial, validator, settings, progress)
    elif _needs_refinement(trial, settings):
        refined = refine(trial, validator, progress.stage, polish=settings.refine is True)
        solution = _refined(varying, solution, validator, refined)
    return _report(solution, expansion, settings)


def _expand(
    varying: VaryingColumns, validator: Validator, settings: Settings, progress: Progress
) -> tuple[Expansion, Solution]:
    """The expansion at the threshold given, or at the best one that a search finds."""
    candidates = expansions(validator.objective, settings.reference, settings.rules)
    if settings.theta is None:
        descents: Iterator[Descent] = (
            Descent(each, validator, progress.threshold, settings.is_adaptive)
            for each in candidates
        )
        patience = typical_work(validator.objective, settings.tol)
        if settings.is_adaptive:
            descents, patience = (
                islice(descents, 1),
                max(_SHARE_OF_A_START * patience, _LEAST_FOR_A_START),
            )
        descent, theta = search(descents, patience, persist=settings.refine is False)
        return descent.expansion, solution_at(varying, descent.expansion, theta, descent.path)
    expansion = next(candidates)
    expansion.grow(settings.theta)
    solution = solution_at(varying, expansion, settings.theta)
    progress.threshold(solution.path[0])
    return expansion, solution


def _validate(varying: VaryingColumns, solution: Solution, validator: Validator) -> Trial:
    """A search has validated its choice. A model bound for refinement needs only a screen."""
    parameters = varying.parameters(solution.model)
    return Trial(parameters, solution.errors or validator.screen(parameters)[0])


def _needs_refinement(trial: Trial, settings: Settings) -> bool:
    if settings.refine == "auto":
        return not trial.errors.meet(settings.tol)
    return bool(settings.refine)


def _under_learned_prior(
    varying: VaryingColumns,
    expanded: Solution,
    start: Trial,
    validator: Validator,
    settings: Settings,
    progress: Progress,
) -> Solution:
    """Refinement under a prior whose pull, unlike a penalty's, counts as error."""
    plain = Validator(replace(validator.objective, penalty=NO_PENALTY), settings.tol, validator.rng)
    prior = LearnedPrior(settings.tol)
    refined = refine(start, plain, progress.stage, prior, polish=settings.refine is True)
    learned = replace(expanded, errors=None, springs=prior.springs, pull_noise=prior.noise)
    return _refined(varying, learned, plain, refined)


def _refined(
    varying: VaryingColumns,
    expanded: Solution,
    validator: Validator,
    refined: Refined,
) -> Solution:
    """The solution after refinement, which keeps the expansion's model if that was better."""
    model, errors = expanded.model, expanded.errors
    if errors is None or refined.errors.meet(validator.tol) or refined.errors.worst < errors.worst:
        model, errors = varying.model(refined.parameters), refined.errors
    log_z_of_constants = np.logaddexp(0, model.fields[~varying.is_varying]).sum()
    return replace(
        expanded,
        model=model,
        errors=errors,
        entropy=validator.objective.cross_entropy(varying.parameters(model), -log_z_of_constants),
        is_refined=True,
        complaints=(advice.INFINITE,) * (not refined.is_finite)
        + (advice.UNSETTLED,) * (not refined.has_settled),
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
    return replace(solution, complaints=solution.complaints + complaints)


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
        first = pairs.favours_mean_field(objective.n_samples)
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

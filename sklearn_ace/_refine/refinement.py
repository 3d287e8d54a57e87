"""Set each pair's spring, learn under those springs, and repeat until the model settles."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from .._montecarlo import Errors, Trial, Validator, errors_of
from .._objective import LearnedPrior, Objective, Prior
from .._utils import triangle
from .._utils.parallel import SECOND
from .candidates import Candidate, best_of, expected_error
from .exact import minimise_exactly
from .learner import N_CHAINS, Learner, Stage

Report = Callable[[Errors], bool]

_FIRST_STEPS, _MOST_STEPS, _N_FIRST_STAGES, _GROWTH = 24, 96, 3, 1.4
# Bars on a stage's change and on its growth. The first is an average over all parameters, in
# which a steady drift in one direction would be lost.
_SETTLED, _POLISHED = np.array([[0.15, 0.04], [0.06, 0.035]])
_N_PATIENT_STAGES, _EASING, _N_FINALISTS = 6, 1.3, 4
# The budget: in rows drawn, also as a multiple of the data's, and in work. Rows are allowed
# several times over while the last validation was a near miss.
_MOST_DRAWS, _MOST_PER_ROW, _MOST_WORK = 3e6, 130, 600 * SECOND
_NEAR_MISS, _EXTENSION = 3.0, 4.0
_WORTH_GIVING_UP = 40 * SECOND
_ENTRIES_KEPT = 2e7


class Refined(NamedTuple):
    """Packed parameters, their errors, and what is known to be wrong beside those."""

    parameters: np.ndarray
    errors: Errors
    objective: Objective  # with any blanks as this model expects them
    prior: LearnedPrior | None
    is_finite: bool = True  # False if the minimum was seen to lie at infinity
    has_settled: bool = True  # False if exact rounds ran out


def typical_work(objective: Objective, tol: float) -> float:
    """Roughly what refinement costs: the price of giving up on the expansion."""
    n = objective.n_bits
    n_sweeps = 1000 * N_CHAINS + min(20 * objective.n_samples / tol**2, 1e8)
    overhead = 0.5 * SECOND * (not objective.sites.can_enumerate(n))
    return min(overhead + n_sweeps * n * (2 + 0.05 * n), _MOST_WORK / 3)


def refine(
    start: np.ndarray | None,
    validator: Validator,
    report: Report,
    prior: LearnedPrior | None = None,
    *,
    polish: bool = False,
    validate: bool = True,
) -> Refined:
    """The minimum of the objective, or the best model met on the way to it.

    A learned `prior` takes the place of the objective's penalty. If `polish`, goes on until its
    own noise adds little to the couplings' sampling error. Unless `validate`, the errors are
    those that the learner's own chains show.
    """
    objective = validator.objective
    guess, frequencies = objective.independent_model(), objective.independent_frequencies()
    if start is not None:
        guess, frequencies = start, objective.frequencies
    if not validator.is_exact:
        stages = _stages(guess, frequencies, prior or Objective.springs, validator)
        best, errors = _learn(stages, prior, validator, report, polish, validate)
        completed = validator.objective_under(best.parameters)
        return Refined(best.parameters, errors, completed, best.prior)
    (parameters, is_finite, _), has_settled = minimise_exactly(guess, validator, prior)
    errors = validator.validate(parameters)
    report(errors)
    return Refined(
        parameters, errors, validator.objective_under(parameters), prior, is_finite, has_settled
    )


def is_good_start(start: Trial, validator: Validator, is_adaptive: bool) -> bool:
    """A model far from the data holds traps that the independent one does not."""
    objective = validator.objective
    if validator.is_exact:
        return True
    # Mean field fits the noise in every pair, which a learned prior would take for couplings.
    if is_adaptive and np.count_nonzero(start.parameters) > len(start.parameters) / 2:
        return False
    # Among many levels, the errors of a model that lacks most couplings can look small.
    if is_adaptive and not objective.sites.is_binary:
        return False
    independent = objective.independent_frequencies()
    uncoupled = errors_of(independent[None], objective.independent_model(), objective).worst
    bar = max(min(5.0, uncoupled / 5), min(1.5, uncoupled / 1.5))
    return start.errors.mixed and start.errors.worst < bar


def _learn(
    stages: Iterator[tuple[Stage, Errors, float]],
    prior: LearnedPrior | None,
    validator: Validator,
    report: Report,
    polish: bool,
    validate: bool,
) -> tuple[Candidate, Errors]:
    """Take stages until one has settled and passes. Failing that, the best of those met.

    A stage steers its own chains onto the data, and so takes their noise into the model. Only
    fresh chains can judge it.
    """
    objective, tol, most_work = validator.objective, validator.tol, validator.work + _MOST_WORK
    most_draws = max(_MOST_DRAWS, _MOST_PER_ROW * objective.n_samples / tol**2)
    n_draws, is_near = 0, False
    n_kept = int(np.clip(_ENTRIES_KEPT / len(objective.frequencies), _N_FINALISTS, 16))
    candidates: deque[Candidate] = deque(maxlen=n_kept)
    record: list[tuple[float, float]] = []
    for k, (stage, errors, work) in enumerate(stages):
        # Where chains mix slowly some change always remains, so the bar is eased in the end.
        bars = (_POLISHED if polish else _SETTLED) * _EASING ** max(k - _N_PATIENT_STAGES, 0)
        has_settled = k >= _N_FIRST_STAGES and all((stage.change, stage.growth) <= bars)
        candidates.append(last := Candidate(stage.parameters, prior and prior.as_it_stands()))
        record.append((work, expected_error(errors) / tol))
        is_hopeless = _has_stalled(record)
        if report(errors) or is_hopeless or 2 * work + validator.work > most_work:
            break
        if has_settled and expected_error(errors) <= tol:
            if not validate:
                return last, Errors(errors.values, errors.values, errors.values)
            # The next stage costs less than a close call would.
            last.errors = validator.validate(last.parameters, work, max(2 * SECOND, 2 * work))
            if last.errors.meet(tol):
                return last, last.errors
            is_near = expected_error(last.errors) < _NEAR_MISS * tol
        n_draws += stage.n_draws
        if n_draws > most_draws / objective.usual_coverage * (_EXTENSION if is_near else 1):
            break
    n_finalists = 1 if is_hopeless else _N_FINALISTS
    return best_of(list(candidates), stage.objective, validator, n_finalists, max(2 * SECOND, work))


def _has_stalled(record: list[tuple[float, float]]) -> bool:
    """Whether a costly fit is far off and gets no nearer, by each stage's work and error."""
    work, errors = np.transpose(record)
    is_recent = work > work[-1] / 3
    if work[-1] < _WORTH_GIVING_UP or is_recent.all() or errors.min() < _NEAR_MISS:
        return False
    return bool(errors[is_recent].min() > 0.8 * errors[~is_recent][-1])


def _stages(
    parameters: np.ndarray, frequencies: np.ndarray, springs: Prior, validator: Validator
) -> Iterator[tuple[Stage, Errors, float]]:
    """Each stage, with its own chains' errors and the work so far."""
    objective, n_draws = validator.objective, np.inf
    learner = Learner(objective, validator.blank_rows, validator.rng)
    for n_steps, n_sweeps in _schedule(objective.n_samples / validator.tol**2):
        # Blanks follow the model, so a step closes only the share of the gap that was seen.
        length = round(n_steps / objective.usual_coverage), n_sweeps
        own = springs(objective, objective.likelihoods(parameters, frequencies, n_draws))
        stage = learner.stage(objective, (parameters, frequencies), own, *length)
        parameters, frequencies = stage.parameters, stage.frequencies.mean(axis=0)
        objective, n_draws = stage.objective, stage.n_draws / _repetition(stage, objective)
        errors = errors_of(stage.frequencies, parameters, objective)
        stage = stage._replace(frequencies=frequencies[None])  # the groups take much memory
        yield stage, errors, learner.work


def _repetition(stage: Stage, objective: Objective) -> float:
    """How many of a stage's draws are worth one that is independent, for a typical pair."""
    pairs = np.flatnonzero(objective.is_coupling)[:: 1 + len(objective.frequencies) // 10_000]
    groups, n = stage.frequencies, objective.n_bits
    p, q = (groups[:, triangle.diagonal(n)[each[pairs]]] for each in triangle.indices(n))
    spread = (groups[:, pairs] - p * q).var(axis=0, ddof=1) / len(groups)
    both, p, q = groups[:, pairs].mean(axis=0), p.mean(axis=0), q.mean(axis=0)
    cells = np.maximum([both, p - both, q - both, 1 - p - q + both], 0.5 / stage.n_draws)
    ratios = np.minimum(spread * stage.n_draws * (1 / cells).sum(axis=0), 20)
    # More than this comes of slow changes that all pairs share, which the fields absorb.
    # Among very many pairs a trace of noise would pass for many tiny couplings, so err high there.
    return (1 + min(0.2, len(objective.frequencies) / 1e6)) * float(np.clip(ratios.mean(), 1, 2))


def _schedule(n_samples: float) -> Iterator[tuple[int, int]]:
    """Each stage's steps, and the sweeps of each step."""
    length = float(_FIRST_STEPS)
    for k in count(1):
        n_sweeps = max(round((length / _FIRST_STEPS) ** 0.5), round(length / _MOST_STEPS))
        yield round(length / n_sweeps), n_sweeps
        if k >= _N_FIRST_STAGES:
            length *= 2 if length * N_CHAINS < 2 * n_samples else _GROWTH

"""The models that learning has met, and the best of them if none passed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .._montecarlo import Effort, Equilibrium, Errors, Validator
from .._objective import LearnedPrior, Objective

_GLANCE = Effort(4, 64, 48)


@dataclass
class Candidate:
    """A stage's model, the prior as it then stood, and the errors once they are validated."""

    parameters: np.ndarray
    prior: LearnedPrior | None
    errors: Errors | None = None


def expected_error(errors: Errors) -> float:
    """The error that other chains should find."""
    return float(np.hypot(errors.worst, errors.noise))


def best_of(
    stages: list[Candidate],
    objective: Objective,
    validator: Validator,
    n_finalists: int,
    work_for_each: float,
) -> tuple[Candidate, Errors]:
    """Of the likeliest stages and averages, the first that passes or else the least wrong."""
    ranked = _likeliest([*stages, *_averages(stages, validator.objective)], objective)
    return _least_wrong(ranked[:n_finalists], validator, work_for_each)


def _averages(stages: list[Candidate], objective: Objective) -> Iterator[Candidate]:
    """Stages that never settle swing about the minimum. It is convex, so their means lie nearer."""
    last = stages[-1]
    for n in range(2, len(stages) + 1, 2):
        mean = sum(each.parameters for each in stages[-n:]) / n
        yield Candidate(objective.without(np.asarray(mean), last.parameters == 0), last.prior)


def _likeliest(candidates: Iterable[Candidate], objective: Objective) -> list[Candidate]:
    """In order. The errors alone would favour a stage that has given up on the data's rare rows."""

    def cross_entropy(candidate: Candidate) -> float:
        rng = np.random.default_rng(0)
        found = Equilibrium(
            candidate.parameters, objective.means, _GLANCE, 1e-3, rng, objective.sites
        )
        return objective.cross_entropy(candidate.parameters, found.log_partitions.mean())

    return sorted(candidates, key=cross_entropy)


def _least_wrong(
    finalists: list[Candidate], validator: Validator, work_for_each: float
) -> tuple[Candidate, Errors]:
    judged = []
    for each in finalists:
        errors = each.errors or validator.validate(each.parameters, most_work=work_for_each)
        if errors.meet(validator.tol):
            return each, errors
        judged.append((each, errors))
    return min(judged, key=lambda pair: expected_error(pair[1]))

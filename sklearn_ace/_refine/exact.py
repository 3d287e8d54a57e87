"""Refinement by enumeration: Newton's method, in rounds if the prior or the blanks follow it."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._expansion import fit_subsets
from .._montecarlo import Validator
from .._objective import Objective, Prior

_MOST_ROUNDS = 200
_SETTLED, _SETTLED_UNDER_A_PENALTY = 0.002, 0.0002  # a round's largest change, in standard errors
_LONGEST_LEAP = 2.0  # in any parameter


class Round(NamedTuple):
    parameters: np.ndarray
    is_finite: bool
    change: float


def minimise_exactly(
    parameters: np.ndarray, validator: Validator, prior: Prior | None
) -> tuple[Round, bool]:
    """The last round from this start, and whether the model had settled by then."""
    objective = validator.objective
    if prior is None and validator.blank_rows is None:
        return Round(*_minimum(objective, parameters), 0.0), True

    def improve(before: np.ndarray) -> Round:
        """One step of the EM algorithm, under the springs that the prior now asks for."""
        completed = validator.objective_under(before)
        likelihoods = completed.likelihoods(before, objective.sites.frequencies(before), np.inf)
        if prior is not None:
            completed = completed.with_springs(prior(completed, likelihoods))
        after, is_finite = _minimum(completed, before)
        return Round(
            after, is_finite, _distance(after - before, objective, likelihoods.information)
        )

    # EM closes only the share of the gap that was seen, at each step.
    coverage = objective.usual_coverage
    bar = (_SETTLED if prior else _SETTLED_UNDER_A_PENALTY) * coverage
    rounds = _rounds(improve, parameters, may_leap=validator.blank_rows is not None)
    for last in islice(rounds, int(_MOST_ROUNDS / max(coverage, 0.2))):
        if last.change < bar:
            return last, True
    return last, False


def _distance(change: np.ndarray, objective: Objective, information: np.ndarray) -> float:
    means, of_fields = objective.means, ~objective.is_coupling
    squares = change**2 * information
    if objective.coverage is not None:  # else each round matches the means exactly
        squares[of_fields] = (
            change[of_fields] ** 2 * objective.n_seen[of_fields] * means * (1 - means)
        )
    return float(np.sqrt(squares.max()))


def _minimum(objective: Objective, guess: np.ndarray) -> tuple[np.ndarray, bool]:
    terms, settled = fit_subsets(
        objective.frequencies[None],
        objective.penalty,
        guess[None],
        objective.multipliers_as_stack,
        objective.sites,
    )
    return terms[0, :-1], bool(settled[0])


def _rounds(
    improve: Callable[[np.ndarray], Round], start: np.ndarray, may_leap: bool
) -> Iterator[Round]:
    """Two rounds show where many more would lead, and the next starts from there.

    This is SQUAREM (R. Varadhan and C. Roland, Scand. J. Stat. 35, 335, 2008).
    """
    longest = 1.0
    while True:
        yield (first := improve(start))
        yield (second := improve(first.parameters))
        step, bend = first.parameters - start, second.parameters - 2 * first.parameters + start
        origin, start = start, second.parameters
        if may_leap:
            length = np.clip(np.linalg.norm(step) / (np.linalg.norm(bend) + 1e-100), 1, longest)
            leap = origin + 2 * length * step + length**2 * bend - start
            leap[start == 0] = 0
            yield (third := improve(start + leap / max(1, np.abs(leap).max() / _LONGEST_LEAP)))
            has_overshot = third.change > 2 * first.change
            longest = max(length / 2, 1) if has_overshot else max(longest, 3 * length)
            start = third.parameters

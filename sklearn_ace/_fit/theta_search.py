"""The walk down Θ, until the expansion reproduces the data or stalls."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from .._expansion import Expansion
from .._montecarlo import Errors, Validator
from .._utils.parallel import SECOND

# The factor between thresholds, against the error in units of tol: fine where a dip
# could reach the bar, coarse where it could not.
_ERRORS, _FACTORS = (1.5, 3, 10, 100), (1.04, 1.08, 1.2, 1.5)
_STRIDES = (1.3, 1.5, 2.5, 4)  # the same for a start, which need not find a dip
_DIP = 1.6  # minima of the error below this many tol are looked into
_DEPTH = 0.95  # a shallower one is noise
_FINEST_FACTOR = 1.005
_LOOK_AHEAD = 1.25  # the table grows this far past Θ, to serve the next few as well
_PROGRESS = 0.8  # the least error must fall to this share of itself, or the walk stalls
_MOST_EXTENSIONS = 3
_COSTLY = 2 * SECOND
_N_FINALISTS = 3


class Step(NamedTuple):
    """One threshold tried."""

    theta: float
    errors: Errors | None
    entropy: float
    n_clusters: int
    n_computed: int
    max_size: int


def step_at(expansion: Expansion, theta: float, entropy: float, errors: Errors | None) -> Step:
    sizes = expansion.selected_sizes(theta)
    return Step(theta, errors, entropy, len(sizes), len(expansion.table), int(sizes.max()))


class Descent:
    """The thresholds tried about one reference.

    If its model is `only_a_start`, screens have the last word: no validation would be reported.
    """

    def __init__(
        self,
        expansion: Expansion,
        validator: Validator,
        report: Callable[[Step], bool],
        only_a_start: bool = False,
    ) -> None:
        self.expansion, self._validator, self._report = expansion, validator, report
        self._only_a_start = only_a_start
        self.steps: dict[float, Step] = {}
        self.errors: dict[float, Errors] = {}
        self.validated: set[float] = set()
        self.accepted: float | None = None
        self.is_stopped = False  # by a callback, or because models cannot be measured
        # Mean field can give nearly duplicate columns an entropy above 1.
        self._next: float | None = max(1.0, 1.01 * (expansion.next_threshold(np.inf) or 0))

    @property
    def can_go_on(self) -> bool:
        has_ended = self.accepted is not None or self.is_stopped
        return self._next is not None and not has_ended and not self.expansion.is_full

    @property
    def path(self) -> list[Step]:
        return [self.steps[theta] for theta in sorted(self.steps, reverse=True)]

    def advance(self, patience: float) -> None:
        """Lower Θ until it is over, or `patience` units of work bring no progress."""
        deadline, to_beat = self._work + patience, _PROGRESS * self._least_error
        last_deadline = self._work + _MOST_EXTENSIONS * patience
        while self.can_go_on and self._work < deadline:
            theta = self._next
            assert theta is not None
            if theta < self.expansion.complete_to:
                left = deadline - self._work
                if not (
                    self.expansion.grow(theta / _LOOK_AHEAD, left / 4)
                    or self.expansion.grow(theta, deadline - self._work)
                ):
                    return
            before = self._validator.work
            self._try(theta)
            if self._only_a_start:
                error = self.errors[theta].worst / self._validator.tol
                self._next = self._after(theta, float(np.interp(error, _ERRORS, _STRIDES)))
            elif self._validator.work - before > max(_COSTLY, self.expansion.work):
                # More clusters are cheaper than another close call.
                self._next = self._after(theta, _LOOK_AHEAD)
            else:
                self._look_into_dip()
                error = self.errors[theta].worst / self._validator.tol
                self._next = self._after(theta, float(np.interp(error, _ERRORS, _FACTORS)))
            if self._least_error < to_beat:
                deadline = min(self._work + patience, last_deadline)
                to_beat = _PROGRESS * self._least_error

    def validate(self, theta: float) -> Errors:
        """The errors at a threshold already tried, measured in full."""
        if self._only_a_start:
            if self.errors[theta].worst <= self._validator.tol:
                self.accepted = theta
        elif theta not in self.validated:
            parameters, _ = self.expansion.sum(theta)
            errors = self.errors[theta] = self._validator.validate(parameters)
            self.steps[theta] = self.steps[theta]._replace(errors=errors)
            self.validated.add(theta)
            if errors.meet(self._validator.tol):
                self.accepted = theta
            # Thresholds nearby would cost as much and tell as little.
            self.is_stopped |= not (errors.mixed or errors.surely_exceed(self._validator.tol))
        return self.errors[theta]

    @property
    def _work(self) -> float:
        return self.expansion.work + self._validator.work

    @property
    def _least_error(self) -> float:
        return min((errors.worst for errors in self.errors.values()), default=np.inf)

    def _try(self, theta: float) -> None:
        parameters, entropy = self.expansion.sum(theta)
        self.errors[theta], is_promising = self._validator.screen(parameters)
        self.steps[theta] = step_at(self.expansion, theta, entropy, self.errors[theta])
        if is_promising:
            self.validate(theta)
        self.is_stopped |= self._report(self.steps[theta])

    def _after(self, theta: float, factor: float) -> float | None:
        first_change = self.expansion.next_threshold(theta)
        if first_change is None:
            return None
        # Just below the change, so that a fit at this Θ selects the same clusters.
        lower = min(theta / factor, first_change * (1 - 1e-6))
        return lower if lower > 1e-14 else 0.0

    def _look_into_dip(self) -> None:
        """If the errors have just passed a low minimum, bisect towards its bottom."""
        bracket = sorted(self.steps)[:3]
        if (
            len(bracket) < 3
            or self.errors[bracket[1]].worst > _DEPTH * self.errors[bracket[0]].worst
        ):
            return
        while self.can_go_on:
            below, middle, above = (self.errors[theta].worst for theta in bracket)
            if middle > min(below, above, _DIP * self._validator.tol):
                return
            low, high = bracket[:2] if bracket[1] ** 2 > bracket[0] * bracket[2] else bracket[1:]
            theta = float(np.sqrt(low * high))
            n_clusters = len(self.expansion.selected_sizes(theta))
            is_known = n_clusters in (self.steps[low].n_clusters, self.steps[high].n_clusters)
            if is_known or high < _FINEST_FACTOR**2 * low:
                return
            self._try(theta)
            points = sorted([*bracket, theta])
            is_lower = self.errors[points[1]].worst < self.errors[points[2]].worst
            bracket = points[:3] if is_lower else points[1:]


def search(descents: Iterable[Descent], patience: float, persist: bool) -> tuple[Descent, float]:
    """The first threshold accepted, or else the best one seen.

    Each descent goes on until it stalls. If `persist`, they then take turns, ever more
    patient, until their budgets are spent.
    """
    started: list[Descent] = []
    while True:
        for descent in descents:
            if descent not in started:
                started.append(descent)
            descent.advance(patience)
            if descent.accepted is not None or descent.is_stopped:
                return _best([descent] if descent.accepted is not None else started)
        descents = [descent for descent in started if descent.can_go_on]
        if not persist or not descents:
            return _best(started, _N_FINALISTS if persist else 1)
        patience *= 4


def _best(descents: list[Descent], n_finalists: int = 1) -> tuple[Descent, float]:
    """Screens are rough, so the most promising thresholds are validated to choose."""
    seen = [(each, theta) for each in descents for theta in each.steps]
    seen.sort(key=lambda at: (at[0].accepted != at[1], at[0].errors[at[1]].worst))
    finalists = [(each, theta, each.validate(theta)) for each, theta in seen[:n_finalists]]
    return min(finalists, key=lambda at: (at[0].accepted != at[1], at[2].worst))[:2]

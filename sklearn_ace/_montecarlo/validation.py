"""Does a model reproduce the data? A cheap look first, then a full measurement."""

from collections import deque
from typing import NamedTuple

import numpy as np

from .._input import BlankRows
from .._objective import Objective
from . import measurement
from .chains import Chains
from .completion import Completer
from .errors import Errors, errors_of, unexplained_share
from .measurement import Measurement, measure
from .moves import compile_moves

_SCREEN_GROUPS = 8
_SCREEN_SWEEPS = (4, 8, 16, 32, 64, 128)
_CLOSE, _REPORTED = 0.8, 0.13
_COMPLETED = 0.25  # the noise left in the moments of a table with blanks, which adds to ε
_OVERHEAD = 1e6  # the counted work of setting up any measurement


class Trial(NamedTuple):
    """A model's packed parameters and its errors."""

    parameters: np.ndarray
    errors: Errors


class Validator:
    """Measures models against one objective, and counts the work that takes."""

    def __init__(
        self,
        objective: Objective,
        tol: float,
        rng: np.random.Generator,
        blank_rows: BlankRows | None = None,
    ) -> None:
        self.objective, self.tol, self.rng = objective, tol, rng
        self.is_exact = objective.sites.can_enumerate(objective.n_bits)
        self.work = 0.0
        self._least_error = np.inf
        self._closest_words = Chains.independent(
            objective.means, 64 * _SCREEN_GROUPS, rng, objective.sites
        ).words
        self.blank_rows = blank_rows
        self._completer = blank_rows and Completer(objective, blank_rows, rng)
        self._completed: deque[tuple[np.ndarray, Objective, float]] = deque(maxlen=2)

    def objective_under(self, parameters: np.ndarray) -> Objective:
        """The objective, with any blanks at what this model expects of them."""
        return self._complete(parameters)[0]

    def _complete(self, parameters: np.ndarray) -> tuple[Objective, float]:
        if self._completer is None:
            return self.objective, 0.0
        for known, objective, noise in self._completed:
            if known is parameters:
                return objective, noise
        before = self._completer.work
        objective, noise = self._completer.objective_under(parameters, _COMPLETED * self.tol)
        self.work += self._completer.work - before
        self._completed.append((parameters, objective, noise))
        return objective, noise

    def validate(
        self, parameters: np.ndarray, patience: float = np.inf, most_work: float = np.inf
    ) -> Errors:
        """The errors at equilibrium, precisely enough to compare them with tol.

        After `patience` units of work a close call is left undecided, and so does not pass.
        After `most_work` any call is.
        """

        def is_enough(result: Measurement) -> bool:
            errors = result.errors
            if errors.meet(self.tol):  # a pass is reported, so it must be precise as well
                return errors.margin <= _REPORTED * self.tol or 2 * result.work > most_work
            is_close = errors.worst > _CLOSE * self.tol and result.work > patience
            is_borderline = errors.are_resolved(self.tol) and errors.margin <= 0.07 * self.tol
            return errors.likely_exceed(self.tol) or is_borderline or is_close

        objective, noise = self._complete(parameters)
        most_work = min(most_work, measurement.MOST_WORK)
        if self.is_exact:
            self.work += _OVERHEAD / 4 + objective.sites.enumeration_work(objective.n_bits)
            frequencies = objective.sites.frequencies(parameters)[None]
            errors = errors_of(frequencies, parameters, objective)
        else:
            frequencies, errors, _, work = measure(
                parameters, objective, objective.means, is_enough, self.rng, most_work
            )
            self.work += 10 * _OVERHEAD + work
        errors = errors._replace(noise=max(errors.noise, noise))
        if errors.meet(self.tol):
            errors = errors._replace(unexplained=unexplained_share(frequencies, objective))
        return errors

    def screen(self, parameters: np.ndarray) -> tuple[Errors, bool]:
        """Rough errors, and whether the model deserves `validate`.

        Chains start where those of the best model so far ended. That can flatter a
        model, so a screen may reject but never accept.
        """
        if self.is_exact:
            errors = self.validate(parameters)
            return errors, errors.meet(self.tol)
        moves = compile_moves(parameters, self.objective.means, self.objective.sites)
        chains = Chains(self._closest_words.copy(), self.rng)
        before = np.inf
        for n_sweeps in _SCREEN_SWEEPS:
            frequencies = chains.frequencies(moves, n_sweeps, _SCREEN_GROUPS)
            errors = errors_of(frequencies, parameters, self.objective, n_sweeps * len(chains))
            self.work += _OVERHEAD / 2 + 50 * len(parameters)
            is_bad = errors.likely_exceed(self.tol)
            looks_good = errors.worst <= self.tol and errors.margin <= 0.3 * self.tol
            # While the errors fall, the chains may still be on their way to the data.
            has_settled, before = errors.worst >= 0.85 * before, errors.worst
            if (is_bad and has_settled) or (looks_good and errors.noise <= self.tol):
                break
        self.work += chains.work_done
        if errors.worst + errors.noise < self._least_error:
            self._least_error, self._closest_words = (errors.worst + errors.noise, chains.words)
        return errors, not is_bad

"""The frequencies that the learner aims for. Blank cells make them move with the model."""

from dataclasses import replace

import numpy as np

from .._input import BlankRows
from .._montecarlo import Moves, RowChains
from .._objective import Objective
from .._utils.sites import Sites
from .terms import Terms


class Target:
    """Those of a complete table."""

    work = 0.0

    def begin(self, objective: Objective, terms: Terms) -> None:
        self.wanted = objective.frequencies[terms.positions]

    def follow(self, moves: Moves, n_words: int) -> None:
        """Keep up with a step that drew so many words of rows from this model."""

    def restart_mean(self) -> None:
        pass

    def mean(self, objective: Objective) -> Objective:
        """The objective, with the mean frequencies since the restart."""
        return objective


class MovingTarget(Target):
    """Each step draws the blanks of some rows anew, in turn."""

    def __init__(
        self, rows: BlankRows, means: np.ndarray, rng: np.random.Generator, sites: Sites
    ) -> None:
        self._rows = RowChains(rows, means, rng, sites)
        self._share_of_table, self._next = rows.weights.sum() / rows.n_samples, 0

    @property
    def work(self) -> float:  # type: ignore[override]
        return self._rows.chains.work_done

    def begin(self, objective: Objective, terms: Terms) -> None:
        self._terms = terms
        self.wanted = self._rows.complete[terms.positions] + self._sums(slice(None))
        self._total: np.ndarray | None = None

    def follow(self, moves: Moves, n_words: int) -> None:
        chains = self._rows.chains
        n_all, n_due = len(chains.words), int(np.ceil(n_words * self._share_of_table))
        if n_due < n_all / 2:
            some = slice(self._next, min(self._next + n_due, n_all))
            before = self._sums(some)
            chains.run(moves, 1, some)
            self.wanted, self._next = self.wanted + self._sums(some) - before, some.stop % n_all
            if not self._next:
                self._count()
            return
        n_sweeps, self.wanted = max(1, n_due // n_all), self._rows.complete[self._terms.positions]
        for _ in range(n_sweeps):
            chains.run(moves, 1)
            self.wanted += self._sums(slice(None)) / n_sweeps
            self._count()

    def _count(self) -> None:
        if self._total is not None:
            self._total += self._rows.frequencies()
            self._n_counted += 1

    def restart_mean(self) -> None:
        self._total, self._n_counted = np.zeros(len(self._rows.complete)), 0

    def mean(self, objective: Objective) -> Objective:
        if self._total is None or not self._n_counted:
            return replace(objective, frequencies=self._rows.frequencies())
        return replace(objective, frequencies=self._total / self._n_counted)

    def _sums(self, some: slice) -> np.ndarray:
        words, shares = self._rows.chains.words[some], self._rows.shares
        if shares is None:
            return self._rows.share * self._terms.sums(words)
        return self._terms.sums(words, shares[some].astype(np.float32))

"""The moments of a table with blanks: their expectation under a model, given what was seen.

Less the model's own moments, they are the gradient of the likelihood of the observed cells.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import logit

from .._input import BlankRows
from .._objective import NO_PENALTY, Objective
from .._utils import enumeration
from .._utils.bit_packing import WORD, add_row_counts, count_pairs_by_group, pack_rows, unpack_rows
from .._utils.compile import kernel
from .._utils.parallel import SECOND, map_on_threads, slices
from .chains import Chains
from .errors import errors_of
from .moves import Moves, compile_moves

_FEWEST_CHAINS, _MANY_CHAINS = 1024, 1 << 20
_SETTLING_SWEEPS, _N_GROUPS = 24, 4
_MOST_WORK = 60 * SECOND
_N_PARTS = 4  # fixed, so that sums round the same way on any number of threads


class RowChains:
    """Chains on the rows that have blanks, with their observed cells held.

    A row gets copies in proportion to its weight, so that all chains weigh about the same.
    """

    def __init__(self, rows: BlankRows, means: np.ndarray, rng: np.random.Generator) -> None:
        total = rows.weights.sum()
        per_row = min(
            np.ceil(_FEWEST_CHAINS / total), max(_MANY_CHAINS, 4 * len(rows.cells)) / total
        )
        copies = np.maximum(np.ceil(per_row * rows.weights - 1e-9), 1).astype(int)
        parts = rows.parts(np.repeat(np.arange(len(copies)), copies))
        starts = [_start(bits, blanks, means, rng) for bits, blanks, _ in parts]
        words, free = map(np.vstack, zip(*starts, strict=True))
        self.chains, self._complete = Chains(words, rng, free), rows.complete / rows.n_samples
        shares = np.repeat(rows.weights / copies, copies) / rows.n_samples
        self.share, self.shares = float(shares[0]), None  # of the table: for all, or for each
        if np.ptp(shares) > 1e-12 * self.share:
            self.shares = np.pad(shares, (0, -len(shares) % WORD)).reshape(-1, WORD)

    def frequencies(self) -> np.ndarray:
        """The table's packed frequencies, with the blanks as they now stand."""
        words, out = self.chains.words, np.zeros((_N_PARTS, len(self._complete)))
        if self.shares is None:
            padded = np.pad(words, ((0, -len(words) % _N_PARTS), (0, 0)))
            groups = padded.reshape(_N_PARTS, -1, words.shape[1])
            self.chains.work_done += count_pairs_by_group(
                groups, np.full(_N_PARTS, self.share), out
            )
        else:
            self.chains.work_done += 2.0 * words.size * words.shape[1]
            for some in slices(len(words), 1 + (words.size >> 14)):
                add_row_counts(unpack_rows(words[some]), self.shares[some].ravel(), out[0])
        return self._complete + out.sum(axis=0)


def _start(
    bits: np.ndarray, blanks: np.ndarray, means: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    return pack_rows(bits | (blanks & (rng.random(bits.shape) < means))), pack_rows(blanks)


def _settle(chains: Chains, moves: Moves, means: np.ndarray) -> None:
    """Turn the couplings on by degrees, lest the blanks freeze as they were drawn."""
    betas = np.minimum(np.linspace(0, 1.5, _SETTLING_SWEEPS), 1)
    for _ in chains.gap_changes(moves, logit(means.clip(1e-9, 1 - 1e-9)), betas):
        pass


def filled(
    moves: Moves, means: np.ndarray, bits: np.ndarray, blanks: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The rows, with their blanks drawn from a model that has roughly these means."""
    words, free = _start(bits, blanks, means, rng)
    chains = Chains(words, rng, free)
    _settle(chains, moves, means)
    chains.run(moves, _SETTLING_SWEEPS)
    return chains.bits[: len(bits)]


class Completer:
    """Completes one table under any model: exactly up to 20 variables, else by chains."""

    def __init__(self, objective: Objective, rows: BlankRows, rng: np.random.Generator) -> None:
        self._objective, self._rows, self._rng = objective, rows, rng
        self.work = 0.0

    def objective_under(self, parameters: np.ndarray, aim: float) -> tuple[Objective, float]:
        """Also the Monte Carlo noise in its moments: `aim` error bars, if that is affordable."""
        if self._objective.n_variables <= enumeration.MAX_VARIABLES:
            frequencies, noise = self._enumerated(parameters), 0.0
        else:
            frequencies, noise = self._sampled(parameters, aim)
        return replace(self._objective, frequencies=frequencies), noise

    @cached_property
    def _numbered(self) -> np.ndarray:
        """Each row's bits and its blanks, as the numbers of states."""
        powers = 1 << np.arange(self._rows.n_variables)
        return np.vstack(
            [np.c_[on @ powers, blanks @ powers] for on, blanks, _ in self._rows.parts()]
        )

    def _enumerated(self, parameters: np.ndarray) -> np.ndarray:
        rows, numbered, (chances, _) = (
            self._rows,
            self._numbered,
            enumeration.probabilities(parameters),
        )

        def share_out(some: slice) -> np.ndarray:
            boosts = np.zeros(len(chances))
            _share_out(numbered[some], rows.weights[some], chances, boosts)
            return boosts

        work = 4 * sum((2.0 ** blanks.sum(axis=1)).sum() for _, blanks, _ in rows.parts())
        parts = slices(len(numbered), 1 + min(int(work / len(chances) / 50), 15))
        counts = chances * sum(map_on_threads(share_out, parts, work))
        enumeration.sum_over_supersets(counts)
        self.work += work + enumeration.work(rows.n_variables)
        return (rows.complete + counts[enumeration.masks(rows.n_variables)]) / rows.n_samples

    def _sampled(self, parameters: np.ndarray, aim: float) -> tuple[np.ndarray, float]:
        means, moves = self._objective.means, compile_moves(parameters)
        rows, yardstick = (
            RowChains(self._rows, means, self._rng),
            replace(self._objective, penalty=NO_PENALTY),
        )
        _settle(rows.chains, moves, means)
        groups, n_in_each, n_new = np.zeros((_N_GROUPS, len(parameters))), 0, 2
        while True:
            # The groups are stretches of time. Those so far merge in twos, to make room.
            groups[: _N_GROUPS // 2], groups[_N_GROUPS // 2 :] = groups[::2] + groups[1::2], 0
            for group in groups[_N_GROUPS // 2 if n_in_each else 0 :]:
                for _ in range(n_new):
                    rows.chains.run(moves, 2)
                    group += rows.frequencies()
            n_in_each, n_new = n_new, 2 * n_new
            noise = errors_of(groups / n_in_each, parameters, yardstick).noise
            if noise <= aim or 2 * rows.chains.work_done > _MOST_WORK:
                self.work += rows.chains.work_done
                return groups.mean(axis=0) / n_in_each, noise


@kernel
def _share_out(
    numbered: np.ndarray, weights: np.ndarray, chances: np.ndarray, boosts: np.ndarray
) -> None:
    """To each state that a row could be, add the row's weight over the row's probability."""
    for row in range(len(numbered)):
        on, blanks = numbered[row, 0], numbered[row, 1]
        total, subset = chances[on], blanks
        while subset:
            total += chances[on | subset]
            subset = (subset - 1) & blanks
        boost, subset = weights[row] / max(total, 1e-280), blanks
        boosts[on] += boost
        while subset:
            boosts[on | subset] += boost
            subset = (subset - 1) & blanks

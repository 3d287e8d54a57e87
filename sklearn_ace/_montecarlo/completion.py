"""The moments of a table with blanks: their expectation under a model, given what was seen.

Less the model's own moments, they are the gradient of the likelihood of the observed cells.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._input import BlankRows
from .._objective import NO_PENALTY, Objective
from .._utils.bit_packing import WORD, add_row_counts, count_pairs_by_group, pack_rows, unpack_rows
from .._utils.compile import kernel
from .._utils.parallel import SECOND, map_on_threads, slices
from .._utils.sites import BINARY, Sites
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

    def __init__(
        self, rows: BlankRows, means: np.ndarray, rng: np.random.Generator, sites: Sites = BINARY
    ) -> None:
        total = rows.weights.sum()
        per_row = min(
            np.ceil(_FEWEST_CHAINS / total), max(_MANY_CHAINS, 4 * len(rows.cells)) / total
        )
        copies = np.maximum(np.ceil(per_row * rows.weights - 1e-9), 1).astype(int)
        parts = rows.parts(np.repeat(np.arange(len(copies)), copies))
        starts = [_start(bits, blanks, means, rng, sites) for bits, blanks, _ in parts]
        words, free = map(np.vstack, zip(*starts, strict=True))
        self.chains, self.complete = Chains(words, rng, free), rows.complete / rows.n_samples
        shares = np.repeat(rows.weights / copies, copies) / rows.n_samples
        self.share, self.shares = float(shares[0]), None  # of the table: for all, or for each
        if np.ptp(shares) > 1e-12 * self.share:
            self.shares = np.pad(shares, (0, -len(shares) % WORD)).reshape(-1, WORD)

    def frequencies(self) -> np.ndarray:
        """The table's packed frequencies, with the blanks as they now stand."""
        words, out = self.chains.words, np.zeros((_N_PARTS, len(self.complete)))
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
        return self.complete + out.sum(axis=0)


def _start(
    bits: np.ndarray, blanks: np.ndarray, means: np.ndarray, rng: np.random.Generator, sites: Sites
) -> tuple[np.ndarray, np.ndarray]:
    return pack_rows(bits | (blanks & sites.draw(means, len(bits), rng))), pack_rows(blanks)


def _settle(chains: Chains, moves: Moves, means: np.ndarray, sites: Sites) -> None:
    """Turn the couplings on by degrees, lest the blanks freeze as they were drawn."""
    betas = np.minimum(np.linspace(0, 1.5, _SETTLING_SWEEPS), 1)
    for _ in chains.gap_changes(moves, sites.fields_for(means.clip(1e-9, 1 - 1e-9)), betas):
        pass


def filled(
    moves: Moves, means: np.ndarray, bits: np.ndarray, blanks: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The rows, with their blanks drawn from an Ising model that has roughly these means."""
    words, free = _start(bits, blanks, means, rng, BINARY)
    chains = Chains(words, rng, free)
    _settle(chains, moves, means, BINARY)
    chains.run(moves, _SETTLING_SWEEPS)
    return chains.bits[: len(bits)]


class Completer:
    """Completes one table under any model: exactly if its states are few, else by chains."""

    def __init__(self, objective: Objective, rows: BlankRows, rng: np.random.Generator) -> None:
        self._objective, self._sites, self._rows, self._rng = objective, objective.sites, rows, rng
        self.work = 0.0

    def objective_under(self, parameters: np.ndarray, aim: float) -> tuple[Objective, float]:
        """Also the Monte Carlo noise in its moments: `aim` error bars, if that is affordable."""
        if self._sites.can_enumerate(self._objective.n_bits):
            frequencies, noise = self._enumerated(parameters), 0.0
        else:
            frequencies, noise = self._sampled(parameters, aim)
        return replace(self._objective, frequencies=frequencies), noise

    @cached_property
    def _numbered(self) -> np.ndarray:
        """For each row: its first state, which variables are blank, and its number of states."""
        n_levels = self._sites.n_levels(self._rows.n_bits)
        starts, owners = (
            self._sites.starts(self._rows.n_bits),
            self._sites.owners(self._rows.n_bits),
        )
        levels = np.arange(len(owners)) - starts[owners] + self._sites.is_binary
        steps = levels * (n_levels.cumprod() // n_levels)[owners]
        parts = ((on, blanks[:, starts[:-1]]) for on, blanks, _ in self._rows.parts())
        flags = 1 << np.arange(len(n_levels))
        return np.vstack([np.c_[on @ steps, b @ flags, (n_levels**b).prod(1)] for on, b in parts])

    def _enumerated(self, parameters: np.ndarray) -> np.ndarray:
        rows, numbered, sites = self._rows, self._numbered, self._sites
        (chances, _), n_levels = sites.probabilities(parameters), sites.n_levels(rows.n_bits)

        def share_out(some: slice) -> np.ndarray:
            boosts = np.zeros(len(chances))
            _share_out(numbered[some], n_levels, rows.weights[some], chances, boosts)
            return boosts

        work = 4.0 * numbered[:, 2].sum()
        parts = slices(len(numbered), 1 + min(int(work / len(chances) / 50), 15))
        counts = chances * sum(map_on_threads(share_out, parts, work))
        self.work += work + sites.enumeration_work(rows.n_bits)
        return (rows.complete + sites.pair_sums(counts)) / rows.n_samples

    def _sampled(self, parameters: np.ndarray, aim: float) -> tuple[np.ndarray, float]:
        means, moves = self._objective.means, compile_moves(parameters, None, self._sites)
        rows, yardstick = (
            RowChains(self._rows, means, self._rng, self._sites),
            replace(self._objective, penalty=NO_PENALTY),
        )
        _settle(rows.chains, moves, means, self._sites)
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
    numbered: np.ndarray,
    n_levels: np.ndarray,
    weights: np.ndarray,
    chances: np.ndarray,
    boosts: np.ndarray,
) -> None:
    """To each state that a row could be, add the row's weight over the row's probability."""
    states = np.empty(len(chances), np.uint32)
    for row in range(len(numbered)):
        states[0], count, stride = numbered[row, 0], 1, 1
        for i in range(len(n_levels)):
            if numbered[row, 1] >> i & 1:
                for k in range(count * (n_levels[i] - 1)):
                    states[count + k] = states[k] + stride
                count *= n_levels[i]
            stride *= n_levels[i]
        total, k = chances[states[0]], count - 1
        while states[k] != states[0]:  # a loop that is not vectorised rounds alike everywhere
            total, k = total + chances[states[k]], k - 1
        boost = weights[row] / max(total, 1e-280)
        for k in range(count):
            boosts[states[k]] += boost

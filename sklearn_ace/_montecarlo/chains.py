"""Markov chains, advanced together."""

import copy
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from .._utils import triangle
from .._utils.bit_packing import (
    WORD,
    count_pairs_by_group,
    pack_rows,
    unpack_rows,
)
from .._utils.parallel import LONGEST_CALL, on_threads, slices
from .._utils.sites import BINARY, Sites
from .moves import Moves

_BYTES_AT_ONCE = 1 << 24
_BY_WORD = ("words", "_generators", "_free")


class Chains:
    """The states and random generators of a multiple of 64 chains.

    If `free` is given, packed as the states are, only its bits change.
    """

    def __init__(
        self, words: np.ndarray, rng: np.random.Generator, free: np.ndarray | None = None
    ) -> None:
        self.words = words
        self._free = np.empty((len(words), 0), np.uint64) if free is None else free
        self.work_done = 0.0
        self._generators = rng.integers(1, 1 << 32, (len(words), 4 * WORD), np.uint32)

    @classmethod
    def independent(
        cls, means: np.ndarray, n_chains: int, rng: np.random.Generator, sites: Sites = BINARY
    ) -> Self:
        """Chains whose variables are independent, with these means."""
        return cls(pack_rows(sites.draw(means, n_chains, rng)), rng)

    @staticmethod
    def joined(parts: Sequence["Chains"]) -> "Chains":
        whole = copy.copy(parts[0])
        for name in _BY_WORD:
            setattr(whole, name, np.vstack([getattr(part, name) for part in parts]))
        whole.work_done = sum(part.work_done for part in parts)
        return whole

    def part(self, some: slice) -> "Chains":
        """A view of the chains of some words."""
        part = copy.copy(self)
        for name in _BY_WORD:
            setattr(part, name, getattr(self, name)[some])
        part.work_done = 0.0
        return part

    def __len__(self) -> int:
        return len(self.words) * WORD

    @property
    def bits(self) -> np.ndarray:
        """The states, one row per chain."""
        return unpack_rows(self.words)

    def keep(self, chosen: np.ndarray) -> None:
        """Give chain k the state of chain chosen[k]."""
        self.words = pack_rows(self.bits[chosen])

    def run(self, moves: Moves, n_sweeps: int, some: slice = slice(None)) -> None:
        """Advance the chains, or those of some words."""
        part = self.part(some)
        for _ in part.histories(moves, n_sweeps):
            pass
        self.work_done += part.work_done

    def histories(self, moves: Moves, n_sweeps: int) -> Iterator[np.ndarray]:
        """Advance the chains; yield their words, by row and sweep, a part at a time."""
        base = np.zeros(self.words.shape[1])
        for history, _ in self._sweeps(moves, base, np.ones(n_sweeps)):
            yield history

    def count(self, moves: Moves, n_sweeps: int, weights: np.ndarray, out: np.ndarray) -> None:
        """Advance the chains, in as many equal groups as there are `weights`.

        Adds weights[g] times group g's packed frequencies, summed over sweeps, to out[g].
        """
        n_groups, n = len(weights), self.words.shape[1]
        per_row = weights * n_groups / len(self)
        for history in self.histories(moves, n_sweeps):
            self.work_done += count_pairs_by_group(history.reshape(n_groups, -1, n), per_row, out)

    def frequencies(self, moves: Moves, n_sweeps: int, n_groups: int) -> np.ndarray:
        """Advance the chains, and return each group's mean packed frequencies."""
        out = np.zeros((n_groups, triangle.length(self.words.shape[1])))
        self.count(moves, n_sweeps, np.full(n_groups, 1 / n_sweeps), out)
        return out

    def gap_changes(
        self, moves: Moves, base: np.ndarray, betas: np.ndarray
    ) -> Iterator[np.ndarray]:
        """Sweep once at each β; yield how each sweep (row) moved each chain's gap."""
        for _, changes in self._sweeps(moves, base, betas):
            yield changes.swapaxes(0, 1).reshape(-1, len(self))

    def _sweeps(
        self, moves: Moves, base: np.ndarray, betas: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        n_rows, n = self.words.shape
        size = len(betas) * n_rows * (8 * n + 4 * WORD)
        work = len(betas) * n_rows * moves.work
        n_parts = 1 + int(max(size / _BYTES_AT_ONCE, work / (4 * LONGEST_CALL)))
        for part in slices(len(betas), n_parts):
            yield self._sweep(moves, base.astype(np.float32), betas[part].astype(np.float32))

    def _sweep(
        self, moves: Moves, base: np.ndarray, betas: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        n_rows, n = self.words.shape
        history = np.empty((n_rows, len(betas), n), np.uint64)
        changes = np.empty((n_rows, len(betas), WORD), np.float32)
        arrays = self.words, self._generators, self._free, history, changes

        def sweep_rows(grains: slice) -> None:
            rows = slice(grains.start * moves.grain, grains.stop * moves.grain)
            moves.sweep(base, betas, *(array[rows] for array in arrays))

        self.work_done += (work := n_rows * len(betas) * moves.work)
        on_threads(sweep_rows, -(-n_rows // moves.grain), work)
        return history, changes

"""The terms of a model that a stage learns: every field, and the couplings not held at zero.

Vectors list the N fields first. Costs grow with the terms, not with N².
"""

import numpy as np

from .._montecarlo import Moves, changing_moves, lanes
from .._utils import triangle
from .._utils.bit_packing import WORD, popcount
from .._utils.compile import kernel
from .._utils.parallel import on_threads
from .._utils.sites import BINARY, Sites


class Terms:
    """Term t is the product of bits first[t] and second[t], the same one for a field."""

    def __init__(
        self,
        is_learned: np.ndarray,
        parameters: np.ndarray,
        means: np.ndarray,
        sites: Sites = BINARY,
    ) -> None:
        self.n_bits = n = triangle.side(len(is_learned))
        rows, columns = triangle.indices(n)
        self.positions = np.r_[triangle.diagonal(n), np.flatnonzero(is_learned & (rows != columns))]
        self.first = rows[self.positions].astype(np.uint32)
        self.second = columns[self.positions].astype(np.uint32)
        self._moves = changing_moves(self.first, self.second, parameters, means, sites)

    def __len__(self) -> int:
        return len(self.positions)

    def moves(self, values: np.ndarray) -> Moves:
        """The sampler's moves for these parameters. They replace the last ones in place."""
        return self._moves.updated(values)

    def sums(self, words: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """For each term, the number or the total weight of the packed rows in which it is on."""
        columns, out = np.ascontiguousarray(words.T), np.empty(len(self))

        def add(some: slice) -> None:
            if weights is None:
                _count(columns, self.first[some], self.second[some], out[some])
            else:
                _weigh(columns, self.first[some], self.second[some], weights, out[some])

        on_threads(add, len(self), len(self) * (5 + len(words) * (0.3 if weights is None else 3)))
        return out

    def log_weights(self, words: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The log weight of each packed row under these parameters, 64 to a line."""
        out, single = np.empty((len(words), WORD), np.float32), values.astype(np.float32)

        def add(some: slice) -> None:
            _add_up(words[some], self.first, self.second, single, out[some])

        on_threads(add, len(words), 3.0 * len(self) * len(words))
        return out


@kernel
def _count(columns: np.ndarray, first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    for t in range(len(out)):
        i, j, total = first[t], second[t], np.uint64(0)
        for w in range(columns.shape[1]):
            total += popcount(columns[i, w] & columns[j, w])
        out[t] = np.int64(total)


@kernel
def _weigh(
    columns: np.ndarray, first: np.ndarray, second: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    for t in range(len(out)):
        i, j, totals = first[t], second[t], lanes.spread(0.0)
        for w in range(columns.shape[1]):
            totals = totals + lanes.where(columns[i, w] & columns[j, w], lanes.load(weights, w))
        out[t] = lanes.total(totals)


@kernel
def _add_up(
    words: np.ndarray, first: np.ndarray, second: np.ndarray, values: np.ndarray, out: np.ndarray
) -> None:
    for w in range(len(words)):
        totals = lanes.spread(0.0)
        for t in range(len(values)):
            totals = totals + lanes.where(
                words[w, first[t]] & words[w, second[t]], lanes.spread(values[t])
            )
        lanes.store(out, w, totals)

"""A table seen as bits: through one cut in each column, or with a bit for each level."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._utils import triangle
from .._utils.bit_packing import add_row_counts, counting_work
from .._utils.parallel import map_on_threads, slices
from .._utils.sites import OneHot
from .table import Table, dense

_N_PARTS = 8  # fixed, so that sums round the same way on any number of threads
_CELLS_AT_ONCE = 1 << 20
_DENSITY_FOR_WORDS = 0.02  # above it, counting packed bits beats a sparse product


class Part(NamedTuple):
    """Some rows."""

    bits: np.ndarray  # off where blank
    blanks: np.ndarray | None
    weights: np.ndarray | None

    def as_floats(self) -> np.ndarray:
        rows = self.bits.astype(float)
        if self.blanks is not None:
            rows[self.blanks] = np.nan
        return rows


class Bits:
    """A cell is on when above its column's cut, or the reverse where `flipped`."""

    def __init__(self, table: Table, cuts: np.ndarray, flipped: np.ndarray) -> None:
        low, high, _, has_blanks = table.summary
        # Cuts take the table's own type, so that comparing converts nothing.
        is_below_all = cuts < low
        cuts = np.where(is_below_all, high, np.minimum(cuts, high))
        self._cuts = (cuts if low.dtype.kind == "f" else np.floor(cuts)).astype(low.dtype)
        self._flipped = flipped ^ is_below_all
        self.table, self.has_blanks, self.n_bits = table, bool(has_blanks.any()), table.shape[1]
        self.names, self.labels = table.feature_names, table.frame_labels  # of the bits

    @classmethod
    def strictly(cls, table: Table) -> "Bits":
        """The bits of a table that must hold nothing but 0, 1 and blanks."""
        low, high, has_more, _ = table.summary
        is_other = has_more | ~(np.isin([low, high], (0, 1)).all(axis=0) | np.isnan(low))
        is_other[list(table.words)] = True
        if is_other.any():
            raise ValueError(
                f"Expected only 0 and 1, but found other values in "
                f"{table.describe(np.flatnonzero(is_other))}. Recode them, or use "
                "the estimator's own methods, which learn each column's coding."
            )
        return cls(table, np.zeros(len(low)), np.zeros(len(low), bool))

    def keeping(self, is_kept: np.ndarray) -> "Bits":
        """The same bits of only these rows, as weights that are zero elsewhere need."""
        bits = copy.copy(self)
        bits.table = replace(self.table, kept=is_kept)
        return bits

    def parts(
        self, weights: np.ndarray | None = None, chunks: list[slice] | None = None
    ) -> Iterator[Part]:
        """Dense rows, some at a time."""
        height = max(1024, _CELLS_AT_ONCE // self.n_bits // 64 * 64)
        for rows in chunks or self.table.chunks:
            values, own = self._read(rows), _positive(weights, rows)
            for top in range(0, values.shape[0], height):
                bits, blanks = self._encode(dense(values[top : top + height]))
                yield Part(bits, blanks, None if own is None else own[top : top + height])

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Stack the results of a function of dense rows of 0, 1 and NaN."""
        return np.concatenate([function(part.as_floats()) for part in self.parts()])

    def average(
        self, function: Callable[[np.ndarray], np.ndarray], weights: np.ndarray | None
    ) -> float:
        """The weighted mean of a function that gives each row a number."""
        return float(np.average(self.map(function), weights=_positive(weights, slice(None))))

    def counts(self, weights: np.ndarray | None) -> tuple[np.ndarray, float]:
        """The packed total weight of the rows with i and j on, and of all rows."""
        n_rows, n = self.table.shape[0], self.n_bits
        chunks = self.table.chunks
        parts = [chunks[part] for part in slices(len(chunks), _N_PARTS)]

        def count(part: list[slice]) -> np.ndarray:
            counts = np.zeros(triangle.length(n))
            if self._stays_sparse:
                for rows in part:
                    counts += self._sparse_counts(rows, _positive(weights, rows))
            else:
                for bits, _, own in self.parts(weights, part):
                    add_row_counts(bits, own, counts)
            return counts

        work = n_rows * n + counting_work(n_rows // 64, n)
        total = n_rows if weights is None else weights.sum()
        return np.asarray(sum(map_on_threads(count, parts, work))), float(total)

    def _read(self, rows: slice) -> Any:
        return self.table.read(rows)

    def _encode(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        bits, blanks = cells > self._cuts, np.isnan(cells) if self.has_blanks else None
        if self._flipped.any():
            bits ^= self._flipped if blanks is None else self._flipped & ~blanks
        return bits, blanks

    @property
    def _stays_sparse(self) -> bool:
        source, zero_is_on = self.table.source, (self._cuts < 0) ^ self._flipped
        if not sparse.issparse(source) or zero_is_on.any():
            return False
        return bool(source.nnz < _DENSITY_FOR_WORDS * np.prod(source.shape))

    def _sparse_counts(self, rows: slice, weights: np.ndarray | None) -> np.ndarray:
        values = self.table.read(rows)
        is_on = (values.data > self._cuts[values.indices]) ^ self._flipped[values.indices]
        bits = sparse.csr_array((is_on.astype(float), values.indices, values.indptr), values.shape)
        weighted = bits if weights is None else bits * weights[:, None]
        return triangle.pack((bits.T @ weighted).toarray())


class LevelBits(Bits):
    """`codes` holds each cell's level, or -1 for a blank, which is blank in all of its bits."""

    _stays_sparse = False

    def __init__(self, table: Table, codes: np.ndarray, sites: OneHot) -> None:
        self.table, self._codes, self._sites = table, codes, sites
        self.n_bits, self.names, self.labels = len(sites.levels), None, None
        self.has_blanks = any((self._read(rows) < 0).any() for rows in table.chunks)

    def _read(self, rows: slice) -> Any:
        kept = self.table.kept
        return self._codes[rows] if kept is None else self._codes[rows][kept[rows]]

    def _encode(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        codes = cells.take(self._sites.owners(), axis=1)
        levels = self._sites.levels.astype(codes.dtype)
        return codes == levels, (codes < 0 if self.has_blanks else None)


def _positive(weights: np.ndarray | None, rows: slice) -> np.ndarray | None:
    """The weights of the rows that a table keeps."""
    return None if weights is None else weights[rows][weights[rows] > 0]

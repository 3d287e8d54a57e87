"""A table seen as bits, through one cut in each column."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from . import _triangle
from ._bits import add_pair_counts, counting_work, pack_rows
from ._parallel import on_threads, slices
from ._table import Table, dense

_N_PARTS = 8  # fixed, so that sums round the same way on any number of threads
_CELLS_AT_ONCE = 1 << 20
_DENSITY_FOR_WORDS = 0.02  # above it, counting packed bits beats a sparse product


class Bits:
    """A cell is on when above its column's cut, or the reverse where `flipped`."""

    def __init__(self, table: Table, cuts: np.ndarray, flipped: np.ndarray) -> None:
        low, high, _ = table.summary
        # Cuts take the table's own type, so that comparing converts nothing.
        is_below_all = cuts < low
        cuts = np.where(is_below_all, high, np.minimum(cuts, high))
        self._cuts = (cuts if low.dtype.kind == "f" else np.floor(cuts)).astype(low.dtype)
        self._flipped = flipped ^ is_below_all
        self.table = table

    @classmethod
    def strictly(cls, table: Table) -> "Bits":
        """The bits of a table that must hold nothing but 0 and 1."""
        low, high, has_more = table.summary
        is_other = has_more | ~np.isin(low, (0, 1)) | ~np.isin(high, (0, 1))
        is_other[list(table.words)] = True
        if is_other.any():
            raise ValueError(
                f"Expected only 0 and 1, but found other values in "
                f"{table.describe(np.flatnonzero(is_other).tolist())}. Recode them, or use "
                "the estimator's own methods, which learn each column's coding."
            )
        return cls(table, np.zeros(len(low)), np.zeros(len(low), bool))

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Stack the results of a function of dense 0/1 float rows."""
        parts = (part for rows in self.table.chunks for part, _ in self._dense_parts(rows))
        return np.concatenate([function(part.astype(float)) for part in parts])

    def average(
        self, function: Callable[[np.ndarray], np.ndarray], weights: np.ndarray | None
    ) -> float:
        """The weighted mean of a function that gives each row a number."""
        positive = None if weights is None else weights[weights > 0]
        return float(np.average(self.map(function), weights=positive))

    def counts(self, weights: np.ndarray | None) -> tuple[np.ndarray, float]:
        """The packed total weight of the rows with i and j on, and of all rows."""
        n_rows, n = self.table.shape
        chunks = self.table.chunks
        parts = [chunks[part] for part in slices(len(chunks), _N_PARTS)]

        def count(part: list[slice]) -> np.ndarray:
            counts = np.zeros(_triangle.length(n))
            for rows in part:
                own = None if weights is None else weights[rows][weights[rows] > 0]
                self._add_counts(rows, own, counts)
            return counts

        work = n_rows * n + counting_work(n_rows // 64, n)
        results = on_threads(lambda some: [count(part) for part in parts[some]], len(parts), work)
        total = n_rows if weights is None else weights.sum()
        return np.asarray(sum(counts for each in results for counts in each)), float(total)

    def _add_counts(self, rows: slice, weights: np.ndarray | None, counts: np.ndarray) -> None:
        source = self.table.source
        if sparse.issparse(source) and source.nnz < _DENSITY_FOR_WORDS * np.prod(source.shape):
            zero_is_on = (self._cuts < 0) ^ self._flipped
            if not zero_is_on.any():
                bits = self.table.read(rows)
                is_on = (bits.data > self._cuts[bits.indices]) ^ self._flipped[bits.indices]
                bits = sparse.csr_array(
                    (is_on.astype(float), bits.indices, bits.indptr), bits.shape
                )
                weighted = bits if weights is None else bits * weights[:, None]
                counts += _triangle.pack((bits.T @ weighted).toarray())
                return
        for bits, within in self._dense_parts(rows):
            if weights is None:
                add_pair_counts(pack_rows(bits), 1.0, counts)
            else:
                counts += _triangle.pack((bits.T * weights[within]) @ bits)

    def _dense_parts(self, rows: slice) -> Iterator[tuple[np.ndarray, slice]]:
        values: Any = self.table.read(rows)
        height = max(1024, _CELLS_AT_ONCE // values.shape[1] // 64 * 64)
        for top in range(0, values.shape[0], height):
            within = slice(top, top + height)
            bits = dense(values[within]) > self._cuts
            if self._flipped.any():
                bits ^= self._flipped
            yield bits, within

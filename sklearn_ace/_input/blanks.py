"""What a fit keeps of a table with blank cells, whose moments depend on the model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._utils import triangle
from .._utils.bit_packing import WORD, add_row_counts
from .bits import Bits, Part
from .moments import Moments

_CELLS_AT_ONCE = 1 << 20


class BlankRows(NamedTuple):
    """The distinct rows that have blanks, and the sums over all the others."""

    cells: np.ndarray  # [row, 0] holds its blanks and [row, 1] its bits, eight to a byte
    weights: np.ndarray
    complete: np.ndarray  # the packed total weight of the other rows with i and j on
    n_samples: float  # of both kinds

    @property
    def n_bits(self) -> int:
        return triangle.side(len(self.complete))

    def parts(
        self, rows: np.ndarray | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The bits, blanks and weights of these rows or of all, in whole words of rows."""
        rows = np.arange(len(self.cells)) if rows is None else rows
        height = WORD * (1 + _CELLS_AT_ONCE // (WORD * self.n_bits))
        for top in range(0, len(rows), height):
            some = rows[top : top + height]
            cells = np.unpackbits(self.cells[some], axis=2, count=self.n_bits).view(bool)
            yield cells[:, 1], cells[:, 0], self.weights[some]

    def merged(self, into: sparse.csr_array) -> "BlankRows":
        """With new bits: the columns of `into`, each on if any of the old bits that it marks is."""
        if into.shape[0] == into.shape[1]:
            return self
        parts = [_packed(bits @ into > 0, blanks @ into > 0) for bits, blanks, _ in self.parts()]
        complete = triangle.pack(into.T @ triangle.unpack(self.complete) @ into)
        return self._replace(cells=np.concatenate(parts), complete=complete)


class Observed(NamedTuple):
    """All that a fit needs to know of a table. Only the first is needed if it has no blanks."""

    moments: Moments  # with blanks at their expected values, under some model
    coverage: np.ndarray | None = None  # packed: the share of rows in which a pair was seen
    blank_rows: BlankRows | None = None


def observe(bits: Bits, weights: np.ndarray | None) -> Observed:
    """Summarise a table. At first a blank is expected to be on as often as its column is.

    A row that is all blank says nothing, so it does not count towards B.
    """
    if not bits.has_blanks:
        return Observed(Moments._of_bits(bits, weights))
    rows = _set_apart(bits.parts(weights), bits.n_bits)
    n_complete = rows.n_samples - rows.weights.sum()
    diagonal = triangle.diagonal(rows.n_bits)
    n_seen, n_on = np.zeros(len(rows.complete)), rows.complete[diagonal]
    for on, blanks, own in rows.parts():
        add_row_counts(~blanks, None if (own == 1).all() else own, n_seen)
        n_on += own @ on
    n_seen += n_complete if n_complete > 1e-12 * rows.n_samples else 0
    means = np.divide(
        n_on, n_seen[diagonal], out=np.full(len(n_on), 0.5), where=n_seen[diagonal] > 0
    )
    products = triangle.unpack(rows.complete)
    for on, blanks, own in rows.parts():
        filled = np.where(blanks, means, on)
        products += (filled.T * own) @ filled
    products /= rows.n_samples
    np.fill_diagonal(products, means)
    moments = Moments._named_by(products, rows.n_samples, bits)
    coverage = n_seen / rows.n_samples
    coverage[coverage > 1 - 1e-12] = 1
    return Observed(moments, coverage, rows) if len(rows.cells) else Observed(moments)


def _set_apart(parts: Iterator[Part], n: int) -> BlankRows:
    complete, n_samples, cells, weights = np.zeros(triangle.length(n)), 0.0, [], []
    for bits, blanks, given in parts:
        assert blanks is not None
        own, n_blanks = np.ones(len(bits)) if given is None else given, blanks.sum(axis=1)
        is_complete, is_holed = n_blanks == 0, (n_blanks > 0) & (n_blanks < n)
        add_row_counts(bits[is_complete], None if given is None else own[is_complete], complete)
        cells.append(_packed(bits[is_holed], blanks[is_holed]))
        weights.append(own[is_holed])
        n_samples += own[n_blanks < n].sum()
    if not n_samples:
        raise ValueError("Every cell of X is blank (NaN).")
    # Sorting also brings together the rows that lack the same columns.
    packed = np.concatenate(cells)
    as_bytes = (
        packed.reshape(len(packed), 2 * packed.shape[2]).view(f"V{2 * packed.shape[2]}").ravel()
    )
    _, first, which = np.unique(as_bytes, return_index=True, return_inverse=True)
    return BlankRows(
        packed[first], np.bincount(which, np.concatenate(weights)), complete, n_samples
    )


def _packed(bits: np.ndarray, blanks: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.packbits(np.stack([blanks, bits], axis=1), axis=2))

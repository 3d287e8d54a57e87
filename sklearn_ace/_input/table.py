"""A user's table as numbers, read a chunk of rows at a time. NaN is a blank."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._utils.parallel import on_threads
from .words import key

_CELLS_AT_ONCE = 1 << 21


class Summary(NamedTuple):
    """Each column's extremes (NaN if it is all blank), and what else it holds."""

    low: np.ndarray
    high: np.ndarray
    has_more: np.ndarray  # values between the extremes
    has_blanks: np.ndarray


@dataclass
class Table:
    """A text column holds the position of each value in `words`."""

    source: Any  # a 2-D array, a CSR array, or a list of columns
    shape: tuple[int, int]
    frame_labels: tuple[Any, ...] | None = None
    frame_library: str | None = None
    words: dict[int, list[str]] = field(default_factory=dict)
    orders: dict[int, list[Any]] = field(default_factory=dict)  # keys of categoricals
    kept: np.ndarray | None = None  # a mask of the rows that count
    identify: Callable[[Any], Any] = key  # what makes two cells the same level

    @property
    def labels(self) -> Sequence[Any]:
        return self.frame_labels or range(self.shape[1])

    @property
    def feature_names(self) -> list[str] | None:
        return list(self.labels) if all(isinstance(x, str) for x in self.labels) else None

    def describe(self, columns: Sequence[int] | np.ndarray) -> str:
        """Name columns in a message."""
        shown = ", ".join(repr(self.labels[j]) for j in columns[:10])
        rest = f" and {len(columns) - 10} more" if len(columns) > 10 else ""
        return f"column{'s' * (len(columns) > 1)} {shown}{rest}"

    @cached_property
    def chunks(self) -> list[slice]:
        """Slices of rows, each with at least one that counts."""
        height = max(1024, _CELLS_AT_ONCE // self.shape[1] // 64 * 64)
        if sparse.issparse(self.source):
            height = max(height, _CELLS_AT_ONCE * self.shape[0] // (8 * self.source.nnz + 1))
        chunks = [slice(top, top + height) for top in range(0, self.shape[0], height)]
        return [rows for rows in chunks if self.kept is None or self.kept[rows].any()]

    def read(self, rows: slice) -> Any:
        """The rows that count in one chunk, dense or sparse."""
        if isinstance(self.source, list):
            values = np.stack([column[rows] for column in self.source]).T
        else:
            values = self.source[rows]
        if self.kept is not None:
            values = values[self.kept[rows]]
        # The byte behind True can be any but 0.
        return (values.view(np.uint8) > 0).view(np.uint8) if values.dtype == bool else values

    def column(self, j: int) -> np.ndarray:
        """One column, in its own type, with the rows that do not count."""
        return self.source[j] if isinstance(self.source, list) else dense(self.source[:, [j]])[:, 0]

    def levels(self, j: int) -> list[Any]:
        """A column's lowest and highest value, in its own type; or its one value, or none."""
        values = sorted(x for x in {self.summary.low[j], self.summary.high[j]} if x == x)
        if j in self.words:
            return [self.words[j][int(value)] for value in values]
        source = self.source[j] if isinstance(self.source, list) else self.source
        return np.array(values, source.dtype).tolist()

    def contents(self, j: int) -> str:
        """What a column holds, for a message."""
        if j in self.words:
            return ", ".join(map(repr, self.words[j][:6])) + ", …" * (len(self.words[j]) > 6)
        if self.summary.has_more[j]:
            return "more than two values, {!r} up to {!r}".format(*self.levels(j))
        return " and ".join(map(repr, self.levels(j)))

    def blank_out(self, j: int, keys: set[Any]) -> None:
        """Take these words of a text column for blanks."""
        positions = [k for k, word in enumerate(self.words[j]) if key(word) in keys]
        if not positions:
            return
        values = self.source[j]
        values[np.isin(values, positions)] = np.nan
        vars(self).pop("summary", None)
        meanings = [np.nan if key(word) in keys else key(word) for word in self.words[j]]
        if all(isinstance(each, float) for each in meanings):  # only numbers are left
            values[:] = np.array([*meanings, np.nan])[np.nan_to_num(values, nan=-1).astype(int)]
            del self.words[j]

    @cached_property
    def summary(self) -> Summary:
        """One pass over the table, which refuses infinite values."""
        parts = on_threads(
            lambda part: _pool([_summarise(self.read(rows)) for rows in self.chunks[part]]),
            len(self.chunks),
            len(self.chunks) * _CELLS_AT_ONCE,
        )
        summary = _pool(parts)
        if (is_infinite := np.isinf(summary.low) | np.isinf(summary.high)).any():
            raise ValueError(
                f"Found infinity in {self._place(is_infinite, np.isinf)}. If those values are "
                "unknown, make them NaN."
            )
        return summary

    def refuse_blanks(self, reason: str) -> None:
        if self.summary.has_blanks.any():
            raise ValueError(
                "Found a missing value (NaN, a blank or a word such as 'NA') in "
                f"{self._place(self.summary.has_blanks, np.isnan)}. {reason} "
                "AdaptiveClusterIsing.fit takes the table as it is. Filling in the most frequent "
                "value would shrink the couplings, and dropping rows can bias them."
            )

    def _place(self, in_column: np.ndarray, test: np.ufunc) -> str:
        columns = np.flatnonzero(in_column)
        row = np.argmax(test(self.column(columns[0])) & (True if self.kept is None else self.kept))
        return f"{self.describe(columns)}, first in row {row} (counting from 0)"


def dense(values: Any) -> np.ndarray:
    return values.toarray() if sparse.issparse(values) else values


def _summarise(values: Any) -> Summary:
    low, high = dense(values.min(axis=0)).ravel(), dense(values.max(axis=0)).ravel()
    if (has_blanks := np.isnan(low)).any():
        low, high = (_extreme_among_blanks(values, pick) for pick in (np.fmin, np.fmax))
    if values.dtype.kind in "iu" and (high - 1.0 <= low).all():
        has_more = np.zeros(len(low), bool)
    elif sparse.issparse(values):
        columns = values.indices
        is_between = (values.data > low[columns]) & (values.data < high[columns])
        has_more = _has_unstored(values) & (low < 0) & (high > 0)
        has_more[columns[is_between]] = True
    else:
        has_more = ((values > low) & (values < high)).any(axis=0)
    return Summary(low, high, has_more, has_blanks)


def _extreme_among_blanks(values: Any, pick: np.ufunc) -> np.ndarray:
    if not sparse.issparse(values):
        return pick.reduce(values)
    extreme = np.where(_has_unstored(values), 0, np.nan).astype(values.dtype)
    pick.at(extreme, values.indices, values.data)
    return extreme


def _has_unstored(values: Any) -> np.ndarray:
    return np.bincount(values.indices, minlength=values.shape[1]) < values.shape[0]


def _pool(summaries: list[Summary]) -> Summary:
    lows, highs, has_more, has_blanks = zip(*summaries, strict=True)
    low, high, has_between, _ = _summarise(np.array(lows + highs))
    return Summary(low, high, has_between | np.any(has_more, axis=0), np.any(has_blanks, axis=0))

"""Arrays, sparse matrices and data frames, read as numbers a chunk of rows at a time."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from .._utils.parallel import on_threads

MAX_COLUMNS = 5000
_CELLS_AT_ONCE = 1 << 21
_MISSING_WORDS = {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "?", "."}


class Summary(NamedTuple):
    """Each column's extremes, and whether it has values between them."""

    low: np.ndarray
    high: np.ndarray
    has_more: np.ndarray


@dataclass
class Table:
    """A user's table. A text column holds the position of each value in `words`."""

    source: Any  # a 2-D array, a CSR array, or a list of columns
    shape: tuple[int, int]
    labels: Sequence[Any]
    frame_library: str | None = None
    words: dict[int, list[str]] = field(default_factory=dict)
    orders: dict[int, list[Any]] = field(default_factory=dict)  # keys of categoricals
    kept: np.ndarray | None = None  # a mask of the rows that count

    @property
    def feature_names(self) -> list[str] | None:
        return list(self.labels) if all(isinstance(x, str) for x in self.labels) else None

    def describe(self, columns: Sequence[int]) -> str:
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
        return values.view(np.uint8) if values.dtype == bool else values

    @cached_property
    def summary(self) -> Summary:
        """One pass over the table, which refuses missing and infinite values."""
        parts = on_threads(
            lambda part: _pool([_summarise(self.read(rows)) for rows in self.chunks[part]]),
            len(self.chunks),
            len(self.chunks) * _CELLS_AT_ONCE,
        )
        summary = _pool(parts)
        unusable = np.flatnonzero(~(np.isfinite(summary.low) & np.isfinite(summary.high)))
        if len(unusable):
            raise ValueError(
                f"Found a missing value (NaN, a blank or a word such as 'NA') or infinity in "
                f"{self.describe(unusable.tolist())}, first in row {self._first_gap(unusable[0])} "
                "(counting from 0). Drop those rows or fill the gaps, for instance with "
                "sklearn.impute.SimpleImputer(strategy='most_frequent')."
            )
        return summary

    def _first_gap(self, j: int) -> int:
        column = self.source[j] if isinstance(self.source, list) else self.source[:, [j]]
        is_gap = ~np.isfinite(dense(column).ravel())
        return int(np.argmax(is_gap if self.kept is None else is_gap & self.kept))


def dense(values: Any) -> np.ndarray:
    return values.toarray() if sparse.issparse(values) else values


def _summarise(values: Any) -> Summary:
    low, high = dense(values.min(axis=0)).ravel(), dense(values.max(axis=0)).ravel()
    if values.dtype.kind in "iu" and (high - 1.0 <= low).all():
        has_more = np.zeros(len(low), bool)
    elif sparse.issparse(values):
        columns = values.indices
        is_between = (values.data > low[columns]) & (values.data < high[columns])
        has_zeros = np.bincount(columns, minlength=len(low)) < values.shape[0]
        has_more = has_zeros & (low < 0) & (high > 0)
        has_more[columns[is_between]] = True
    else:
        has_more = ((values > low) & (values < high)).any(axis=0)
    return Summary(low, high, has_more)


def _pool(summaries: list[Summary]) -> Summary:
    lows, highs, has_more = zip(*summaries, strict=True)
    pooled = _summarise(np.array(lows + highs))
    return pooled._replace(has_more=pooled.has_more | np.any(has_more, axis=0))


def key(level: Any) -> Any:
    """What identifies a level, whatever its spelling: a float, or a tidied word."""
    if isinstance(level, bytes):
        level = level.decode(errors="replace")
    if not isinstance(level, str):
        return float(level)
    word = level.strip().casefold()
    if word in _MISSING_WORDS:
        return np.nan
    try:
        return float(word)
    except ValueError:
        return word


def read_table(X: Any) -> Table:
    """Wrap what a user passed as X, copying as little as possible."""
    for library in ("pandas", "polars"):
        if library in sys.modules and isinstance(X, sys.modules[library].DataFrame):
            _check_shape(X.shape)
            table = Table([], X.shape, list(X.columns), library)
            return _with_columns(table, (_pandas if library == "pandas" else _polars)(X))
    if np.ma.is_masked(X):
        X = X.astype(float if X.dtype.kind in "biuf" else object).filled(np.nan)
    X = check_array(X, accept_sparse="csr", dtype=None, ensure_all_finite=False, input_name="X")
    _check_shape(X.shape)
    labels = range(X.shape[1])
    if sparse.issparse(X):
        X = sparse.csr_array(X, copy=not X.has_canonical_format)
        X.sum_duplicates()
        return Table(X.astype(np.uint8) if X.dtype == bool else X, X.shape, labels)
    if X.dtype.kind in "biuf":
        return Table(X, X.shape, labels)
    return _with_columns(Table([], X.shape, labels), ((column, None) for column in X.T))


def _check_shape(shape: tuple[int, int]) -> None:
    if 0 in shape:
        raise ValueError(f"X is empty: its shape is {shape}.")
    if shape[1] > MAX_COLUMNS:
        raise ValueError(
            f"X has {shape[0]:,} rows and {shape[1]:,} columns, but the limit is {MAX_COLUMNS:,} "
            "columns: memory grows with their square. Rows must be observations and columns "
            "variables, so pass X.T if the table is transposed; else select fewer columns."
        )


_Columns = Iterator[tuple[np.ndarray, list[Any] | None]]  # values, and their given order


def _pandas(frame: Any) -> _Columns:
    for _, series in frame.items():
        order = None
        if series.dtype.name == "category":
            categories = series.cat.categories
            # astype("category") sorts the levels, which says nothing of their meaning.
            if series.cat.ordered or not categories.is_monotonic_increasing:
                order = list(categories)
        if series.hasnans:
            series = series.astype(object).where(series.notna(), None)
        yield series.to_numpy(), order


def _polars(frame: Any) -> _Columns:
    for series in frame.iter_columns():
        is_enum = isinstance(series.dtype, sys.modules["polars"].Enum)
        yield series.to_numpy(), list(series.dtype.categories) if is_enum else None


def _with_columns(table: Table, columns: _Columns) -> Table:
    for j, (values, order) in enumerate(columns):
        if values.dtype.kind not in "biuf":
            values = _as_numbers(table, j, values)
        if order is not None:
            table.orders[j] = [key(level) for level in order]
        table.source.append(values)
    return table


def _as_numbers(table: Table, j: int, values: np.ndarray) -> np.ndarray:
    """A column of objects or strings as numbers, with NaN for what is missing."""
    cells = values.tolist()
    try:
        if values.dtype.kind not in "OSUT":
            raise TypeError(f"its type is {values.dtype}")
        keys = {cell: np.nan if _is_null(cell) else key(cell) for cell in dict.fromkeys(cells)}
    except TypeError as error:
        raise TypeError(
            f"Cannot read {table.describe([j])} ({error}): each cell of the argument must be "
            "a string, a boolean or a number."
        ) from None
    if any(isinstance(each, str) for each in keys.values()):
        spellings: dict[Any, str] = {}
        for cell, each in keys.items():
            if each == each:
                keys[cell] = each = key(str(cell)) if isinstance(cell, Real) else each
                spellings.setdefault(each, _spelling(cell))
        table.words[j] = list(spellings.values())
        positions = {each: position for position, each in enumerate(spellings)}
        keys = {cell: positions.get(each, np.nan) for cell, each in keys.items()}
    return np.fromiter(map(keys.__getitem__, cells), float, len(cells))


def _is_null(cell: Any) -> bool:
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")


def _spelling(cell: Any) -> str:
    return (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()

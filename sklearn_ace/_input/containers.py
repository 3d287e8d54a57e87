"""Arrays, sparse matrices and the data frames of each library, as one kind of table."""

import sys
from collections.abc import Callable, Iterable, Iterator
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from .._utils.checks import labels_of
from .table import Table
from .words import key

MAX_COLUMNS = 5000

_Columns = Iterator[tuple[np.ndarray, list[Any] | None]]  # values, and their given order


def read_table(X: Any, identify: Callable[[Any], Any] = key) -> Table:
    """Wrap what a user passed as X, copying as little as possible."""
    for library, kinds, columns in _FRAMES:
        if any(isinstance(X, getattr(sys.modules.get(library), kind, ())) for kind in kinds):
            _check_shape(X.shape)
            return _with_columns(
                Table([], X.shape, labels_of(X), library, identify=identify), columns(X)
            )
    if getattr(X, "ndim", 2) > 2:
        raise ValueError(
            f"Expected a table of rows and columns, but X has shape {X.shape}. If its last axis "
            "holds the variables, as in trials × bins × cells, pass X.reshape(-1, X.shape[-1])."
        )
    if np.ma.is_masked(X):
        X = X.astype(float if X.dtype.kind in "biuf" else object).filled(np.nan)
    X = check_array(X, accept_sparse="csr", dtype=None, ensure_all_finite=False, input_name="X")
    _check_shape(X.shape)
    if sparse.issparse(X):
        X = sparse.csr_array(X, copy=not X.has_canonical_format)
        X.sum_duplicates()
        return Table(X.astype(np.uint8) if X.dtype == bool else X, X.shape, identify=identify)
    if X.dtype.kind in "biuf":
        return Table(X, X.shape, identify=identify)
    return _with_columns(Table([], X.shape, identify=identify), ((column, None) for column in X.T))


def _check_shape(shape: tuple[int, int]) -> None:
    if 0 in shape:
        raise ValueError(f"X is empty: its shape is {shape}.")
    if shape[1] > MAX_COLUMNS:
        raise ValueError(
            f"X has {shape[0]:,} rows and {shape[1]:,} columns, but the limit is {MAX_COLUMNS:,} "
            "columns: memory grows with their square. Rows must be observations and columns "
            "variables, so pass X.T if the table is transposed; else select fewer columns."
        )


def _pandas(frame: Any) -> _Columns:
    for _, series in frame.items():
        if series.dtype.name == "category":
            categories, is_ordered = series.cat.categories, series.cat.ordered
            # astype("category") sorts the levels, which says nothing of their meaning.
            is_ordered |= not categories.is_monotonic_increasing
            yield _categorical(categories, series.cat.codes.to_numpy(), is_ordered)
        elif series.hasnans and series.dtype.kind in "biuf":
            yield series.to_numpy(float, na_value=np.nan), None
        elif series.hasnans:
            yield series.astype(object).where(series.notna(), None).to_numpy(), None
        else:
            yield series.to_numpy(), None


def _polars(frame: Any) -> _Columns:
    for series in frame.iter_columns():
        is_enum = isinstance(series.dtype, sys.modules["polars"].Enum)
        yield series.to_numpy(), list(series.dtype.categories) if is_enum else None


def _pyarrow(frame: Any) -> _Columns:
    for column in frame.columns:
        array = column.combine_chunks() if hasattr(column, "chunks") else column
        if hasattr(array, "dictionary"):
            # Unless it is ordered, a dictionary lists its words as they first occur.
            codes = np.nan_to_num(array.indices.to_numpy(zero_copy_only=False), nan=-1)
            yield _categorical(array.dictionary.to_pylist(), codes.astype(int), array.type.ordered)
        else:
            yield array.to_numpy(zero_copy_only=False), None


_FRAMES = (
    ("pandas", ["DataFrame"], _pandas),
    ("polars", ["DataFrame"], _polars),
    ("pyarrow", ["Table", "RecordBatch"], _pyarrow),
)


def _categorical(
    categories: Iterable[Any], codes: np.ndarray, is_ordered: bool
) -> tuple[np.ndarray, list[Any] | None]:
    """Code -1 is a blank. Categories such as intervals or dates go by how they are written."""
    levels = [x if isinstance(x, Real | bytes | np.bool_ | None) else str(x) for x in categories]
    is_plain = (codes >= 0).all() and all(isinstance(level, Real) for level in levels)
    values = np.array(levels) if is_plain else np.array([*levels, None], object)
    return values[codes], [x for x in levels if x is not None] if is_ordered else None


def _with_columns(table: Table, columns: _Columns) -> Table:
    for j, (values, order) in enumerate(columns):
        if values.dtype.kind not in "biuf":
            values = _as_numbers(table, j, values)
        if order is not None:
            table.orders[j] = [each for each in map(table.identify, order) if each == each]
        table.source.append(values)
    return table


def _as_numbers(table: Table, j: int, values: np.ndarray) -> np.ndarray:
    """A column of objects or strings as numbers, with NaN for what is missing."""
    cells, key = values.tolist(), table.identify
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

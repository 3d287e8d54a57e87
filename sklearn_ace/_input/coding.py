"""Which of each column's two levels is on: learned from one table, applied to others."""

import importlib
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._utils.warning import warn
from .bits import Bits
from .table import Table, key

WORD_PAIRS = (
    ("no", "yes"),
    ("false", "true"),
    ("absent", "present"),
    ("inactive", "active"),
    ("off", "on"),
    ("low", "high"),
    ("negative", "positive"),
    ("incorrect", "correct"),
    ("wrong", "right"),
    ("disagree", "agree"),
)


class Column(NamedTuple):
    """One column's coding."""

    off: Any
    on: Any
    cut: float | None = None  # if given, any number above it is on
    unseen: int | None = None  # the level (0 or 1) that is only a stand-in, if one is


@dataclass(frozen=True)
class Coding:
    """The coding of every column of a training table."""

    columns: tuple[Column, ...]
    dtype: np.dtype  # holds every level
    frame_library: str | None = None

    @classmethod
    def of_bits(cls, n_columns: int) -> "Coding":
        return cls((Column(0, 1),) * n_columns, np.dtype(np.uint8))

    @property
    def levels(self) -> np.ndarray:
        return np.array([column[:2] for column in self.columns], self.dtype)

    def decode(self, bits: np.ndarray, names: np.ndarray | None) -> Any:
        """Rows of bits, written as the training table was."""
        if self.frame_library is None or names is None:
            return np.where(bits, *self.levels.T[::-1])
        columns = {
            name: np.where(values, column.on, column.off)
            for name, values, column in zip(names, bits.T, self.columns, strict=True)
        }
        return importlib.import_module(self.frame_library).DataFrame(columns)

    def encode(self, table: Table, *, strict: bool) -> Bits:
        """The bits of a table. Unless `strict`, new numbers are cut at 0 where that fits."""
        cuts, flipped = np.zeros(len(self.columns)), np.zeros(len(self.columns), bool)
        surprises = []
        for j, column in enumerate(self.columns):
            is_numeric = j not in table.words
            if is_numeric and column.cut is not None:
                cuts[j] = column.cut
                continue
            bits = _recognise(_levels(table, j), column) if not table.summary.has_more[j] else None
            if bits is not None:
                cuts[j] = table.summary.low[j] if bits[0] != bits[-1] else table.summary.high[j]
                flipped[j] = bits[0]
            elif is_numeric and not strict and _straddles(column, 0):
                surprises.append(j)
            else:
                raise ValueError(
                    f"The model knows {table.describe([j])} as {column.off!r} and {column.on!r}, "
                    f"but here it holds {_contents(table, j)}. Use the coding of the training data."
                )
        if surprises:
            warn(
                f"Found values that fit did not see in {table.describe(surprises)}; those above 0 "
                "count as on. For counts, fit with binarize=0."
            )
        return Bits(table, cuts, flipped)


def learn_coding(table: Table, binarize: float | str | None) -> Coding:
    """The coding of a training table."""
    low, high, has_more = table.summary
    n_columns = table.shape[1]
    cut = binarize if isinstance(binarize, int | float | np.number) else None
    columns: dict[int, Column] = {}
    for j in range(n_columns):
        if has_more[j] and (j in table.words or binarize is None):
            advice = "Map it to two" if j in table.words else "Pass a number as binarize to cut it"
            raise ValueError(
                f"Expected two levels in {table.describe([j])}, but it holds "
                f"{_contents(table, j)}. {advice}, or drop the rows with the others."
            )
        if j not in table.words and (cut is not None or has_more[j]):
            columns[j] = _cut_column(_levels(table, j), has_more[j], float(cut or 0))
        elif low[j] < high[j]:
            columns[j] = Column(*_ordered(_levels(table, j), table.orders.get(j)))
    _warn_of_cuts(table, columns, cut)
    in_use = {(key(column.off), key(column.on)): column for column in columns.values()}
    shared = list(in_use.values()) if len(in_use) == 1 else []
    for j in range(n_columns):
        if j not in columns:
            columns[j] = _constant_column(_levels(table, j)[0], table.orders.get(j), shared)
    ordered = tuple(columns[j] for j in range(n_columns))
    return Coding(ordered, _dtype_for(ordered, table), table.frame_library)


def _levels(table: Table, j: int) -> list[Any]:
    """A column's lowest and highest value, in its own type, or its one value."""
    values = sorted({table.summary.low[j], table.summary.high[j]})
    if j in table.words:
        return [table.words[j][int(value)] for value in values]
    source = table.source[j] if isinstance(table.source, list) else table.source
    return np.array(values, source.dtype).tolist()


def _contents(table: Table, j: int) -> str:
    if j in table.words:
        words = table.words[j]
        return ", ".join(map(repr, words[:6])) + ", …" * (len(words) > 6)
    link = " up to " if table.summary.has_more[j] else " and "
    return "more than two values, " * bool(table.summary.has_more[j]) + link.join(
        map(repr, _levels(table, j))
    )


def _ordered(levels: list[Any], order: list[Any] | None) -> list[Any]:
    """Two levels, off first: by a given order, as a known pair of words, or sorted."""
    keys = {key(level) for level in levels}
    for known in ([order] if order else []) + list(WORD_PAIRS):
        if keys <= set(known):
            return sorted(levels, key=lambda level: list(known).index(key(level)))
    return sorted(levels, key=lambda level: (isinstance(key(level), str), key(level)))


def _straddles(column: Column, cut: float) -> bool:
    return not isinstance(column.on, str) and column.off <= cut < column.on


def _cut_column(levels: list[Any], has_more: bool, cut: float) -> Column:
    own = Column(levels[0], levels[-1], cut)
    if not has_more and _straddles(own, cut):
        return own
    return Column(math.floor(cut), math.floor(cut) + 1, cut)


def _constant_column(level: Any, order: list[Any] | None, shared: list[Column]) -> Column:
    pairs = [order] if order and len(order) == 2 else []
    for off, on in [*pairs, *(column[:2] for column in shared), *WORD_PAIRS]:
        if key(level) in (key(off), key(on)) and isinstance(level, str) == isinstance(on, str):
            return Column(level, on) if key(level) == key(off) else Column(off, level)
    if isinstance(level, str):
        return Column(level, f"not {level}", unseen=1)
    kind = type(level)
    return Column(kind(0), level, unseen=0) if level > 0 else Column(level, kind(1), unseen=1)


def _recognise(levels: list[Any], column: Column) -> list[int] | None:
    """The bit of each level, or None if the column's coding has no place for them."""
    known = {key(column.off): 0, key(column.on): 1}
    bits = [known.get(key(level), column.unseen) for level in levels]
    is_new_kind = isinstance(levels[0], str) != isinstance(column.on, str)
    if None in bits or len(set(bits)) < len(bits) or is_new_kind:
        return None
    return [int(bit) for bit in bits if bit is not None]


def _warn_of_cuts(table: Table, columns: dict[int, Column], given: Any) -> None:
    low, high, _ = table.summary
    cut = given or 0
    varying = [j for j, column in columns.items() if column.cut is not None and low[j] < high[j]]
    flattened = [j for j in varying if not low[j] <= cut < high[j]]
    loss = (
        f"Cutting at {cut} turns {table.describe(flattened)} constant, although the values vary: "
        "check for a missing-value code, or pass a cut between the levels as binarize."
    )
    if given is None and varying:
        message = (
            f"Found more than two values in {table.describe(varying)}; those above 0 count as on. "
            "For counts, pass binarize=0 to say so."
        )
        warn(f"{message} {loss}" if flattened else message)
    elif flattened and flattened == varying:
        warn(loss)


def _dtype_for(columns: tuple[Column, ...], table: Table) -> np.dtype:
    if table.words:
        return np.dtype(object)
    levels = np.array([column[:2] for column in columns])
    own = levels.dtype if isinstance(table.source, list) else table.source.dtype
    return own if (levels.astype(own) == levels).all() else levels.dtype

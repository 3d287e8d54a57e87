"""Which of each column's two levels is on: learned from one table, applied to others."""

import importlib
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._utils.checks import in_type
from .._utils.warning import warn
from . import words
from .bits import Bits
from .cuts import Binarize, learn_cuts
from .table import Table
from .words import key

_BOTH = 2
# What -1 becomes in each unsigned type, as in 2 * X - 1.
_WRAPPED = [[1, 2**n_bits - 1] for n_bits in (8, 16, 32, 64)] + [[1, 2.0**64]]
_WRAPPING = (
    "That is how -1 and 1 look once 2 * X - 1 has wrapped around in an unsigned type. Convert X "
    "with astype(int) first, or sample with dtype=int."
)


class Column(NamedTuple):
    """One column's coding."""

    off: Any
    on: Any
    cut: float | None = None  # if given, any number above it is on
    unseen: int | None = None  # the level that is only a stand-in, if one is: 0, 1 or _BOTH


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

    @property
    def cuts(self) -> np.ndarray:
        return np.array([column.cut for column in self.columns], float)

    def decode(self, bits: np.ndarray, names: np.ndarray | None, dtype: DTypeLike | None) -> Any:
        """Rows of bits, written as the training table was, though in this type if one is given."""
        levels = self.levels if dtype is None else in_type(self.levels, dtype)
        if self.frame_library not in ("pandas", "polars") or names is None:
            return np.where(bits, *levels.T[::-1])
        pairs: Any = self.columns if dtype is None else levels
        columns = {
            name: np.where(values, pair[1], pair[0])
            for name, values, pair in zip(names, bits.T, pairs, strict=True)
        }
        return importlib.import_module(self.frame_library).DataFrame(columns)

    def encode(self, table: Table, *, strict: bool) -> Bits:
        """The bits of a table. Unless `strict`, new numbers are cut at 0 where that fits."""
        for j in list(table.words):
            table.blank_out(j, words.LIKELY_BLANKS - set(map(key, self.columns[j][:2])))
        cuts, flipped = np.zeros(len(self.columns)), np.zeros(len(self.columns), bool)
        surprises = []
        for j, column in enumerate(self.columns):
            is_numeric = j not in table.words
            if is_numeric and column.cut is not None:
                cuts[j] = column.cut
                continue
            if not (levels := table.levels(j)):
                continue
            bits = _recognise(levels, column) if not table.summary.has_more[j] else None
            if bits is not None:
                cuts[j] = table.summary.low[j] if bits[0] != bits[-1] else table.summary.high[j]
                flipped[j] = bits[0]
            elif is_numeric and not strict and _straddles(column, 0) and not _is_wrapped(table, j):
                surprises.append(j)
            else:
                raise ValueError(
                    f"The model knows {table.describe([j])} as {column.off!r} and {column.on!r}, "
                    f"but here it holds {table.contents(j)}. Use the coding of the training data."
                    + f" {_WRAPPING}"
                    * _is_wrapped(table, j)
                )
        if surprises:
            warn(
                f"Found values that fit did not see in {table.describe(surprises)}; those above 0 "
                "count as on. For counts, fit with binarize=0."
            )
        return Bits(table, cuts, flipped)


def learn_coding(table: Table, binarize: Binarize, weights: np.ndarray | None) -> Coding:
    """The coding of a training table."""
    for j, spellings in list(table.words.items()):
        if words.are_yes_and_no(answers := set(map(key, spellings)) - words.LIKELY_BLANKS):
            table.blank_out(j, set(map(key, spellings)) - answers)
    _check_blanks(table)
    every = range(table.shape[1])
    if wrapped := [j for j in every if _is_wrapped(table, j)]:
        warn(
            f"Found {table.contents(wrapped[0])} in {table.describe(wrapped)}; unless binarize "
            f"cuts them, 1 counts as on. {_WRAPPING}"
        )
    columns = {
        j: _cut_column(table.levels(j), table.summary.has_more[j], cut)
        for j, cut in learn_cuts(table, binarize, weights).items()
    }
    columns |= _two_levels(table, [j for j in every if j not in columns])
    in_use = {(key(column.off), key(column.on)): column for column in columns.values()}
    shared = list(in_use.values()) if len(in_use) == 1 else []
    ordered = tuple(
        columns.get(j) or _constant_column(table.levels(j), table.orders.get(j), shared)
        for j in every
    )
    return Coding(ordered, _dtype_for(ordered, table), table.frame_library)


def _check_blanks(table: Table) -> None:
    """Blanks are unknown values. Say so where a user is likely to mean something else."""
    holed = np.flatnonzero(table.summary.has_blanks).tolist()
    if empty := [j for j in holed if not table.levels(j)]:
        if len(empty) == table.shape[1]:
            raise ValueError("Every cell of X is blank (NaN), so there is nothing to fit.")
        warn(f"Every cell is blank in {table.describe(empty)}, which can take no part in the fit.")
    # A categorical that declares a second level has said what its blanks are not.
    lone = [j for j in holed if len(table.levels(j)) == 1 and len(table.orders.get(j, ())) < 2]
    ticked = [j for j in lone if j in table.words and not words.is_a_denial(key(*table.levels(j)))]
    if ticked:
        raise ValueError(
            f"Found only blanks and one mark, such as {table.levels(ticked[0])[0]!r}, in "
            f"{table.describe(ticked)}. A blank means unknown, but in a tick box it means no. Fill "
            "it, as in X[name].replace('', None).fillna('no'), or else drop the column."
        )
    if lone:
        warn(
            f"Found only blanks and one value in {table.describe(lone)}, which is thus constant "
            "and takes no part in the fit. If a blank means no, as in a tick box, fill it with 0."
        )


def _is_wrapped(table: Table, j: int) -> bool:
    low, high, has_more, _ = table.summary
    return bool(low[j] == 1 and high[j] >= 255 and not has_more[j]) and table.levels(j) in _WRAPPED


def _two_levels(table: Table, candidates: list[int]) -> dict[int, Column]:
    """The coding of those that have two: by a given order, by their meaning, or alphabetical."""
    columns, guessed = {}, []
    for j in candidates:
        if len(levels := table.levels(j)) < 2:
            continue
        keys, order = [key(level) for level in levels], table.orders.get(j, [])
        if set(keys) <= set(order):
            is_reversed: bool | None = order.index(keys[0]) > order.index(keys[1])
        else:
            is_reversed = _is_wrapped(table, j) or words.is_on(*keys)
        if is_reversed is None:
            is_reversed = (isinstance(keys[0], str), keys[0]) > (isinstance(keys[1], str), keys[1])
            guessed.append(j)
        columns[j] = Column(*(levels[::-1] if is_reversed else levels))
    if guessed:
        choices = dict.fromkeys(f"{columns[j].on!r} (not {columns[j].off!r})" for j in guessed[:10])
        warn(
            f"Only the alphabet says which level is on in {table.describe(guessed)}: "
            f"{', '.join(choices)}. The other choice reverses the signs of a column's couplings. "
            "To choose, map it to 0 and 1, or make it an ordered categorical with on last."
        )
    return columns


def _straddles(column: Column, cut: float) -> bool:
    return not isinstance(column.on, str) and column.off <= cut < column.on


def _cut_column(levels: list[Any], has_more: bool, cut: float) -> Column:
    if levels and not has_more and _straddles(own := Column(levels[0], levels[-1], cut), cut):
        return own
    return Column(math.floor(cut), math.floor(cut) + 1, cut)


def _constant_column(levels: list[Any], order: list[Any] | None, shared: list[Column]) -> Column:
    pairs: list[Any] = [order] if order and len(order) == 2 else []
    pairs += [column[:2] for column in shared]
    if not levels:
        off, on = [*pairs, (0, 1)][0]
        return Column(off, on, unseen=_BOTH)
    (level,) = levels
    # A letter or a sign alone, like the f of f/m, says too little to name its partner.
    for off, on in [*pairs, *(pair for pair in words.PAIRS if len(pair[0]) > 1)]:
        if key(level) in (key(off), key(on)) and isinstance(level, str) == isinstance(on, str):
            is_off = key(level) == key(off)
            unseen = None if (off, on) in map(tuple, pairs) else int(is_off)
            return Column(level, on, unseen=unseen) if is_off else Column(off, level, unseen=unseen)
    if isinstance(level, str):
        return Column(level, f"not {level}", unseen=1)
    kind = type(level)
    return Column(kind(0), level, unseen=0) if level > 0 else Column(level, kind(1), unseen=1)


def _recognise(levels: list[Any], column: Column) -> list[int] | None:
    """The bit of each level, or None if the column's coding has no place for them."""
    known = {key(column.off): 0, key(column.on): 1}
    if column.unseen == _BOTH:  # it is on half of the time and has no couplings, so any will do
        own = [known.get(key(level), k) for k, level in enumerate(levels)]
        return own if len(set(own)) == len(own) else [0, 1]
    bits = [known.get(key(level), column.unseen) for level in levels]
    is_new_kind = isinstance(levels[0], str) != isinstance(column.on, str)
    if None in bits or len(set(bits)) < len(bits) or is_new_kind:
        return None
    return [int(bit) for bit in bits if bit is not None]


def _dtype_for(columns: tuple[Column, ...], table: Table) -> np.dtype:
    if table.words:
        return np.dtype(object)
    levels = [list(column[:2]) for column in columns]
    with suppress(OverflowError):
        if (
            not isinstance(table.source, list)
            and np.array(levels, table.source.dtype).tolist() == levels
        ):
            return table.source.dtype
    return np.array(levels).dtype

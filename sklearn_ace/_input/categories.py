"""The levels of categorical columns: learned from one table or declared, and applied to others."""

import importlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._utils.checks import frozen, in_type
from .._utils.sites import OneHot
from .._utils.warning import warn
from .bits import LevelBits
from .containers import read_table
from .table import Table
from .words import level_key

MAX_LEVELS, MAX_IN_ALL, MAX_PADDED = 200, 6500, 12_000
_FEW_LEVELS = 20


@dataclass(frozen=True, eq=False)
class Categories:
    """Each column's levels, in order."""

    levels: tuple[np.ndarray, ...]
    frame_library: str | None = None

    @classmethod
    def declared(cls, categories: Any, n_columns: int) -> "Categories":
        """From one list for all columns, or one for each."""
        lists = _lists(categories)
        if len(lists) != n_columns and not _is_flat(categories):
            raise ValueError(
                f"categories has {len(lists)} lists of levels, but there are {n_columns} columns."
            )
        for own in lists:
            _check_levels(own)
        return cls(tuple(map(_as_array, lists)) * (n_columns // len(lists)))

    @cached_property
    def sites(self) -> OneHot:
        return OneHot([len(own) for own in self.levels])

    def read(self, X: Any) -> Table:
        return read_levels(X, self.levels)

    def encode(self, table: Table, *, strict: bool = False) -> LevelBits:
        """Unknown levels become blanks, with a warning. If `strict`, most cells must be known."""
        codes, n_unknown, examples = np.empty(table.shape, np.int16), 0, {}
        for j, own in enumerate(self.levels):
            known = {table.identify(level): code for code, level in enumerate(own.tolist())}
            levels, which, counts = _distinct(table, j)
            found = np.array([known.get(table.identify(level), -1) for level in levels] + [-1])
            codes[:, j] = found[which]
            if len(unknown := np.flatnonzero((found[:-1] < 0) & (counts > 0))):
                n_unknown, examples[j] = n_unknown + counts[unknown].sum(), levels[unknown[0]]
        if examples:
            shown = ", ".join(map(repr, list(dict.fromkeys(examples.values()))[:6]))
            problem = (
                f"Found levels that are not among the categories, such as {shown}, in "
                f"{n_unknown:,} cell{'s' * int(n_unknown > 1)} of {table.describe(list(examples))}"
            )
            if strict and n_unknown > (codes >= 0).sum():
                raise ValueError(f"{problem}: that is most of them. Check categories against X.")
            warn(f"{problem}. They count as blanks.")
        return LevelBits(table, codes, self.sites)

    def decode(self, bits: np.ndarray, names: np.ndarray | None, dtype: DTypeLike | None) -> Any:
        """Rows of bits, written as the training table was, though in this type if one is given."""
        levels = self.levels if dtype is None else [in_type(own, dtype) for own in self.levels]
        blocks = self.sites.blocks
        columns = [own[bits[:, b].argmax(axis=1)] for own, b in zip(levels, blocks, strict=True)]
        if self.frame_library in ("pandas", "polars") and names is not None:
            plain = (each.tolist() if each.dtype == object else each for each in columns)
            frame = importlib.import_module(self.frame_library).DataFrame
            return frame(dict(zip(names, plain, strict=True)))
        is_mixed = len({own.dtype.kind in "biuf" for own in levels}) > 1
        return np.stack(columns, axis=1, dtype=object if is_mixed else None)

    def __reduce__(self) -> tuple[Any, ...]:
        return Categories, (self.levels, self.frame_library)


def read_levels(X: Any, categories: Any = "auto") -> Table:
    """A table in which these categories' words are levels, even if they look like blanks."""
    lists = [] if isinstance(categories, str) else _lists(categories)
    return read_table(X, _identifier(level for own in lists for level in own))


def level_codes(X: Any) -> np.ndarray:
    """A number for each cell that tells its level from the others of its column; -1 if blank."""
    table = read_levels(X)
    return np.column_stack([_distinct(table, j)[1] for j in range(table.shape[1])])


def learn_categories(table: Table, categories: Any) -> Categories:
    """Those declared, or else the levels of each column: in a categorical's order, or sorted."""
    _ = table.summary  # which refuses infinite values
    if isinstance(categories, str):
        levels = tuple(_as_array(_own_levels(table, j)) for j in range(table.shape[1]))
        _check_learned(table, levels)
    else:
        levels = Categories.declared(categories, table.shape[1]).levels
    check_size([len(own) for own in levels], table)
    return Categories(levels, table.frame_library)


def check_size(widths: Sequence[int], table: Table | None = None) -> None:
    """Refuse a model whose parameters would not fit in memory."""
    n, widest = len(widths), int(np.argmax(widths))
    if sum(widths) > MAX_IN_ALL:
        raise ValueError(
            f"The {n:,} columns have {sum(widths):,} levels in all, but the limit is "
            f"{MAX_IN_ALL:,}: memory grows with their square. Drop columns, or merge levels."
        )
    if n * widths[widest] > MAX_PADDED:
        column = table.describe([widest]) if table else f"column {widest}"
        raise ValueError(
            f"With {widths[widest]} levels in {column}, the couplings of {n:,} columns would take "
            f"{(n * widths[widest]) ** 2 / 2**27:.1f} GiB. Columns times the most levels must not "
            f"exceed {MAX_PADDED:,}: merge its levels, or drop it."
        )


def _identifier(levels: Iterable[Any]) -> Any:
    return partial(level_key, frozenset(x.strip() for x in levels if isinstance(x, str)))


def _is_flat(categories: Any) -> bool:
    return not any(isinstance(x, Iterable) and not isinstance(x, str | bytes) for x in categories)


def _lists(categories: Any) -> list[list[Any]]:
    lists = [categories] if _is_flat(categories) else categories
    if any(isinstance(own, str | bytes) or not isinstance(own, Iterable) for own in lists):
        raise ValueError("categories must be one list of levels, or one list for each column.")
    return [[x.item() if isinstance(x, np.generic) else x for x in own] for own in lists]


def _check_levels(levels: list[Any]) -> None:
    if not 0 < len(levels) <= MAX_LEVELS:
        raise ValueError(f"A column must have 1 to {MAX_LEVELS} categories, not {len(levels)}.")
    identify = _identifier(levels)
    seen: dict[Any, Any] = {}
    for level in levels:
        if not (isinstance(level, str) or (isinstance(level, Real) and math.isfinite(level))):
            raise ValueError(f"A category must be a string or a finite number, not {level!r}.")
        if (meaning := identify(level)) in seen:
            raise ValueError(f"The categories {seen[meaning]!r} and {level!r} are the same level.")
        seen[meaning] = level


def _as_array(levels: list[Any] | np.ndarray) -> np.ndarray:
    is_mixed = len({isinstance(level, str) for level in levels}) > 1
    return frozen(np.array(levels, object if is_mixed else None))


def _distinct(table: Table, j: int) -> tuple[list[Any], np.ndarray, np.ndarray]:
    """A column's levels, which one each cell holds (-1 if blank), and how many kept rows do."""
    values = table.column(j)
    is_seen, which = values == values, np.full(len(values), -1)
    distinct, which[is_seen] = np.unique(values[is_seen], return_inverse=True)
    counts = np.bincount(
        which[is_seen if table.kept is None else is_seen & table.kept], None, len(distinct)
    )
    if j in table.words:
        return [table.words[j][int(position)] for position in distinct], which, counts
    return distinct.tolist(), which, counts


def _own_levels(table: Table, j: int) -> list[Any] | np.ndarray:
    levels, _, counts = _distinct(table, j)
    found = {table.identify(level): level for level, n in zip(levels, counts, strict=True) if n}
    if len(found) > MAX_LEVELS:
        raise ValueError(
            f"Found {len(found):,} different values in {table.describe([j])}, but the limit is "
            f"{MAX_LEVELS} levels. Drop a column of identifiers, and bin one of measurements, as "
            "with KBinsDiscretizer(encode='ordinal')."
        )
    order = table.orders.get(j, [])
    if not (set(found) <= set(order) and 0 < len(order) <= MAX_LEVELS):
        order = sorted(found, key=lambda meaning: (isinstance(meaning, str), meaning))
    if not order:
        raise ValueError(
            f"Every cell is blank (NaN) in {table.describe([j])}, so it has no levels. Drop it, "
            "or pass categories."
        )
    if j in table.words or any(isinstance(meaning, str) for meaning in order):
        return [found.get(meaning, meaning) for meaning in order]
    numbers = np.array([found.get(meaning, meaning) for meaning in order])
    typed = numbers.astype(table.column(j).dtype)
    return typed if (typed == numbers).all() else numbers


def _check_learned(table: Table, levels: tuple[np.ndarray, ...]) -> None:
    """Say where the levels are unlikely to be what the user means."""
    n_rows = table.shape[0] if table.kept is None else table.kept.sum()
    if many := [j for j, own in enumerate(levels) if len(own) > max(_FEW_LEVELS + 1, n_rows / 2)]:
        warn(
            f"Most rows have a level of their own in {table.describe(many)}, from which no "
            "couplings can be learned. Drop identifiers, and bin measurements."
        )
    for j in table.words:
        spellings: dict[str, str] = {}
        for word in map(str, levels[j]):
            if (other := spellings.setdefault(word.casefold(), word)) != word:
                warn(
                    f"{other!r} and {word!r} count as two levels in {table.describe([j])}. If they "
                    "are one, spell them alike; if not, pass categories to say so."
                )
                return

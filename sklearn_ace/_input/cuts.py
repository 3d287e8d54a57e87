"""`binarize`: where each column of numbers is cut."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._utils.warning import warn
from .table import Table

Binarize = float | str | Mapping[Any, float | str | None] | ArrayLike | None
_KEEP_LEVELS = "AdaptiveClusterPotts fits all levels as they are."


def learn_cuts(table: Table, binarize: Binarize, weights: np.ndarray | None) -> dict[int, float]:
    """The cut of each column that needs or is given one. Values above it are on."""
    low, high, has_more, _ = table.summary
    cuts, by_default = {}, []
    for j, rule in enumerate(_rules(table, binarize)):
        if has_more[j] and (j in table.words or rule is None):
            advice = "Map it to two" if j in table.words else "Pass a number as binarize to cut it"
            raise ValueError(
                f"Expected two levels in {table.describe([j])}, but it holds "
                f"{table.contents(j)}. {advice}, or make the others blank. {_KEEP_LEVELS}"
            )
        if j in table.words:
            continue
        if isinstance(rule, Real):
            cuts[j] = float(rule)
        elif has_more[j]:
            cuts[j] = _median(table, j, weights) if rule == "median" else 0.0
            by_default += [j] * (rule == "auto")
    messages = []
    if by_default:
        messages.append(
            f"Found more than two values in {table.describe(by_default)}; those above 0 count as "
            "on. For counts, pass binarize=0 to say so. " + _KEEP_LEVELS
        )
    if flattened := [j for j in cuts if low[j] < high[j] and not low[j] <= cuts[j] < high[j]]:
        places = ", ".join(dict.fromkeys(f"{cuts[j]:g}" for j in flattened[:10]))
        messages.append(
            f"Cutting at {places} turns {table.describe(flattened)} constant, although the values "
            "vary: check for a missing-value code, or pass as binarize a cut between the levels, "
            "one for each column, or 'median'."
        )
    if messages:
        warn(" ".join(messages))
    return cuts


def _rules(table: Table, binarize: Any) -> list[Any]:
    """For each column a number, "auto", "median" or None."""
    labels = list(table.labels)
    if binarize is None or isinstance(binarize, Real | str):
        return [binarize] * len(labels)
    if hasattr(binarize, "items"):  # a dict, or a series such as X.median()
        given = dict(binarize.items())
        if unknown := [label for label in given if label not in labels]:
            raise ValueError(
                f"binarize names {unknown[0]!r}, but X has {table.describe(range(len(labels)))}."
            )
        rules = [given.get(label, "auto") for label in labels]
    elif len(rules := list(binarize)) != len(labels):
        raise ValueError(f"binarize has {len(rules)} cuts, but X has {len(labels)} columns.")
    for j, rule in enumerate(rules):
        is_number = isinstance(rule, Real) and np.isfinite(float(rule))
        if not (is_number or (isinstance(rule, str | None) and rule in ("auto", "median", None))):
            raise ValueError(
                f"binarize must give a finite number, 'median', 'auto' or None, but for "
                f"{table.describe([j])} it gives {rule!r}."
            )
        if is_number and j in table.words:
            raise ValueError(
                f"binarize would cut {table.describe([j])} at {rule}, but it holds words: "
                f"{table.contents(j)}. Give it 'auto'."
            )
    return rules


def _median(table: Table, j: int, weights: np.ndarray | None) -> float:
    """Or the value just below, where ties would leave nothing above it."""
    values = table.column(j).astype(float)
    counts = ~np.isnan(values) * (1.0 if weights is None else weights)
    levels, which = np.unique(values[counts > 0], return_inverse=True)
    totals = np.bincount(which, counts[counts > 0]).cumsum()
    lower, upper = (levels[totals.searchsorted(totals[-1] / 2, s)] for s in ("left", "right"))
    return float((lower + upper) / 2 if lower < levels[-1] else levels[-2])

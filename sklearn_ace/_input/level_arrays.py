"""Between arrays over all bits, and the padded ones, by variable and level, that users see."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._utils.checks import frozen, vector_and_matrix
from .._utils.sites import OneHot
from .categories import Categories


def padded(array: np.ndarray, sites: OneHot) -> np.ndarray:
    """A vector as (N, q), or a matrix as (N, N, q, q), read-only."""
    owners, levels, n, q = sites.owners(), sites.levels, len(sites.widths), sites.widths.max()
    out = np.zeros((n, q) if array.ndim == 1 else (n, n, q, q))
    if array.ndim == 1:
        out[owners, levels] = array
    else:
        out[owners[:, None], owners, levels[:, None], levels] = array
    return frozen(out)


def flattened(
    singles: ArrayLike, pairs: ArrayLike, categories: Any, names: tuple[str, str], tolerance: float
) -> tuple[np.ndarray, np.ndarray, Categories]:
    """The inverse for a user's arrays, checked. Without categories the levels are 0 to q - 1."""
    first, second = np.asarray(singles, float), np.asarray(pairs, float)
    if first.ndim != 2 or not first.size or second.shape != tuple(np.repeat(first.shape, 2)):
        raise ValueError(
            f"{names[0]} must have shape (n, q) and {names[1]} shape (n, n, q, q), with n and q at "
            f"least 1; got {first.shape} and {second.shape}."
        )
    n, q = first.shape
    coding = Categories.declared(range(q) if categories is None else categories, n)
    owners, levels = coding.sites.owners(), coding.sites.levels
    if levels.max() >= q:
        raise ValueError(f"A column has {levels.max() + 1} categories, but {names[0]} only {q}.")
    own = first[owners, levels], second[owners[:, None], owners, levels[:, None], levels]
    for name, given, kept in zip(names, (first, second), own, strict=True):
        if np.count_nonzero(given) > np.count_nonzero(kept):
            raise ValueError(f"{name} must be zero beyond each column's own categories.")
    return *vector_and_matrix(*own, names, tolerance), coding

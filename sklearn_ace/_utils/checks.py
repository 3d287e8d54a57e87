"""Checks and guards that the immutable public classes share."""

from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

Names = tuple[str, ...] | None
Labels = tuple[Any, ...] | None


def checked_names(names: Iterable[Any] | None, n: int) -> Names:
    """One distinct string for each of n variables."""
    if names is None:
        return None
    given = tuple(names)
    if isinstance(names, str) or len(given) != n or not all(isinstance(x, str) for x in given):
        raise ValueError(f"feature_names must be {n} strings, one for each variable.")
    if len(set(given)) < n:
        twice = next(name for k, name in enumerate(given) if name in given[:k])
        raise ValueError(f"Feature names must differ, but {twice!r} stands more than once.")
    return tuple(map(str, given))


def checked_count(n_samples: float) -> float:
    if not 1 <= n_samples < np.inf:
        raise ValueError(f"n_samples must be a finite number of rows, not {n_samples}.")
    return float(n_samples)


def check_share(value: Any, name: str, example: float) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise ValueError(
            f"{name} must be a share between 0 and 1, such as {example}, not {value!r}."
        )


def labels_of(frame: Any) -> Labels:
    """A data frame's column labels, numpy's strings and numbers made plain; else None."""
    given = (
        getattr(frame, "column_names", None)
        if hasattr(type(frame), "column_names")
        else getattr(frame, "columns", None)
    )
    if given is None:
        return None
    return tuple(x.item() if isinstance(x, np.str_ | np.number) else x for x in given)


def check_same_labels(ours: Labels, theirs: Labels) -> None:
    """Refuse as many columns, with labels of any type, that do not match.

    The labels 0, 1, 2… of a frame that was given none match all but those same ones, moved.
    """
    if ours is None or theirs is None:
        return
    are_given, known = tuple(range(len(ours))) not in (ours, theirs), set(ours)
    for k, (a, b) in enumerate(zip(ours, theirs, strict=True)):
        if a != b and (a == a or b == b) and (are_given or b in known):
            raise ValueError(
                f"The feature names do not match: column {k} is {a!r} and {b!r}. Give the "
                "columns the same labels, in the same order."
            )


def label(names: Labels, i: int) -> str:
    """Name a variable in a message."""
    return repr(names[i]) if names else str(i)


def vector_and_matrix(
    vector: ArrayLike, matrix: ArrayLike, names: tuple[str, str], tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Copies of a finite vector and of a symmetric matrix to match."""
    first, second = np.array(vector, float), np.array(matrix, float)
    if first.ndim != 1 or not len(first) or second.shape != (len(first),) * 2:
        raise ValueError(
            f"{names[0]} must have shape (n,) and {names[1]} shape (n, n), with n at least 1; "
            f"got {first.shape} and {second.shape}."
        )
    for name, array in zip(names, (first, second), strict=True):
        if not np.isfinite(array).all():
            raise ValueError(f"{name} contains NaN or infinity.")
    if np.abs(second - second.T).max() > tolerance:
        raise ValueError(f"{names[1]} must be symmetric, with each pair in both triangles.")
    return first, (second + second.T) / 2


def frozen(array: np.ndarray) -> np.ndarray:
    """A view of the array that cannot be written to, nor made writable."""
    array.flags.writeable = False
    return array.view()


def in_type(levels: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """The same levels, in a type that must hold them."""
    with suppress(ValueError, OverflowError), np.errstate(invalid="ignore"):
        if (converted := levels.astype(dtype)).tolist() == levels.tolist():
            return converted
    shown = list(dict.fromkeys(levels.ravel().tolist()))[:6]
    raise ValueError(f"dtype={np.dtype(dtype)} cannot hold the training levels, {shown}.")


def checked_penalty_weights(weights: Any, n: int, names: Labels) -> np.ndarray | None:
    """A symmetric copy, of numbers from 0 to inf, whose diagonal is ignored."""
    if weights is None:
        return None
    matrix = np.array(weights.toarray() if hasattr(weights, "toarray") else weights, float)
    if matrix.shape != (n, n):
        raise ValueError(
            f"penalty_weights must have shape ({n}, {n}), one for each pair of columns, "
            f"not {matrix.shape}."
        )
    check_same_labels(names, labels_of(weights))
    np.fill_diagonal(matrix, 1)
    for problem, is_bad in (
        ("be 0 or more", ~(matrix >= 0)),
        ("be symmetric", ~np.isclose(matrix, matrix.T, atol=0)),
    ):
        if is_bad.any():
            i, j = np.argwhere(is_bad)[0]
            raise ValueError(
                f"penalty_weights must {problem}, but columns {label(names, i)} and "
                f"{label(names, j)} have {matrix[i, j]:g} and {matrix[j, i]:g}."
            )
    return np.maximum(matrix, matrix.T)

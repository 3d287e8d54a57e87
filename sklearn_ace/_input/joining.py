"""Two tables as one, so that they can share a coding."""

import sys
from typing import Any

import numpy as np
from scipy import sparse

from .containers import read_table


def joined(X: Any, Y: Any) -> tuple[Any, tuple[int, int]]:
    """The rows of X and then of Y, in the columns of X, and how many each has."""
    first, second = read_table(X), read_table(Y)
    sizes, library = (first.shape[0], second.shape[0]), first.frame_library
    if library != second.frame_library:
        raise TypeError(
            "X and Y must be data frames of one library, so that their columns can be matched by "
            "name, or else both arrays."
        )
    if library is None:
        if first.shape[1] != second.shape[1]:
            raise ValueError(f"X has {first.shape[1]} columns, but Y has {second.shape[1]}.")
        if sparse.issparse(X) or sparse.issparse(Y):
            return sparse.vstack([sparse.csr_array(X), sparse.csr_array(Y)], "csr"), sizes
        is_masked = np.ma.is_masked(X) or np.ma.is_masked(Y)
        return (np.ma if is_masked else np).vstack([X, Y]), sizes
    for name, own, other in (("X", first, second), ("Y", second, first)):
        if len(set(own.labels)) < len(own.labels):
            raise ValueError(f"The columns of {name} must have different names.")
        if extra := [j for j, label in enumerate(own.labels) if label not in other.labels]:
            raise ValueError(f"Only {name} has {own.describe(extra)}. Both need the same columns.")
    frames, labels = sys.modules[library], list(first.labels)
    if library == "pandas":
        return frames.concat([X, Y[labels]], ignore_index=True), sizes
    if library == "polars":
        return frames.concat([X, Y.select(labels)], how="vertical_relaxed"), sizes
    tables = [frames.table(X), frames.table(Y).select(labels)]
    return frames.concat_tables(tables, promote_options="permissive"), sizes

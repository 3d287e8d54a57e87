"""Sums over the rows of a dask array or frame, computed where its chunks are."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

_Sum = TypeVar("_Sum")


def is_dask(X: Any) -> bool:
    return "dask" in sys.modules and sys.modules["dask"].is_dask_collection(X)


def sum_over_chunks(function: Callable[[Any, Any], _Sum], X: Any, weights: Any) -> _Sum | int:
    """Σ function(rows, their weights), in a fixed order; 0 if no row has any weight."""
    delayed = sys.modules["dask"].delayed
    terms = [delayed(_if_any)(function, *pair) for pair in zip(*_chunks(X, weights), strict=True)]
    while len(terms) > 1:
        terms = [delayed(sum)(terms[k : k + 4]) for k in range(0, len(terms), 4)]
    return terms[0].compute()


def _if_any(function: Callable[[Any, Any], _Sum], rows: Any, weights: Any) -> _Sum | int:
    return function(rows, weights) if rows.shape[0] and (weights is None or np.any(weights)) else 0


def _chunks(X: Any, weights: Any) -> tuple[list[Any], list[Any]]:
    if X.ndim != 2:
        raise ValueError(f"Expected a table of rows and columns, but X has {X.ndim} dimensions.")
    is_array = hasattr(X, "chunks")
    rows = list(np.ravel(X.rechunk({1: -1}).to_delayed())) if is_array else X.to_delayed()
    if weights is None or np.isscalar(weights):
        return rows, [weights] * len(rows)
    if is_array and not np.isnan(X.shape[0]):
        weights = sys.modules["dask.array"].asarray(weights)
        if weights.shape != X.shape[:1]:
            raise ValueError(f"sample_weight has shape {weights.shape}, expected {X.shape[:1]}.")
        weights = weights.rechunk(X.chunks[:1])
    if not is_dask(weights) or weights.npartitions != len(rows):
        raise ValueError("sample_weight must be a dask series or array, in the same chunks as X.")
    return rows, list(weights.to_delayed())

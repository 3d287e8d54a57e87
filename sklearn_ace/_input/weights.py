"""Sample weights, which count rows."""

from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._utils.warning import warn
from .table import Table, dense

_LOW_MEAN = 0.1
_OVERSTATED = 3.0  # the sum of the weights over the effective number of rows
_SMALL_COUNT, _FEW_ROWS = 10, 50


def weigh(table: Table, sample_weight: Any, *, as_counts: bool = True) -> np.ndarray | None:
    """Check the weights of a table's rows, and drop the rows that have none.

    If `as_counts`, their sum will stand for the number of rows B, so its scale matters.
    """
    if sample_weight is None:
        return None
    if np.isscalar(sample_weight):
        sample_weight = np.full(table.shape[0], sample_weight)
    weights = check_array(sample_weight, ensure_2d=False, dtype=float, input_name="sample_weight")
    if weights.shape != table.shape[:1]:
        raise ValueError(f"sample_weight has shape {weights.shape}, expected {table.shape[:1]}.")
    if (weights < 0).any():
        raise ValueError(
            f"sample_weight counts rows, but row {weights.argmin()} has a negative one."
        )
    if not weights.any():
        raise ValueError("sample_weight is all zero: at least one weight must be above zero.")
    total, n_rows = weights.sum(), np.count_nonzero(weights)
    if n_rows < len(weights):
        table.kept = weights > 0
    meaning = (
        "Weights count rows: their sum is the number of observations, which sets the default "
        "gamma and the error bars. Scale them to sum to the effective number of rows."
    )
    if as_counts and total < 1 + 1e-5 and (n_rows > 1 or total < 1):
        raise ValueError(f"sample_weight sums to {total:.3g}, as if normalised. {meaning}")
    if as_counts and total < _LOW_MEAN * n_rows:
        warn(f"The {n_rows} rows count as only {total:.3g}. {meaning}")
    n_effective = total / (weights / total @ weights)  # Kish's
    if as_counts and total > _OVERSTATED * n_effective and not _look_like_counts(table, weights):
        warn(
            f"The {n_rows} rows count as {total:.3g}, but sample_weight does not look like counts, "
            "so noise may pass for edges. Survey weights w must be scaled to the effective sample "
            f"size, here {n_effective:.0f}: pass w * w.sum() / (w**2).sum()."
        )
    return weights


def _look_like_counts(table: Table, weights: np.ndarray) -> bool:
    """A tally holds some rows that are rare, unless it lists most of those that could occur."""
    weights, n_columns = weights[weights > 0], table.shape[1]
    is_whole = np.allclose(weights, weights.round(), rtol=0, atol=1e-6)
    if is_whole and (weights.min() <= _SMALL_COUNT or len(weights) <= _FEW_ROWS):
        return True
    if not len(weights) <= 2**n_columns <= 4 * len(weights):
        return False
    rows = np.vstack([dense(table.read(some)) for some in table.chunks])
    return len(np.unique(rows, axis=0)) == len(rows)

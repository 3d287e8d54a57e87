"""Sample weights, which count rows."""

from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._utils.warning import warn
from .table import Table

_LOW_MEAN = 0.1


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
    return weights

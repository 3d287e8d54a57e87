"""Standard errors from the whole Fisher matrix χ, the covariance of all s_i and s_i s_j."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import lapack

from .._utils import enumeration, triangle
from .._utils.bit_packing import add_row_counts

MAX_VARIABLES = 120  # χ then takes 400 MiB
_CELLS_AT_ONCE = 1 << 25
_JITTER = 1e-13  # a direction that nothing constrains gets a huge error, not a failure

WeightedRows = Iterable[tuple[np.ndarray, np.ndarray | None]]


def fisher_of_model(parameters: np.ndarray) -> np.ndarray:
    """χ by enumeration."""
    moments, _ = enumeration.probabilities(parameters)
    enumeration.sum_over_supersets(moments, 4)
    masks = enumeration.masks(triangle.side(len(parameters)))
    return moments[masks[:, None] | masks] - np.outer(moments[masks], moments[masks])


def fisher_of_rows(parts: WeightedRows, n: int) -> np.ndarray:
    """χ from rows of n bits."""
    first, second = triangle.indices(n)
    counts, total = np.zeros(triangle.length(len(first))), 0.0
    height = _CELLS_AT_ONCE // len(first) // 64 * 64
    for bits, weights in parts:
        total += len(bits) if weights is None else weights.sum()
        for top in range(0, len(bits), height):
            rows = slice(top, top + height)
            features = bits[rows].take(first, axis=1) & bits[rows].take(second, axis=1)
            add_row_counts(features, None if weights is None else weights[rows], counts)
    counts /= total
    fisher = triangle.unpack(counts)
    means = fisher.diagonal().copy()
    for row, mean in zip(fisher, means, strict=True):  # no second matrix of this size
        row -= mean * means
    return fisher


def inverse_diagonal(fisher: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """The diagonal of (χ + diag(curvature))⁻¹. Overwrites `fisher`."""
    fisher[np.diag_indices_from(fisher)] += curvature + _JITTER
    factor, failure = lapack.dpotrf(fisher.T, lower=True, overwrite_a=True)
    if failure:
        raise ValueError(
            "The Fisher matrix is singular: these rows do not determine every coupling. "
            "Pass no X, so that it comes from the model."
        )
    inverse, _ = lapack.dtrtri(factor, lower=True, overwrite_c=True)
    return np.einsum("ka,ka->a", inverse, inverse)

"""Standard errors without χ, from each pair's two-by-two table given all other variables.

A table of chances π informs on its log odds ratio J_ij by 1 / Σ (1/π). This is what
would be known of J_ij if the others could act on the pair in any way at all, so the
errors err on the large side. The cost is N² for each row.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from .._utils import triangle
from .._utils.compile import helper, kernel
from .._utils.parallel import on_threads
from .fisher import WeightedRows

_LARGEST_EXPONENT = 60


class Information(NamedTuple):
    """Means over rows."""

    pairs: np.ndarray  # on each J_ij
    responses: np.ndarray  # [i, j]: s_j times the variance of s_i given the rest; [i, i]: that
    covariance: np.ndarray


def conditional_information(parameters: np.ndarray, parts: WeightedRows) -> Information:
    """What one row tells of each parameter."""
    n, total = triangle.side(len(parameters)), 0.0
    pairs, (responses, products) = np.zeros((1, len(parameters))), np.zeros((2, n, n))
    for rows, weights, local in _with_local_fields(parameters, parts):
        _add_tables(parameters, np.arange(len(parameters)), rows, weights, local, pairs)
        variances = expit(local) * expit(-local) * weights[:, None]
        responses += variances.T @ rows
        responses[np.diag_indices(n)] += (variances * (1 - rows)).sum(axis=0)
        products += (rows.T * weights) @ rows
        total += weights.sum()
    means = products.diagonal() / total
    covariance = products / total - np.outer(means, means)
    return Information(triangle.split(pairs[0] / total)[1], responses / total, covariance)


def conditional_tables(
    parameters: np.ndarray, pairs: np.ndarray, parts: WeightedRows
) -> tuple[np.ndarray, np.ndarray]:
    """For pairs at these packed positions: that information, and the mean of their tables.

    The cells are: both on, the row's variable alone, the column's alone, neither.
    """
    sums, total = np.zeros((5, len(pairs))), 0.0
    for rows, weights, local in _with_local_fields(parameters, parts):
        _add_tables(parameters, pairs, rows, weights, local, sums)
        total += weights.sum()
    return sums[0] / total, sums[1:] / total


def _with_local_fields(
    parameters: np.ndarray, parts: WeightedRows
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    fields, couplings = triangle.split(parameters)
    for bits, weights in parts:
        rows = bits.astype(float)
        local = (fields + rows @ couplings).clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        yield rows, np.ones(len(rows)) if weights is None else np.array(weights), local


def _add_tables(
    parameters: np.ndarray,
    pairs: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    local: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each pair's information to sums[0], and its cells to any further rows."""
    first, second = (each[pairs] for each in triangle.indices(rows.shape[1]))
    boosts = np.exp(parameters[pairs].clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
    columns = np.ascontiguousarray(rows.T), np.ascontiguousarray(np.exp(local).T), weights

    def add(some: slice) -> None:
        _sum_tables(columns, first, second, boosts, some.start, some.stop, sums)

    on_threads(add, len(pairs), 2.0 * len(rows) * len(pairs))


def approximate_variances(information: Information, curvature: np.ndarray) -> np.ndarray:
    """An estimate of the packed diagonal of (χ + diag(curvature))⁻¹."""
    tiny = 1e-13
    variances = 1 / (information.pairs + triangle.unpack(curvature) + tiny)
    # h_i is the field at s = 0, so it inherits each J_ij's error times the usual s_j.
    # Those errors are correlated as the slopes of a linear regression are.
    precision = np.linalg.inv(information.covariance + 1e-6 * np.eye(len(variances)))
    precision /= np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
    own = information.responses.diagonal() + tiny
    inherited = information.responses / own[:, None] * np.sqrt(variances)
    np.fill_diagonal(inherited, 0)
    return triangle.join(1 / own + ((inherited @ precision) * inherited).sum(axis=1), variances)


@helper
def _odds(columns: Any, i: int, j: int, row: int, damping: float) -> tuple[float, float]:
    """The odds of each of the two, were the other off."""
    bits, odds, _ = columns
    return (
        odds[i, row] * (damping if bits[j, row] else 1.0),
        odds[j, row] * (damping if bits[i, row] else 1.0),
    )


@kernel
def _sum_tables(
    columns: Any,
    first: np.ndarray,
    second: np.ndarray,
    boosts: np.ndarray,
    start: int,
    stop: int,
    sums: np.ndarray,
) -> None:
    weights = columns[2]
    for pair in range(start, stop):
        i, j, boost, information = first[pair], second[pair], boosts[pair], 0.0
        for row in range(len(weights)):
            a, b = _odds(columns, i, j, row, 1 / boost)
            both = a * b * boost
            inverses = both + (a + b) * boost + 1  # Σ 1/weight, times `both`
            information += weights[row] * both / ((1 + a + b + both) * inverses)
        sums[0, pair] += information
        if len(sums) == 1:
            continue
        both = only_i = only_j = neither = 0.0
        for row in range(len(weights)):
            a, b = _odds(columns, i, j, row, 1 / boost)
            share = weights[row] / (1 + a + b + a * b * boost)
            both, neither = both + a * b * boost * share, neither + share
            only_i, only_j = only_i + a * share, only_j + b * share
        for cell, total in enumerate((both, only_i, only_j, neither)):
            sums[1 + cell, pair] += total

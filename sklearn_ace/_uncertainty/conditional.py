"""Standard errors without χ, from each pair's two-by-two table given all other variables.

A table of chances π informs on its log odds ratio J_ij by 1 / Σ (1/π). This is what
would be known of J_ij if the others could act on the pair in any way at all, so the
errors err on the large side. The cost is N² for each row.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .._utils import triangle
from .._utils.compile import kernel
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
    fields, couplings = triangle.split(parameters)
    n, total = len(fields), 0.0
    boosts = np.exp(couplings.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
    pairs, responses, products = np.zeros((3, n, n))
    for bits, weights in parts:
        rows = bits.astype(float)
        weights = np.ones(len(rows)) if weights is None else np.array(weights)
        local = (fields + rows @ couplings).clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        columns = np.ascontiguousarray(rows.T), np.ascontiguousarray(np.exp(local).T), weights

        def add(some: slice, columns: tuple[np.ndarray, ...] = columns) -> None:
            _add_pair_information(columns, boosts, some.start, some.stop, pairs)

        on_threads(add, n, len(rows) * n**2)
        variances = expit(local) * expit(-local) * weights[:, None]
        responses += variances.T @ rows
        responses[np.diag_indices(n)] += (variances * (1 - rows)).sum(axis=0)
        products += (rows.T * weights) @ rows
        total += weights.sum()
    means = products.diagonal() / total
    covariance = products / total - np.outer(means, means)
    return Information((pairs + pairs.T) / total, responses / total, covariance)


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


@kernel
def _add_pair_information(
    columns: tuple[np.ndarray, ...], boosts: np.ndarray, first: int, last: int, pairs: np.ndarray
) -> None:
    bits, odds, weights = columns
    for i in range(first, last):
        for j in range(i):
            boost, total = boosts[i, j], 0.0
            for row in range(len(weights)):
                # The odds of each of the two, were the other off.
                a = odds[i, row] * (1 / boost if bits[j, row] else 1.0)
                b = odds[j, row] * (1 / boost if bits[i, row] else 1.0)
                both = a * b * boost
                inverses = both + (a + b) * boost + 1  # Σ 1/weight, times `both`
                total += weights[row] * both / ((1 + a + b + both) * inverses)
            pairs[i, j] += total

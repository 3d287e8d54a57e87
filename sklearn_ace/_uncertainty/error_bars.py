"""Standard errors of fields and couplings, by the route that the size allows."""

from collections.abc import Iterator

import numpy as np

from .. import _enumeration, _triangle
from .._model import IsingModel
from .._target import Target
from . import fisher
from .conditional import approximate_variances, conditional_information
from .fisher import WeightedRows

_SEED = 0
_ROWS_AT_ONCE = 4096


def model_rows(parameters: np.ndarray, n_rows: float) -> Iterator[tuple[np.ndarray, None]]:
    """Rows drawn from a model with a fixed seed, in parts."""
    rows = IsingModel(*_triangle.split(parameters)).sample(int(n_rows), _SEED).view(bool)
    return ((rows[top : top + _ROWS_AT_ONCE], None) for top in range(0, len(rows), _ROWS_AT_ONCE))


def n_conditional_rows(target: Target) -> float:
    """Enough rows for the conditional information, whose every row tells of every pair."""
    return max(4000, min(20_000, 2e9 / target.n_variables**2))


def standard_errors(
    parameters: np.ndarray, target: Target, rows: WeightedRows | None
) -> np.ndarray:
    """Packed standard errors, with χ from these rows or else from the model."""
    n, n_parameters = target.n_variables, len(parameters)
    curvature = target.penalty.curvature * target.scales**2
    if n > fisher.MAX_VARIABLES:
        rows = rows or model_rows(parameters, n_conditional_rows(target))
        variances = approximate_variances(conditional_information(parameters, rows), curvature)
    elif rows is not None:
        variances = fisher.inverse_diagonal(fisher.fisher_of_rows(rows, n), curvature)
    elif n <= _enumeration.MAX_VARIABLES:
        variances = fisher.inverse_diagonal(fisher.fisher_of_model(parameters), curvature)
    else:
        # Rare pairs need more rows than the data had, as far as that is affordable.
        n_rows = max(15 * n_parameters, min(1e6, 50_000 + 10 * target.n_samples, 2e12 / n**4))
        sampled = fisher.fisher_of_rows(model_rows(parameters, n_rows), n)
        sampled /= 1 - n_parameters / n_rows  # a sampled covariance's inverse is that too large
        variances = fisher.inverse_diagonal(sampled, curvature)
    return np.sqrt(variances / target.n_samples)

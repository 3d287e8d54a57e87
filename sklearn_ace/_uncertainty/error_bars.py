"""Standard errors of fields and couplings, by the route that the size allows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._input import Bits
from .._models import IsingModel, VaryingColumns
from .._objective import Objective, Penalty
from .._utils import enumeration, triangle
from . import fisher
from .conditional import approximate_variances, conditional_information
from .fisher import WeightedRows

_SEED = 0
_ROWS_AT_ONCE = 4096


class StandardErrors(NamedTuple):
    """The sampling errors of a fit's parameters."""

    fields: np.ndarray
    couplings: np.ndarray


def model_rows(parameters: np.ndarray, n_rows: float) -> Iterator[tuple[np.ndarray, None]]:
    """Rows drawn from a model with a fixed seed, in parts."""
    rows = IsingModel(*triangle.split(parameters)).sample(int(n_rows), _SEED).view(bool)
    return ((rows[top : top + _ROWS_AT_ONCE], None) for top in range(0, len(rows), _ROWS_AT_ONCE))


def n_conditional_rows(objective: Objective) -> float:
    """Enough rows for the conditional information, whose every row tells of every pair."""
    return max(4000, min(20_000, 2e9 / objective.n_variables**2))


def standard_errors(
    model: IsingModel,
    varying: VaryingColumns,
    penalty: Penalty,
    bits: Bits | None,
    weights: np.ndarray | None,
) -> StandardErrors:
    """The errors of all columns' parameters; infinite for a constant column."""
    n = len(model.fields)
    fields, couplings = np.full(n, np.inf), np.full((n, n), np.inf)
    if len(varying.columns):
        rows = None
        if bits is not None:
            rows = ((part[:, varying.columns], own) for part, own in bits.parts(weights))
        errors = _packed_errors(varying.parameters(model), varying.objective(penalty), rows)
        fields[varying.columns], couplings[varying.block] = triangle.split(errors)
    np.fill_diagonal(couplings, 0)
    return StandardErrors(fields, couplings)


def _packed_errors(
    parameters: np.ndarray, objective: Objective, rows: WeightedRows | None
) -> np.ndarray:
    """Packed standard errors, with χ from these rows or else from the model."""
    n, n_parameters = objective.n_variables, len(parameters)
    curvature = objective.penalty.curvature * objective.scales**2
    if n > fisher.MAX_VARIABLES:
        rows = rows or model_rows(parameters, n_conditional_rows(objective))
        variances = approximate_variances(conditional_information(parameters, rows), curvature)
    elif rows is not None:
        variances = fisher.inverse_diagonal(fisher.fisher_of_rows(rows, n), curvature)
    elif n <= enumeration.MAX_VARIABLES:
        variances = fisher.inverse_diagonal(fisher.fisher_of_model(parameters), curvature)
    else:
        # Rare pairs need more rows than the data had, as far as that is affordable.
        n_rows = max(15 * n_parameters, min(1e6, 50_000 + 10 * objective.n_samples, 2e12 / n**4))
        sampled = fisher.fisher_of_rows(model_rows(parameters, n_rows), n)
        sampled /= 1 - n_parameters / n_rows  # a sampled covariance's inverse is that too large
        variances = fisher.inverse_diagonal(sampled, curvature)
    return np.sqrt(variances / objective.n_samples)

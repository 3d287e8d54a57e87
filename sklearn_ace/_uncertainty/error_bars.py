"""Standard errors of fields and couplings, by the route that the size allows."""

from functools import cached_property

import numpy as np

from .._models import IsingModel
from .._montecarlo import Effort, Equilibrium
from .._objective import Objective, correlations
from .._utils import enumeration, triangle
from . import fisher
from .conditional import approximate_variances, conditional_information
from .fisher import WeightedRows

_SEED = 0
_ROWS_AT_ONCE = 4096
_HELD = 1e12  # a curvature that leaves a parameter no part in the others' errors
_CONFOUNDING = 1.25
_EFFORT, _SWEEPS_APART = Effort(4, 256, 64), 8


class ModelRows:
    """Rows drawn from a model with a fixed seed, in parts."""

    def __init__(self, parameters: np.ndarray, objective: Objective) -> None:
        self._parameters, self._means = parameters, objective.means

    def many(self, n_rows: float) -> WeightedRows:
        rows = IsingModel(*triangle.split(self._parameters)).sample(int(n_rows), _SEED).view(bool)
        return [
            (rows[top : top + _ROWS_AT_ONCE], None) for top in range(0, len(rows), _ROWS_AT_ONCE)
        ]

    def few(self) -> WeightedRows:
        """Enough for the conditional information, whose every row tells of every pair."""
        return self._few

    @cached_property
    def _few(self) -> WeightedRows:
        # Unlike `many`, these need not be independent, so one cheap annealing run serves.
        n_rows, rng = (
            max(2048, min(20_000, 2e9 / len(self._means) ** 2)),
            np.random.default_rng(_SEED),
        )
        equilibrium, parts = Equilibrium(self._parameters, self._means, _EFFORT, 1e-3, rng), []
        while n_rows > 0:
            equilibrium.run(_SWEEPS_APART)
            parts.append((rows := equilibrium.draw(rng), None))
            n_rows -= len(rows)
        return parts


def standard_errors(
    parameters: np.ndarray,
    objective: Objective,
    rows: WeightedRows | None,
    model_rows: ModelRows,
    largest_whole: int,
) -> np.ndarray:
    """Packed standard errors, with χ from these rows or else from the model.

    Past `largest_whole` variables, χ is approximated.
    """
    n, n_parameters = objective.n_bits, len(parameters)
    n_seen = np.maximum(objective.n_seen, 1e-100)
    curvature = np.minimum(objective.curvature * (objective.n_samples / n_seen), _HELD)
    if n > largest_whole:
        information = conditional_information(parameters, rows or model_rows.few())
        variances = approximate_variances(information, curvature)
    elif rows is not None:
        variances = fisher.inverse_diagonal(fisher.fisher_of_rows(rows, n), curvature)
    elif n <= enumeration.MAX_VARIABLES:
        variances = fisher.inverse_diagonal(fisher.fisher_of_model(parameters), curvature)
    else:
        # Rare pairs need more rows than the data had, as far as that is affordable.
        n_rows = max(15 * n_parameters, min(1e6, 50_000 + 10 * objective.n_samples, 2e12 / n**4))
        sampled = fisher.fisher_of_rows(model_rows.many(n_rows), n)
        sampled /= 1 - n_parameters / n_rows  # a sampled covariance's inverse is that too large
        variances = fisher.inverse_diagonal(sampled, curvature)
    if objective.coverage is not None:
        variances *= _confounding(objective)
    errors = np.where(objective.is_held, 0, np.sqrt(variances / n_seen))
    return np.where(objective.n_seen > 0, errors, np.inf)


def _confounding(objective: Objective) -> np.ndarray:
    """How much more variance a parameter has because the rows that show it lack other cells.

    With a share u of all cells seen, the exact information of small systems gives about
    u^(-1.25 R²), where R² is how well the other columns predict a pair's two, and twice that
    power for a field.
    """
    assert objective.coverage is not None
    n = objective.n_bits
    precision = np.linalg.inv(correlations(objective.frequencies) + 1e-6 * np.eye(n))
    own = precision.diagonal()
    without_partner = own[:, None] - precision**2 / own * (1 - np.eye(n))
    explained = (1 - 1 / without_partner).clip(0, 1)
    powers = triangle.join(2 * explained.diagonal(), (explained + explained.T) / 2)
    return objective.coverage[triangle.diagonal(n)].mean() ** (-_CONFOUNDING * powers)

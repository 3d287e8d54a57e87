"""The Bayesian choice of γ: the prior under which the data are most probable.

The paper's appendix needs log det(1 + χ/Γ). Here each coupling is taken on its own, as
measured with its conditional information, which needs no matrix of N² rows.
"""

from collections.abc import Callable

import numpy as np

from .._models import VaryingColumns
from .._montecarlo import Errors, Validator
from .._objective import Objective, Ridge
from .._refine import refine
from .._utils import triangle
from .conditional import conditional_information
from .error_bars import ModelRows

_MOST_ROUNDS = 6
_CLOSE_ENOUGH = 1.25


def prior_variance(
    varying: VaryingColumns, rng: np.random.Generator, report: Callable[[Errors], bool]
) -> tuple[float, bool]:
    """The most probable variance of the W_ij, and whether the search for it settled."""
    n_samples = varying.moments.n_samples
    gamma = Ridge.default_gamma(varying.means, n_samples)
    variance = 1 / (2 * n_samples * gamma)
    if len(varying.means) < 2:
        return variance, True
    for _ in range(_MOST_ROUNDS):
        objective = varying.objective(Ridge(Ridge.gamma_of_prior(variance, n_samples)))
        trial = refine(None, Validator(objective, 1.0, rng, varying.blank_rows), report)
        before, variance = variance, _most_probable(trial.parameters, objective)
        # Far below the noise, all priors give the same fit.
        low, high = sorted(np.array([before, variance]) + 0.05 / n_samples)
        if high < _CLOSE_ENOUGH * low:
            return variance, trial.errors.meet(1.0)
    return variance, False


def _most_probable(parameters: np.ndarray, objective: Objective) -> float:
    """The best prior variance, with the likelihood taken as Gaussian about this fit."""
    is_pair = objective.is_fitted_pair
    scales = objective.scales[is_pair]
    rows = ModelRows(parameters, objective).few()
    information = triangle.pack(conditional_information(parameters, rows).pairs)[is_pair]
    precision = objective.n_seen[is_pair] * information / scales**2
    # The likelihood's slope at W_ij = 0, with the present prior's shrinkage undone.
    slope = (
        parameters[is_pair]
        * scales
        * (precision + objective.n_samples * objective.penalty.curvature)
    )

    def log_evidence(variance: float) -> float:
        gain = 1 + variance * precision
        return float((slope**2 * variance / gain - np.log(gain)).sum())

    lowest = 1e-3 / objective.n_samples
    return float(max(np.geomspace(lowest, 100, int(12 * np.log(100 / lowest))), key=log_evidence))

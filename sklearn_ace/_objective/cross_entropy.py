"""The penalised cross-entropy: the moments of the columns that vary, and a penalty."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logit

from .._utils import triangle
from .penalty import Penalty


def coupling_scales(frequencies: np.ndarray) -> np.ndarray:
    """√(v_i v_j) for each coupling and 0 for each field, along the last axis."""
    n = triangle.side(frequencies.shape[-1])
    rows, columns = triangle.indices(n)
    means = frequencies[..., triangle.diagonal(n)]
    deviations = np.sqrt(means * (1 - means))
    return deviations[..., rows] * deviations[..., columns] * (rows != columns)


def correlations(frequencies: np.ndarray) -> np.ndarray:
    """The correlation matrix of packed frequencies, along the last axis."""
    n = triangle.side(frequencies.shape[-1])
    pairs = frequencies[..., triangle.positions(n)]
    p = pairs.diagonal(axis1=-2, axis2=-1)
    scale = (p * (1 - p)) ** -0.5
    return (pairs - p[..., None] * p[..., None, :]) * (scale[..., None] * scale[..., None, :])


@dataclass(frozen=True, eq=False)
class Objective:
    """Packed frequencies p_i and p_ij of B rows, with the penalty on couplings."""

    frequencies: np.ndarray
    n_samples: float
    penalty: Penalty

    @property
    def n_variables(self) -> int:
        return triangle.side(len(self.frequencies))

    @cached_property
    def means(self) -> np.ndarray:
        return self.frequencies[triangle.diagonal(self.n_variables)]

    @cached_property
    def scales(self) -> np.ndarray:
        return coupling_scales(self.frequencies)

    @cached_property
    def error_bars(self) -> np.ndarray:
        """The paper's δp_i and δc_ij, packed."""
        rows, columns = triangle.indices(self.n_variables)
        # Without the floor, a pair never seen together would have no error bar.
        rarest = min(1 / self.n_samples, 0.5)
        floored = np.clip(self.frequencies, rarest, 1 - rarest)
        bars = np.sqrt(floored * (1 - floored) / self.n_samples)
        p, dp = self.means, bars[triangle.diagonal(self.n_variables)]
        return bars + (rows != columns) * (p[rows] * dp[columns] + p[columns] * dp[rows])

    @property
    def has_mean_field(self) -> bool:
        """Without a penalty, mean field needs a correlation matrix that can be inverted."""
        if self.penalty.gamma > 0:
            return True
        return bool(np.linalg.eigvalsh(correlations(self.frequencies))[0] > 1e-10)

    def independent_model(self) -> np.ndarray:
        """The packed parameters of the best model without couplings."""
        parameters = np.zeros(len(self.frequencies))
        parameters[triangle.diagonal(self.n_variables)] = logit(self.means)
        return parameters

    def cross_entropy(self, parameters: np.ndarray, log_z: float) -> float:
        """The objective: log Z - h·p - Σ J_ij p_ij + penalty."""
        penalty = self.penalty.value(parameters * self.scales)
        return float(log_z - parameters @ self.frequencies + penalty)

"""The L1 penalty."""

import math

import numpy as np

from .._utils.compile import helper, kernel
from .._utils.parallel import LONGEST_CALL
from .penalty import Penalty, Pull

_TOLERANCE = 1e-11
_MOST_SWEEPS, _MOST_PASSES = 1000, 200


class Lasso(Penalty):
    """γ Σ |W_ij|: a Laplace prior, which sets weak couplings to exactly zero."""

    GAMMA_RANGE = 1.5, 0.02

    @property
    def coefficients(self) -> tuple[float, float]:
        return self.gamma, 0.0

    @staticmethod
    def default_gamma(means: np.ndarray, n_samples: float) -> float:
        """A coupling stays zero while the correlation left to explain is under γ.

        Noise in a correlation is at most 1/√B, and the largest of a variable's N
        correlations grows as √(log N).
        """
        return math.sqrt(math.log(max(len(means), 2)) / n_samples)

    @staticmethod
    def gamma_of_prior(variance: float, n_samples: float) -> float:
        return math.sqrt(2 / variance) / n_samples

    def mean_field(self, correlations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The graphical lasso, for stacks of matrices too small for scikit-learn's."""
        correlations = np.ascontiguousarray(correlations)
        n = correlations.shape[1]
        # A start within γ of the data that is positive definite even where they are not.
        shrinkage = min(self.gamma, 1)
        fitted = (1 - shrinkage) * correlations + shrinkage * np.eye(n)
        slopes, changes = np.zeros_like(fitted), np.ones(len(fitted))
        at_once = int(np.clip(LONGEST_CALL / n**3, 1, _MOST_SWEEPS))
        for _ in range(_MOST_SWEEPS // at_once):
            _graphical_lasso(correlations, self.gamma, at_once, fitted, slopes, changes)
            if changes.max() <= _TOLERANCE:
                break
        unexplained = np.maximum(1 - (slopes * fitted).sum(axis=2, keepdims=True), shrinkage)
        weights = slopes / unexplained
        return np.linalg.slogdet(fitted)[1] / 2, (weights + weights.swapaxes(1, 2)) / 2

    def pull(self) -> Pull:
        return _Friction(self.gamma)


class _Friction:
    """The method of multipliers: a spring about zero that slips at a force of γ.

    Each multiplier drifts to the force that holds its coupling at zero, if γ is enough.
    """

    curvature = 0.3
    _DRIFT = 0.2

    def __init__(self, gamma: float) -> None:
        self._gamma = gamma
        self._multipliers: np.ndarray | float = 0.0
        self._recent: np.ndarray | float = 0.0  # their mean over the last steps

    def force(self, weights: np.ndarray) -> np.ndarray:
        force = (self._multipliers + self.curvature * weights).clip(-self._gamma, self._gamma)
        self._multipliers += self._DRIFT * (force - self._multipliers)
        self._recent += (self._multipliers - self._recent) / 25
        return force

    def is_pinned(self, mean_weights: np.ndarray) -> np.ndarray:
        return np.abs(self._recent + self.curvature * mean_weights) <= self._gamma


@helper
def _regress(
    fitted: np.ndarray,
    wanted: np.ndarray,
    i: int,
    gamma: float,
    tolerance: float,
    slopes: np.ndarray,
    predicted: np.ndarray,
) -> None:
    """The lasso of variable i on the others, by coordinate descent from `slopes`."""
    n = len(slopes)
    for j in range(n):
        predicted[j] = 0.0
    for j in range(n):
        if slopes[j] != 0:
            for k in range(n):
                predicted[k] += slopes[j] * fitted[j, k]
    for _ in range(_MOST_PASSES):
        largest = 0.0
        for j in range(n):
            free = wanted[j] - predicted[j] + slopes[j]
            new = math.copysign(max(abs(free) - gamma, 0.0), free)
            change = new - slopes[j]
            if j != i and change != 0:
                slopes[j], largest = new, max(largest, abs(change))
                for k in range(n):
                    predicted[k] += change * fitted[j, k]
        if largest <= tolerance:
            break


@kernel
def _graphical_lasso(
    correlations: np.ndarray,
    gamma: float,
    n_sweeps: int,
    fitted: np.ndarray,
    slopes: np.ndarray,
    changes: np.ndarray,
) -> None:
    """Friedman, Hastie and Tibshirani's sweeps, until each fitted matrix stops changing."""
    n = correlations.shape[1]
    predicted = np.empty(n)
    for m in range(len(correlations)):
        own = fitted[m]
        for _ in range(n_sweeps):
            if changes[m] <= _TOLERANCE:
                break
            tolerance, changes[m] = 0.01 * min(changes[m], gamma), 0.0
            for i in range(n):
                _regress(own, correlations[m, i], i, gamma, tolerance, slopes[m, i], predicted)
                for j in range(n):
                    if j != i:
                        changes[m] = max(changes[m], abs(predicted[j] - own[i, j]))
                        own[i, j] = own[j, i] = predicted[j]

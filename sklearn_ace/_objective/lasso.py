"""The L1 penalty."""

import math

import numpy as np

from .._utils.compile import helper, kernel
from .._utils.parallel import LONGEST_CALL
from .pair_likelihoods import PairLikelihoods
from .penalty import Penalty
from .springs import Springs

_TOLERANCE = 1e-11
_MOST_SWEEPS, _MOST_PASSES = 1000, 200
_GRIP = 0.3  # of a pair's information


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
            if changes.max(initial=0) <= _TOLERANCE:
                break
        unexplained = np.maximum(1 - (slopes * fitted).sum(axis=2, keepdims=True), shrinkage)
        weights = slopes / unexplained
        return np.linalg.slogdet(fitted)[1] / 2, (weights + weights.swapaxes(1, 2)) / 2

    def springs(
        self, strengths: np.ndarray, scales: np.ndarray, likelihoods: PairLikelihoods
    ) -> Springs:
        forces, pulls = self.gamma * strengths * scales, likelihoods.pulls
        is_open = (likelihoods.couplings != 0) | (np.abs(pulls) >= forces)
        stiffness = np.where(is_open, _GRIP * likelihoods.information, np.inf)
        return Springs(stiffness, forces, pulls.clip(-forces, forces))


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

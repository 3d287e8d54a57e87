"""The penalty on couplings, in terms of W_ij = J_ij √(v_i v_j)."""

from dataclasses import dataclass

import numpy as np

from ._linalg import eigh_many


@dataclass(frozen=True)
class Penalty:
    """γ Σ W_ij²."""

    gamma: float

    @staticmethod
    def default_gamma(means: np.ndarray, n_samples: float) -> float:
        """The paper's choice: a Gaussian prior of variance 5 on a typical coupling."""
        p = float(means.mean()) if len(means) else 0.5
        return 1 / (10 * n_samples * (p * (1 - p)) ** 2)

    def value(self, weights: np.ndarray) -> float:
        """The penalty on these W_ij, each pair given once."""
        return self.gamma * float(weights @ weights)

    def slope(self, weights: np.ndarray) -> np.ndarray:
        """Its derivative, by which a fitted correlation falls short of the data's."""
        return 2 * self.gamma * weights

    def mean_field(self, correlations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Minimise -½ log det(1 - W) - ½ tr(W C) + penalty, for a stack of C.

        Returns the minima and the matrices W, whose diagonals mean nothing.
        """
        gamma = self.gamma
        values, vectors = eigh_many(correlations)
        # The larger root of m² - m(value - 2γ) = 2γ, in a form that does not cancel.
        shifted = values - 2 * gamma
        spread = np.sqrt(shifted**2 + 8 * gamma) + np.abs(shifted)
        m = np.where(shifted > 0, spread / 2, 4 * gamma / spread)
        w = 1 - 1 / m
        minima = (np.log(m) + 1 - m - gamma * w**2).sum(axis=1) / 2
        return minima, (vectors * w[:, None, :]) @ vectors.swapaxes(1, 2)

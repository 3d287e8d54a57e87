"""The L2 penalty."""

import numpy as np

from .._utils.linalg import eigh_many
from .pair_likelihoods import PairLikelihoods
from .penalty import Penalty
from .springs import Springs


class Ridge(Penalty):
    """γ Σ W_ij²: a Gaussian prior."""

    GAMMA_RANGE = 300, 0.3

    @property
    def coefficients(self) -> tuple[float, float]:
        return 0.0, self.gamma

    @staticmethod
    def default_gamma(means: np.ndarray, n_samples: float) -> float:
        """The paper's choice: a prior of variance 5 on a typical J_ij."""
        p = float(means.mean()) if len(means) else 0.5
        return 1 / (10 * n_samples * (p * (1 - p)) ** 2)

    @staticmethod
    def gamma_of_prior(variance: float, n_samples: float) -> float:
        return 1 / (2 * n_samples * variance)

    def mean_field(self, correlations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gamma = self.gamma
        values, vectors = eigh_many(correlations)
        # The larger root of m² - m(value - 2γ) = 2γ, in a form that does not cancel.
        shifted = values - 2 * gamma
        spread = np.sqrt(shifted**2 + 8 * gamma) + np.abs(shifted)
        m = np.where(shifted > 0, spread / 2, 4 * gamma / spread)
        w = 1 - 1 / m
        minima = (np.log(m) + 1 - m - gamma * w**2).sum(axis=1) / 2
        return minima, (vectors * w[:, None, :]) @ vectors.swapaxes(1, 2)

    def springs(
        self, strengths: np.ndarray, scales: np.ndarray, likelihoods: PairLikelihoods
    ) -> Springs:
        return Springs(self.curvature * strengths * scales**2)

"""What a penalty must tell the solver, the reference, validation and refinement."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .pair_likelihoods import PairLikelihoods
from .springs import Springs


@dataclass(frozen=True)
class Penalty(ABC):
    """A function of the standardised couplings W_ij = J_ij √(v_i v_j), of strength γ."""

    GAMMA_RANGE: ClassVar[tuple[float, float]]  # worth searching, as multiples of the default
    gamma: float

    @property
    @abstractmethod
    def coefficients(self) -> tuple[float, float]:
        """The a and b of the penalty Σ a |W_ij| + b W_ij²."""

    @staticmethod
    @abstractmethod
    def default_gamma(means: np.ndarray, n_samples: float) -> float:
        """The γ that suits variables with these means."""

    @staticmethod
    @abstractmethod
    def gamma_of_prior(variance: float, n_samples: float) -> float:
        """The γ that amounts to a prior of this variance on each W_ij."""

    @abstractmethod
    def mean_field(self, correlations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Minimise -½ log det(1 - W) - ½ tr(W C) + penalty, for a stack of C.

        Returns the minima and the matrices W, whose diagonals mean nothing.
        """

    @abstractmethod
    def springs(
        self, strengths: np.ndarray, scales: np.ndarray, likelihoods: PairLikelihoods
    ) -> Springs:
        """The penalty near this model. `strengths` multiply γ, and `scales` are the √(v_i v_j)."""

    @property
    def curvature(self) -> float:
        return 2 * self.coefficients[1]

    def value(self, weights: np.ndarray, multipliers: np.ndarray | float = 1.0) -> float:
        """The penalty on these W_ij, each pair given once."""
        linear, quadratic = self.coefficients
        multiplied = multipliers * weights
        return float(linear * np.abs(multiplied).sum() + quadratic * multiplied @ weights)

    def slope(self, weights: np.ndarray) -> np.ndarray:
        """Its derivative, by which a fitted correlation falls short of the data's."""
        return self.coefficients[0] * np.sign(weights) + self.curvature * weights

    def slack(self, weights: np.ndarray) -> np.ndarray:
        """How far from `slope` a kink at zero lets that shortfall be."""
        return self.coefficients[0] * (weights == 0)

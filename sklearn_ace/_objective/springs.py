"""Any penalty, in the form that refinement takes."""

from typing import NamedTuple

import numpy as np


class Springs(NamedTuple):
    """Near one model, a penalty adds Σ D J²/2 to minus the log-likelihood of all rows.

    A kink at zero is a spring that slips at some force. Its anchor then drifts to the force
    that holds the coupling at zero, if that is enough: the method of multipliers.
    """

    stiffness: np.ndarray  # the packed D; infinite where J is to stay zero
    slips_at: np.ndarray | None = None
    anchors: np.ndarray | None = None  # the forces at J = 0, to begin with
    fit_each_pair: bool = False  # so that weak couplings are held, however many there are


class Pull:
    """The force for each row that some of the springs exert, step by step."""

    _DRIFT, _AVERAGING = 0.2, 0.08

    def __init__(self, springs: Springs, positions: np.ndarray, n_samples: float) -> None:
        stiffness, slips_at, anchors, _ = springs
        self.curvature = stiffness[positions] / n_samples
        self._limits = None if slips_at is None else slips_at[positions] / n_samples
        self._anchors = np.zeros(0) if anchors is None else anchors[positions] / n_samples
        self._recent = np.copy(self._anchors)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        if self._limits is None:
            return self.curvature * values
        force = np.clip(self._anchors + self.curvature * values, -self._limits, self._limits)
        self._anchors += self._DRIFT * (force - self._anchors)
        self._recent += self._AVERAGING * (self._anchors - self._recent)
        return force

    def is_pinned(self, means: np.ndarray) -> np.ndarray:
        """Where a stage's mean differs from zero only by noise."""
        if self._limits is None:
            return np.zeros(len(means), bool)
        return np.abs(self._recent + self.curvature * means) < self._limits

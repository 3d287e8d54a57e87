"""An approximate inverse of the Fisher matrix F, which is never formed."""

import numpy as np

from .frames import DenseFrame, PairFrame
from .terms import Terms

_N_STIFF, _LANCZOS_STEPS = 8, 16


class Preconditioner:
    """Takes gradients to steps, through a frame T.

    What still stands out of TᵀFT, the few stiffest directions, is measured on samples and damped.
    """

    def __init__(self, terms: Terms, frame: PairFrame | DenseFrame, curvature: np.ndarray) -> None:
        self._terms, self._frame, self._curvature = terms, frame, curvature
        self._stiff = np.empty((0, frame.size), np.float32)
        self._damping = np.empty(0, np.float32)
        self._level = 1.0

    def step(self, gradient: np.ndarray, rate: float) -> np.ndarray:
        """A step that goes this share of the way to the minimum in the stiffest directions."""
        x = self._frame.whiten(gradient)
        x -= (self._damping * (self._stiff @ x)) @ self._stiff
        return self._frame.colour(x, rate / self._level)

    def adapt(self, words: np.ndarray, shares: np.ndarray, rng: np.random.Generator) -> None:
        """Find the stiffest directions on these packed rows, by Lanczos steps."""
        basis = np.zeros((_LANCZOS_STEPS, self._frame.size), np.float32)
        projected = np.zeros((_LANCZOS_STEPS, _LANCZOS_STEPS))
        x = rng.standard_normal(self._frame.size, np.float32)
        for k in range(_LANCZOS_STEPS):
            basis[k], known = x / np.linalg.norm(x), basis[: k + 1]
            x = self._frame.whiten(self._fisher(words, shares, self._frame.colour(basis[k], 1.0)))
            projected[k, : k + 1] = overlaps = known @ x
            x -= overlaps @ known
            x -= (known @ x) @ known  # once is not enough in single precision
            if np.linalg.norm(x) <= 1e-4 * np.linalg.norm(overlaps):
                break  # the directions are used up, and what is left is rounding error
        values, vectors = np.linalg.eigh(projected)
        self._level = level = max(values[-_N_STIFF - 1], 1.0)
        self._stiff = vectors[:, -_N_STIFF:].T.astype(np.float32) @ basis
        self._damping = (1 - level / np.maximum(values[-_N_STIFF:], level)).astype(np.float32)

    def _fisher(self, words: np.ndarray, shares: np.ndarray, step: np.ndarray) -> np.ndarray:
        changes = self._terms.log_weights(words, step)
        changes = (changes - np.vdot(changes, shares)) * shares
        return self._terms.sums(words, changes) + self._curvature * step

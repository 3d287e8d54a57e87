"""An approximate inverse of the Fisher matrix F, which is never formed."""

import numpy as np

from .._utils.compile import kernel
from .terms import Terms

_N_STIFF, _LANCZOS_STEPS = 8, 16


class Preconditioner:
    """Takes gradients to steps, through coordinates T in which F is nearly the identity.

    Each pair's term becomes s_i s_j - a s_i - b s_j, which in the pair's own table is
    uncorrelated with both variables, and is scaled by its spread there and its spring. On a
    tree that would leave the couplings uncorrelated. What still stands out of TᵀFT, the few
    stiffest directions, is measured on samples and damped.
    """

    def __init__(
        self, terms: Terms, frequencies: np.ndarray, curvature: np.ndarray, n_draws: np.ndarray
    ) -> None:
        self._terms, self._curvature, n = terms, curvature, terms.n_variables
        both, p, q = frequencies, frequencies[terms.first], frequencies[terms.second]
        n_draws = np.minimum(n_draws[terms.first], n_draws[terms.second])
        # A cell too rare to be counted well in one step must move slowly.
        cells = np.maximum([both, p - both, q - both, 1 - p - q + both], 0) + 1 / n_draws
        _, only_first, only_second, neither = inverses = 1 / cells
        variances = 1 / inverses.sum(axis=0)
        a, b = variances * (only_first + neither), variances * (only_second + neither)
        variances[:n] = both[:n] * (1 - both[:n]) + 1 / n_draws[:n]
        a[:n] = b[:n] = 0
        # How many parameters the data's noise moves, counting those on springs in part.
        self.n_effective = float(((variances / (variances + curvature)) ** 2).sum())
        gains = (variances + curvature) ** -0.5
        self._frame = (terms.first, terms.second, *np.array([a, b, gains], np.float32))
        self._n = n
        self._stiff = np.empty((0, len(terms)), np.float32)
        self._damping = np.empty(0, np.float32)
        self._level = 1.0

    def step(self, gradient: np.ndarray, rate: float) -> np.ndarray:
        """A step that goes this share of the way to the minimum in the stiffest directions."""
        x = self._whiten(gradient)
        x -= (self._damping * (self._stiff @ x)) @ self._stiff
        return self._colour(x, rate / self._level)

    def adapt(self, words: np.ndarray, shares: np.ndarray, rng: np.random.Generator) -> None:
        """Find the stiffest directions on these packed rows, by Lanczos steps."""
        basis = np.zeros((_LANCZOS_STEPS, len(self._terms)), np.float32)
        projected = np.zeros((_LANCZOS_STEPS, _LANCZOS_STEPS))
        x = rng.standard_normal(len(self._terms), np.float32)
        for k in range(_LANCZOS_STEPS):
            basis[k], known = x / np.linalg.norm(x), basis[: k + 1]
            x = self._whiten(self._fisher(words, shares, self._colour(basis[k], 1.0)))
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

    def _whiten(self, gradient: np.ndarray) -> np.ndarray:
        x = np.empty(len(gradient), np.float32)
        _whiten(self._frame, gradient, x)
        return x

    def _colour(self, x: np.ndarray, scale: float) -> np.ndarray:
        step = np.empty(len(x))
        _colour(self._frame, x, scale, self._n, step)
        return step


@kernel
def _whiten(frame: tuple[np.ndarray, ...], gradient: np.ndarray, x: np.ndarray) -> None:
    """Tᵀ."""
    first, second, a, b, gains = frame
    for t in range(len(x)):
        x[t] = gains[t] * (gradient[t] - a[t] * gradient[first[t]] - b[t] * gradient[second[t]])


@kernel
def _colour(
    frame: tuple[np.ndarray, ...], x: np.ndarray, scale: float, n: int, step: np.ndarray
) -> None:
    """T, times `scale`."""
    first, second, a, b, gains = frame
    for t in range(len(x)):
        step[t] = scale * gains[t] * x[t]
    for t in range(n, len(x)):
        step[first[t]] -= a[t] * step[t]
        step[second[t]] -= b[t] * step[t]

"""Coordinates in which Monte Carlo learning is well conditioned.

In standardised variables z = (s - p)/√v the log weight is a·z + ½ zᵀWz. A point is
one symmetric matrix, with W off the diagonal and a on it; so is a gradient.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logit

from .._objective import Objective, correlations
from .._utils import triangle
from .._utils.compile import kernel
from .._utils.parallel import map_on_threads, slices

_N_STIFF = 12
_LANCZOS_STEPS = 24
_RIDGE = 0.3  # keeps whitening from amplifying directions that the data lack
_FIELD_GAIN = 3.0
_ROWS_AT_ONCE = 512  # each band makes BLAS copy the whole of the other matrix


class Standardised:
    """The change of variables between an objective's packed form and points."""

    def __init__(self, objective: Objective) -> None:
        self.means = p = objective.means
        self.deviations = np.sqrt(p * (1 - p))
        self.scales = np.outer(self.deviations, self.deviations)
        self._frequencies = objective.frequencies
        self.correlations = correlations(objective.frequencies)

    def point(self, parameters: np.ndarray) -> np.ndarray:
        fields, couplings = triangle.split(parameters)
        point = couplings * self.scales
        drive = fields + couplings @ self.means - logit(self.means)
        np.fill_diagonal(point, drive * self.deviations)
        return point

    def couplings(self, point: np.ndarray) -> np.ndarray:
        couplings = point / self.scales
        np.fill_diagonal(couplings, 0)
        return couplings

    def model(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The fields and couplings at a point."""
        couplings, drive = self.couplings(point), point.diagonal() / self.deviations
        return logit(self.means) + drive - couplings @ self.means, couplings

    def shortfall(self, frequencies: np.ndarray) -> np.ndarray:
        """The data's ⟨z_i z_j⟩ and ⟨z_i⟩ less a model's: the log-likelihood's gradient."""
        missing, shortfall = self._frequencies - frequencies, np.empty_like(self.scales)
        of_means = missing[triangle.diagonal(len(self.means))]
        _standardise(missing, of_means, self.means, 1 / self.deviations, shortfall)
        return shortfall

    def rows(self, bits: np.ndarray) -> np.ndarray:
        return (bits - self.means.astype(np.float32)) / self.deviations.astype(np.float32)


@kernel
def _standardise(
    packed: np.ndarray, of_means: np.ndarray, p: np.ndarray, gain: np.ndarray, out: np.ndarray
) -> None:
    """Turn changes in ⟨s_i s_j⟩ and ⟨s_i⟩ into those in ⟨z_i z_j⟩ and ⟨z_i⟩."""
    for i in range(len(p)):
        row = packed[i * (i + 1) // 2 :]
        for j in range(i):
            centred = row[j] - of_means[i] * p[j] - p[i] * of_means[j]
            out[i, j] = out[j, i] = centred * gain[i] * gain[j]
        out[i, i] = of_means[i] * gain[i]


def off_diagonal(point: np.ndarray) -> np.ndarray:
    couplings = point.copy()
    np.fill_diagonal(couplings, 0)
    return couplings


def _by_bands(
    function: Callable[[slice], np.ndarray], n_rows: int, n_columns: int
) -> list[np.ndarray]:
    """Share matrix products among threads, in bands that do not depend on their number."""
    bands = slices(n_rows, min(8, 2 << (n_rows // _ROWS_AT_ONCE).bit_length()))
    return map_on_threads(function, bands, 0.06 * n_rows * n_columns**2)


def log_weight_changes(rows: np.ndarray, step: np.ndarray) -> np.ndarray:
    """How a step moves the log weight of each standardised row, about their mean."""
    half_couplings = off_diagonal(step) / 2

    def change(band: slice) -> np.ndarray:
        return np.einsum("bi,bi->b", rows[band] @ half_couplings + step.diagonal(), rows[band])

    changes = np.concatenate(_by_bands(change, *rows.shape))
    return changes - changes.mean()


class Preconditioner:
    """An approximate inverse of the Fisher matrix F, which is never formed.

    Whitening by the data's correlations, T, evens out most of F. What still stands out
    of TᵀFT, the few stiffest directions, is measured on samples and damped.
    """

    def __init__(self, frame: Standardised, curvature: float, n_draws: float) -> None:
        self._curvature = curvature  # of the penalty
        C = frame.correlations
        values, vectors = np.linalg.eigh(C)
        gains = np.sqrt((1 + _RIDGE) / (np.maximum(values, 0) + _RIDGE))
        self._whitener = ((vectors * gains) @ vectors.T).astype(np.float32)
        skew = (1 - 2 * frame.means) / frame.deviations
        variances = np.maximum(1 + np.outer(skew, skew) * C - C**2, 0)  # of z_i z_j
        # A pair too rare to be counted well must move slowly.
        variances += curvature + 1 / (n_draws * frame.scales**2)
        self._pair_gains = off_diagonal(np.maximum(variances, _RIDGE) ** -0.5).astype(np.float32)
        self._stiff = np.empty((0, C.size + len(C)), np.float32)
        self._damping = np.empty(0, np.float32)
        self._rate = 0.05

    def step(self, gradient: np.ndarray) -> np.ndarray:
        x = self._whiten(gradient.astype(np.float32))
        x -= (self._damping * (self._stiff @ x)) @ self._stiff
        return self._colour(np.float32(self._rate) * x)

    def adapt(self, rows: np.ndarray, rng: np.random.Generator) -> None:
        """Find the stiffest directions on these standardised rows, by Lanczos steps."""
        n = rows.shape[1]
        basis = np.zeros((_LANCZOS_STEPS, n * n + n), np.float32)
        projected = np.zeros((_LANCZOS_STEPS, _LANCZOS_STEPS))
        start = rng.standard_normal((n, n), np.float32)
        x = self._whiten(start + start.T)
        for k in range(_LANCZOS_STEPS):
            basis[k] = x / max(float(np.linalg.norm(x)), 1e-30)
            x = self._whiten(self._fisher(rows, self._colour(basis[k])))
            projected[k] = basis @ x
            for _ in range(2):  # once is not enough in single precision
                x -= (basis @ x) @ basis
        values, vectors = np.linalg.eigh(projected)
        level = max(values[-_N_STIFF - 1], 1.0)
        self._stiff = vectors[:, -_N_STIFF:].T.astype(np.float32) @ basis
        self._damping = (1 - level / np.maximum(values[-_N_STIFF:], level)).astype(np.float32)
        self._rate = 0.5 / level

    def _fisher(self, rows: np.ndarray, step: np.ndarray) -> np.ndarray:
        changes = log_weight_changes(rows, step) / len(rows)
        parts = _by_bands(lambda band: (rows[band].T * changes[band]) @ rows[band], *rows.shape)
        response = sum(parts, start=self._curvature * step)
        np.fill_diagonal(response, changes @ rows)
        return response

    def _sandwich(self, matrix: np.ndarray) -> np.ndarray:
        whitener = self._whitener
        return np.vstack(_by_bands(lambda band: whitener[band] @ matrix @ whitener, *matrix.shape))

    def _whiten(self, gradient: np.ndarray) -> np.ndarray:
        """Tᵀ, to a flat vector."""
        pairs = self._sandwich(self._pair_gains * gradient) * 0.5**0.5
        return np.append(pairs, _FIELD_GAIN * (self._whitener @ gradient.diagonal()))

    def _colour(self, x: np.ndarray) -> np.ndarray:
        """T, from a flat vector."""
        n = len(self._whitener)
        pairs = self._sandwich(x[:-n].reshape(n, n))
        step = self._pair_gains * (pairs + pairs.T) * 0.5**0.5
        np.fill_diagonal(step, _FIELD_GAIN * (self._whitener @ x[-n:]))
        return step

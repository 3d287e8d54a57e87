"""Coordinates T in which the Fisher matrix F is nearly the identity.

`whiten` is Tᵀ, for gradients, and `colour` is T, for steps.
"""

import numpy as np

from .._objective import correlations
from .._utils import triangle
from .._utils.compile import kernel
from .._utils.parallel import map_on_threads, slices
from .terms import Terms

_RIDGE = 0.3  # keeps whitening from amplifying directions that the data lack
_FIELD_GAIN = 3.0
_ROWS_AT_ONCE = 512  # each band makes BLAS copy the whole of the other matrix


class PairFrame:
    """For models in which springs hold most couplings. It costs no more than the terms do.

    Each pair's term becomes s_i s_j - a s_i - b s_j, which in the pair's own table is
    uncorrelated with both variables, and is scaled by its spread there and its spring. On a
    tree that would leave the couplings uncorrelated.
    """

    work = 0.0

    def __init__(
        self, terms: Terms, frequencies: np.ndarray, curvature: np.ndarray, n_draws: np.ndarray
    ) -> None:
        n = self._n = terms.n_bits
        self.size = len(terms)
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
        self._variances = variances

    def growth(self, before: np.ndarray, after: np.ndarray, n_rows: float) -> float:
        """The relative change in the size of all couplings, less three standard errors."""
        n = self._n
        weighted = n_rows * self._variances[n:] * after[n:]
        size = max(float(weighted @ after[n:]), 1.0)
        return abs(float(weighted @ (after - before)[n:])) / size - 3 / size**0.5

    def whiten(self, gradient: np.ndarray) -> np.ndarray:
        x = np.empty(len(gradient), np.float32)
        _whiten(self._frame, gradient, x)
        return x

    def colour(self, x: np.ndarray, scale: float) -> np.ndarray:
        step = np.empty(len(x))
        _colour(self._frame, x, scale, self._n, step)
        return step


class DenseFrame:
    """For models in which most couplings are free, and so stand in for each other.

    Standardised variables are whitened by the data's correlation matrix, at a cost of N³.
    """

    def __init__(
        self, terms: Terms, data: np.ndarray, curvature: np.ndarray, n_draws: np.ndarray
    ) -> None:
        n, first, second = terms.n_bits, terms.first, terms.second
        p, C = data[triangle.diagonal(n)], correlations(data)
        values, vectors = np.linalg.eigh(C)
        gains = np.sqrt((1 + _RIDGE) / (np.maximum(values, 0) + _RIDGE))
        self._whitener = ((vectors * gains) @ vectors.T).astype(np.float32)
        deviations = np.sqrt(p * (1 - p))
        skews, c = (1 - 2 * p) / deviations, C[first, second]
        squares = (deviations[first] * deviations[second]) ** 2
        variances = np.maximum(1 + skews[first] * skews[second] * c - c**2, 0)  # of z_i z_j
        variances += (curvature + 1 / np.minimum(n_draws[first], n_draws[second])) / squares
        a, b, gains = p[second], p[first], (2 * np.maximum(variances, _RIDGE) * squares) ** -0.5
        a[:n], b[:n], gains[:n] = 0, 0, _FIELD_GAIN / deviations
        self._frame = (first, second, *np.array([a, b, gains], np.float32))
        i, j = first[n:].astype(np.intp), second[n:].astype(np.intp)
        self._n, self._cells = n, (i * n + j, j * n + i)  # of each pair, in a flattened matrix
        self.size, self.work = n + n * n, 0.1 * n**3

    def whiten(self, gradient: np.ndarray) -> np.ndarray:
        n, x = self._n, np.empty(len(gradient), np.float32)
        _whiten(self._frame, gradient, x)
        pairs = np.zeros(n * n, np.float32)
        pairs[self._cells[0]] = pairs[self._cells[1]] = x[n:]
        return self._both_sides(x[:n], pairs)

    def colour(self, x: np.ndarray, scale: float) -> np.ndarray:
        n, step = self._n, np.empty(len(self._frame[0]))
        x = self._both_sides(x[:n], x[n:])
        x = np.append(x[:n], x[n:].take(self._cells[0]) + x[n:].take(self._cells[1]))
        _colour(self._frame, x, scale, n, step)
        return step

    def _both_sides(self, fields: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """W h and W J W, flattened. Threads share bands that do not depend on their number."""
        whitener, n, out = self._whitener, self._n, np.empty(self.size, np.float32)
        out[:n], matrix, product = whitener @ fields, pairs.reshape(n, n), out[n:].reshape(n, n)

        def multiply(band: slice) -> None:
            np.matmul(whitener[band] @ matrix, whitener, out=product[band])

        map_on_threads(
            multiply, slices(n, min(8, 2 << (n // _ROWS_AT_ONCE).bit_length())), 0.07 * n**3
        )
        return out


@kernel
def _whiten(frame: tuple[np.ndarray, ...], gradient: np.ndarray, x: np.ndarray) -> None:
    first, second, a, b, gains = frame
    for t in range(len(x)):
        x[t] = gains[t] * (gradient[t] - a[t] * gradient[first[t]] - b[t] * gradient[second[t]])


@kernel
def _colour(
    frame: tuple[np.ndarray, ...], x: np.ndarray, scale: float, n: int, step: np.ndarray
) -> None:
    first, second, a, b, gains = frame
    for t in range(len(x)):
        step[t] = scale * gains[t] * x[t]
    for t in range(n, len(x)):
        step[first[t]] -= a[t] * step[t]
        step[second[t]] -= b[t] * step[t]

"""The paper's reconstruction errors, with the sampler's noise taken out."""

import math
from typing import NamedTuple

import numpy as np

from .. import _triangle
from .._compile import kernel
from .._target import Target

# The bars on ε_p, ε_c and ε_max, in units of tol.
_BARS = np.array([1.0, 1.0, 2.0])


class Errors(NamedTuple):
    """ε_p, ε_c and ε_max, with bounds that allow for Monte Carlo noise."""

    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
    noise: float  # of the model's moments, in the data's error bars
    mixed: bool = True

    @property
    def worst(self) -> float:
        """The smallest tol that the estimates meet."""
        return float((self.values / _BARS).max())

    def surely_exceed(self, tol: float) -> bool:
        return bool((self.low > tol * _BARS).any())

    def are_resolved(self, tol: float) -> bool:
        """Whether the noise is small enough to compare them with tol."""
        return self.mixed and self.noise <= 0.3 * tol

    def meet(self, tol: float) -> bool:
        safely = bool((self.high <= 1.1 * tol * _BARS).all())
        return self.are_resolved(tol) and self.worst <= tol and safely


def errors_of(
    frequencies: np.ndarray, parameters: np.ndarray, target: Target, n_draws: float = np.inf
) -> Errors:
    """The errors of a model, from independent estimates (rows) of its packed frequencies.

    A single row is taken as exact. The penalty's known pull on c_ij is no error.
    """
    n, n_groups = target.n_variables, len(frequencies)
    shortfall = target.penalty.slope(parameters * target.scales) * target.scales
    products, variances, largest = np.zeros((2, n_groups)), np.zeros(2), np.zeros(3)
    _summarise(
        frequencies,
        np.ascontiguousarray(frequencies[:, _triangle.diagonal(n)].T),
        target.frequencies - shortfall,
        target.means,
        target.error_bars,
        math.sqrt(target.n_samples / n_draws),
        products,
        variances,
        largest,
    )
    n_terms = np.maximum([n, n * (n - 1) // 2], 1)
    products /= n_terms[:, None]
    squares = np.maximum(products.mean(axis=1), 0)
    margins = np.zeros(2)
    if n_groups > 1:  # the jackknife's standard error of a mean over pairs of groups
        margins = 2 * products.std(axis=1) * math.sqrt(n_groups - 1) / (n_groups - 2)
    largest /= max(1, math.sqrt(2 * math.log(max(_triangle.length(n), 1))))
    return Errors(
        values=np.append(np.sqrt(squares), largest[1]),
        low=np.append(np.sqrt(np.maximum(squares - 3 * margins, 0)), largest[0]),
        high=np.append(np.sqrt(squares + 2 * margins), largest[2]),
        noise=math.sqrt((variances / n_terms).max()),
    )


@kernel
def _summarise(
    frequencies: np.ndarray,
    means: np.ndarray,
    wanted: np.ndarray,
    wanted_means: np.ndarray,
    error_bars: np.ndarray,
    least_noise: float,
    products: np.ndarray,
    variances: np.ndarray,
    largest: np.ndarray,
) -> None:
    """Sum over the residuals of the p_i (first row) and of the c_ij (second row).

    products[:, g] gets group g's residual times the mean of the others', which noise
    does not bias as it would a square. `largest` gets low, middle and high estimates.
    """
    n_groups, entry = len(frequencies), 0
    residuals = np.empty(n_groups)
    per_other = 1 / max(n_groups - 1, 1)
    for i in range(len(means)):
        for j in range(i + 1):
            is_pair, total = int(j < i), 0.0
            offset = wanted[entry] - is_pair * wanted_means[i] * wanted_means[j]
            scale = 1 / error_bars[entry]
            for g in range(n_groups):
                connected = frequencies[g, entry] - is_pair * means[i, g] * means[j, g]
                residuals[g] = (connected - offset) * scale
                total += residuals[g]
            mean, variance = total / n_groups, 0.0
            for g in range(n_groups):
                others = (total - residuals[g]) * per_other if n_groups > 1 else total
                products[is_pair, g] += residuals[g] * others
                variance += (residuals[g] - mean) ** 2
            variance *= per_other / n_groups
            variances[is_pair] += variance
            noise = math.sqrt(variance)
            # A rare pair that no chain has shown yet seems free of noise.
            largest[0] = max(largest[0], abs(mean) - 5 * max(noise, least_noise))
            largest[1] = max(largest[1], abs(mean) - noise)
            largest[2] = max(largest[2], abs(mean))
            entry += 1

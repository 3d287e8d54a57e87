"""The paper's reconstruction errors, with the sampler's noise taken out."""

import math
from typing import NamedTuple

import numpy as np

from .._objective import Objective
from .._utils import triangle
from .._utils.compile import helper, kernel

# The bars on ε_p, ε_c and ε_max, in units of tol.
_BARS = np.array([1.0, 1.0, 2.0])
_SURELY_CORRELATED = 6  # standard deviations of the noise's own χ²


class Errors(NamedTuple):
    """ε_p, ε_c and ε_max, with bounds that allow for Monte Carlo noise."""

    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
    noise: float = 0.0  # of the model's moments, in the data's error bars
    margin: float = 0.0  # what that leaves in ε_p or ε_c, which average over many terms
    mixed: bool = True
    unexplained: float = 0.0  # see `unexplained_share`

    @property
    def worst(self) -> float:
        """The smallest tol that the estimates meet."""
        return float((self.values / _BARS).max())

    def surely_exceed(self, tol: float) -> bool:
        return bool((self.low > tol * _BARS).any())

    def likely_exceed(self, tol: float) -> bool:
        """True also where trying another model is cheaper than making sure."""
        is_sharp = self.margin <= 0.15 * tol and self.noise <= tol
        return self.surely_exceed(tol) or (is_sharp and self.worst > tol)

    def are_resolved(self, tol: float) -> bool:
        """Whether chains mixed, and their noise is small enough to compare with tol."""
        return self.mixed and self.noise <= 0.5 * tol

    def meet(self, tol: float) -> bool:
        safely = bool((self.high <= 1.2 * tol * _BARS).all())
        return self.are_resolved(tol) and self.worst <= tol and safely


def errors_of(
    frequencies: np.ndarray, parameters: np.ndarray, objective: Objective, n_draws: float = np.inf
) -> Errors:
    """The errors of a model, from independent estimates (rows) of its packed frequencies.

    A single row is taken as exact. The penalty's known pull on c_ij is no error.
    """
    n, n_groups = objective.n_bits, len(frequencies)
    shortfall, slack = objective.shortfall(parameters)
    products, largest = np.zeros((2, n_groups, n_groups)), np.zeros(3)
    forgiven = _summarise(
        frequencies,
        np.ascontiguousarray(frequencies[:, triangle.diagonal(n)]),
        objective.frequencies - shortfall,
        slack,
        objective.means,
        objective.error_bars,
        math.sqrt(objective.n_samples / n_draws),
        products,
        largest,
    )
    n_terms = np.maximum([n, int(np.count_nonzero(objective.is_fitted_pair))], 1)
    products /= n_terms[:, None, None]
    largest /= objective.largest_of_noise
    noises, margins = _noises(products)
    # Noise adds its variance to a mean square, so that much is taken out.
    added = noises**2 - [0, forgiven / n_terms[1]]
    values = np.sqrt(np.maximum(products.mean(axis=(1, 2)) - added, 0))
    return Errors(
        values=np.append(values, largest[1]),
        low=np.append(values - 2.5 * margins, largest[0]),
        high=np.append(np.hypot(values, margins) + 2 * margins, largest[2]),
        noise=float(noises.max()),
        margin=float(margins.max()),
    )


def unexplained_share(frequencies: np.ndarray, objective: Objective) -> float:
    """Of the data's correlation above sampling noise, how much a model leaves; 0 if there is none.

    ε_c cannot tell: it averages over all pairs, in error bars up to four times too wide. Products
    of two independent estimates (rows) of the frequencies carry no Monte Carlo noise.
    """
    is_fitted, n_samples = objective.is_fitted_pair, objective.n_samples
    # The extra row keeps chance meetings of rare events from outweighing all else.
    variances = objective.scales[is_fitted] ** 2 / n_samples
    weights = 1 / (variances + n_samples**-2)

    def covariances(packed: np.ndarray) -> np.ndarray:
        means = packed[triangle.diagonal(objective.n_bits)]
        return (packed - triangle.pack(np.outer(means, means)))[is_fitted]

    data, noise = covariances(objective.frequencies), weights @ variances
    half = len(frequencies) // 2
    first, second = (
        data - covariances(rows.mean(axis=0))
        for rows in (frequencies[: half or 1], frequencies[half:])
    )
    above_noise = weights @ data**2 - noise
    if above_noise < _SURELY_CORRELATED * math.sqrt(2 * noise + 1):
        return 0.0
    return float((weights @ (first * second) - noise) / above_noise)


def _noises(products: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """√tr Σ and (tr Σ²)^¼, Σ being the covariance of the groups' mean residuals.

    The second bounds the noise along any one direction, and so the noise in ε. They are
    equal if all terms fluctuate together, as near a critical point.
    """
    n_groups = products.shape[1]
    if n_groups == 1:
        return np.zeros(2), np.zeros(2)
    dof = n_groups - 1
    centred = products - products.mean(axis=1, keepdims=True)
    centred = (centred - centred.mean(axis=2, keepdims=True)) / (dof * n_groups)
    trace = np.maximum(centred.trace(axis1=1, axis2=2), 0)
    squares = (centred**2).sum(axis=(1, 2)) - trace**2 / dof
    unbiased = np.maximum(squares, 0) * dof**2 / ((dof - 1) * (dof + 2))
    return np.sqrt(trace), unbiased**0.25


@kernel
def _summarise(
    frequencies: np.ndarray,
    means: np.ndarray,
    wanted: np.ndarray,
    slack: np.ndarray,
    wanted_means: np.ndarray,
    error_bars: np.ndarray,
    least_noise: float,
    products: np.ndarray,
    largest: np.ndarray,
) -> float:
    """Sum products of the groups' residuals: for the p_i, and for the c_ij.

    `largest` gets a low, a middle and a high estimate of the largest mean residual.
    Returns the summed noise variance of the residuals that their slack made zero.
    """
    (n_groups, n), forgiven = means.shape, 0.0
    residuals = np.empty((n_groups, n))  # of one row of the triangle
    for i in range(n):
        first = i * (i + 1) // 2
        aims, bars = wanted[first:], error_bars[first:]
        for g in range(n_groups):
            own = frequencies[g, first:]
            for j in range(i):
                centring = means[g, i] * means[g, j] - wanted_means[i] * wanted_means[j]
                residuals[g, j] = (own[j] - aims[j] - centring) / bars[j]
            residuals[g, i] = (own[i] - aims[i]) / bars[i]
        for j in range(i + 1):
            if slack[first + j] == np.inf:  # a pair held at zero
                residuals[:, j] = 0.0
            mean, noise = _mean_and_noise(residuals, j)
            if slack[first + j] > 0:
                excused = math.copysign(min(abs(mean), slack[first + j] / bars[j]), mean)
                mean, forgiven = mean - excused, forgiven + (mean == excused) * noise**2
                for g in range(n_groups):
                    residuals[g, j] -= excused
            # A rare pair that no chain has shown yet seems free of noise.
            largest[0] = max(largest[0], abs(mean) - 5 * max(noise, least_noise))
            largest[1] = max(largest[1], abs(mean) - noise)
            largest[2] = max(largest[2], abs(mean))
        _add_products(residuals, i, products)
    return forgiven


@helper
def _mean_and_noise(residuals: np.ndarray, j: int) -> tuple[float, float]:
    n_groups, total, square = len(residuals), 0.0, 0.0
    for g in range(n_groups):
        total, square = total + residuals[g, j], square + residuals[g, j] ** 2
    mean = total / n_groups
    return mean, math.sqrt(max(square / n_groups - mean**2, 0) / max(n_groups - 1, 1))


@helper
def _add_products(residuals: np.ndarray, i: int, products: np.ndarray) -> None:
    for g in range(len(residuals)):
        for other in range(g + 1):
            of_means = products[0, g, other] + residuals[g, i] * residuals[other, i]
            of_pairs = products[1, g, other]
            for j in range(i):
                of_pairs += residuals[g, j] * residuals[other, j]
            products[0, g, other] = products[0, other, g] = of_means
            products[1, g, other] = products[1, other, g] = of_pairs

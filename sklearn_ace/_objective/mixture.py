"""A prior on couplings that mixes a point at zero with centred Gaussians.

This is adaptive shrinkage (M. Stephens, Biostatistics 18, 275, 2017), for the likelihood of a
two-by-two table.
"""

import math
from typing import NamedTuple

import numpy as np

from .._utils.compile import kernel
from .._utils.parallel import on_threads
from .pair_likelihoods import PairLikelihoods

# Pairs imagined in each component. They keep a lone strong edge possible, and settle in favour
# of zero what a few pairs cannot.
_AT_ZERO, _IN_EACH_GAUSSIAN = 1.0, 0.05
_LONGEST_STEP = 1.5  # up the exponential, where Newton's method would overshoot
WORK_PER_PAIR = 700.0


class Components(NamedTuple):
    """For each pair (row) under each component, the point at zero first."""

    modes: np.ndarray
    evidence: np.ndarray  # up to a factor for each pair

    def posterior_means(self, weights: np.ndarray) -> np.ndarray:
        return (self.evidence * self.modes) @ weights / (self.evidence @ weights)


def components(pairs: PairLikelihoods, variances: np.ndarray) -> Components:
    """Laplace's approximation to each posterior, with the likelihood widened by its noise."""
    modes, evidence = np.empty((2, len(pairs.pulls), len(variances) + 1))

    def fill(some: slice) -> None:
        J, g, m, s, noise, _ = pairs.of(some)
        _laplace(J, g / (1 + noise), m / (1 + noise), s, variances, modes[some], evidence[some])
        np.exp(evidence[some], out=evidence[some])

    on_threads(fill, len(modes), WORK_PER_PAIR * len(modes))
    return Components(modes, evidence)


def most_probable_weights(evidence: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The mixture's weights, from pairs that each stand for so many.

    Newton's method on their relative changes: EM takes thousands of steps to empty a component.
    """
    imagined = np.full(evidence.shape[1], _IN_EACH_GAUSSIAN)
    imagined[0] = _AT_ZERO
    weights, total = np.full(len(imagined), 1 / len(imagined)), counts.sum() + imagined.sum()
    roots = np.sqrt(counts)
    for _ in range(60):
        scaled = evidence * (roots / (evidence @ weights))[:, None]
        gradient = weights * (roots @ scaled - total) + imagined
        curvature = scaled.T @ scaled * np.outer(weights, weights)
        step = np.linalg.solve(curvature + np.diag(imagined + np.maximum(-gradient, 0)), gradient)
        weights *= 1 + step / max(1, -step.min() / 0.9)
        weights /= weights.sum()
        if gradient @ step < 1e-6 * total**0.5:
            break
    return weights


@kernel
def _laplace(
    couplings: np.ndarray,
    pulls: np.ndarray,
    information: np.ndarray,
    skews: np.ndarray,
    variances: np.ndarray,
    modes: np.ndarray,
    log_evidence: np.ndarray,
) -> None:
    for a in range(len(pulls)):
        J, g, m, s, own = couplings[a], pulls[a], information[a], skews[a], log_evidence[a]
        x, growth = 0.0, math.exp(min(-s * J, 50.0))
        modes[a, 0] = 0.0
        largest = own[0] = -g * J - m / s**2 * (growth - 1 + s * J)
        for k in range(len(variances)):  # each mode starts from the narrower one's
            precision = 1 / variances[k]
            for _ in range(60):
                slope, curvature = g - m / s * (growth - 1) - x * precision, m * growth + precision
                step = slope / curvature
                if slope * step < 0.01:
                    break
                x += min(step * s, _LONGEST_STEP) / s
                growth = math.exp(min(s * (x - J), 50.0))
            gain = g * (x - J) - m / s**2 * (growth - 1 - s * (x - J)) + slope * step / 2
            modes[a, k + 1] = x + step
            own[k + 1] = gain - (x * x * precision + math.log(curvature * variances[k])) / 2
            largest = max(largest, own[k + 1])
        for k in range(len(own)):
            own[k] = max(own[k] - largest, -60.0)

"""What the data say of each coupling on its own, about a model that nearly fits them."""

from typing import NamedTuple

import numpy as np

from .._utils import triangle
from .._utils.compile import helper, kernel
from .._utils.parallel import on_threads

_LEAST_SKEW = 1e-3  # Gaussian in effect, and safe to divide by


class PairLikelihoods(NamedTuple):
    """Packed arrays. Changing J by δ adds g δ - (m/s²)(e^(sδ) - 1 - sδ) to the log-likelihood.

    That is Gaussian where all four cells of the pair's table are full, and Poisson where one
    is nearly empty. It is summed over all B rows, and the pair's own fields follow the change.
    """

    couplings: np.ndarray  # J; the diagonal holds the fields
    pulls: np.ndarray  # g
    information: np.ndarray  # m; 0 on the diagonal
    skews: np.ndarray  # s
    noise: np.ndarray  # the variance that Monte Carlo adds to g, as a multiple of m
    rows_per_draw: float = 0.0

    @property
    def pulls_at_zero(self) -> np.ndarray:
        """The slope at J = 0, were the likelihood Gaussian."""
        return self.information * self.couplings + self.pulls

    def of(self, pairs: np.ndarray | slice) -> "PairLikelihoods":
        J, g, m, s, noise = (array[pairs] for array in self[:5])
        return PairLikelihoods(J, g, m, s, noise, self.rows_per_draw)

    def slopes_at(self, couplings: np.ndarray) -> np.ndarray:
        exponents = np.minimum(self.skews * (couplings - self.couplings), 50)
        return self.pulls - self.information / self.skews * np.expm1(exponents)


def pair_likelihoods(
    parameters: np.ndarray,
    model: np.ndarray,
    data: np.ndarray,
    n_seen: np.ndarray,
    n_samples: float,
    n_draws: float,
) -> PairLikelihoods:
    """From the packed frequencies of the data, and of so many draws from the model."""
    n = triangle.side(len(data))
    means = model[triangle.diagonal(n)], data[triangle.diagonal(n)]
    out, noise = np.zeros((3, len(data))), relative_noise(n_samples / n_draws, n_seen, n_samples)

    def fill(rows: slice) -> None:
        _fill(model, data, *means, n_seen, n_samples, 0.5 / n_draws, rows.start, rows.stop, out)

    on_threads(fill, n, 10.0 * len(data))
    return PairLikelihoods(parameters, out[0], out[1], out[2], noise, n_samples / n_draws)


def relative_noise(rows_per_draw: float, n_seen: np.ndarray, n_samples: float) -> np.ndarray:
    """Blank cells are drawn too, which adds noise while it leaves less information."""
    if not n_seen.strides[0]:  # the same for all
        return np.broadcast_to(rows_per_draw * (2 * n_samples / n_seen[0] - 1), n_seen.shape)
    return rows_per_draw * (2 * n_samples / np.maximum(n_seen, 1e-3) - 1)


@helper
def _inverse_cells(
    both: float, p: float, q: float, floor: float
) -> tuple[float, float, float, float]:
    return (
        1 / max(both, floor),
        1 / max(p - both, floor),
        1 / max(q - both, floor),
        1 / max(1 - p - q + both, floor),
    )


@kernel
def _fill(
    model: np.ndarray,
    data: np.ndarray,
    q: np.ndarray,
    p: np.ndarray,
    n_seen: np.ndarray,
    n_samples: float,
    unseen: float,
    first: int,
    last: int,
    out: np.ndarray,
) -> None:
    for i in range(first, last):
        row = i * (i + 1) // 2
        for j in range(i):
            floor = max(min(unseen, p[i] * (1 - p[i]) * p[j] * (1 - p[j])), 1e-18)
            # Errors in the means are the fields' to mend, so move the model's table onto the
            # data's as they would: at its own odds ratio, which leaves an empty cell empty.
            a, b, c, d = _inverse_cells(model[row + j], q[i], q[j], floor)
            moved = ((b + d) * (p[i] - q[i]) + (c + d) * (p[j] - q[j])) / (a + b + c + d)
            both = model[row + j] + moved
            a, b, c, d = _inverse_cells(both, p[i], p[j], floor)
            variance = 1 / (a + b + c + d)
            pull, information = n_samples * (data[row + j] - both), n_seen[row + j] * variance
            skew = (a * a + d * d - b * b - c * c) * variance**2
            if pull * skew < -information:  # as if a cell held fewer than no rows
                skew = -information / pull
            out[0, row + j], out[1, row + j] = pull, information
            out[2, row + j] = skew if abs(skew) > _LEAST_SKEW else _LEAST_SKEW
        out[2, row + i] = _LEAST_SKEW

"""Refuse frequencies that no table could have given.

A complete test is NP-hard. These are the conditions on up to three variables, and on
the covariance matrix as a whole.
"""

import numpy as np

from .._utils.checks import Names, label
from .._utils.compile import kernel

# Enough for frequencies printed with five decimals.
ROUNDING = 3e-5


def check_feasible(means: np.ndarray, pairs: np.ndarray, names: Names) -> None:
    """Raise a ValueError that names the variables at fault."""

    def refuse(problem: str, *variables: int) -> None:
        which = " and ".join(label(names, int(i)) for i in variables)
        raise ValueError(f"No data could give these frequencies: {problem.format(which)}.")

    outside = np.maximum(-means, means - 1)
    if outside.max() > ROUNDING:
        refuse("the mean of variable {} is not between 0 and 1", outside.argmax())
    mismatch = np.abs(pairs.diagonal() - means)
    if mismatch.max() > ROUNDING:
        refuse(
            "the diagonal of second_moments must equal the means, but not so for variable {} "
            "(pass p_ij, not a covariance)",
            mismatch.argmax(),
        )
    least, most = (np.maximum(means[:, None] + means - 1, 0), np.minimum.outer(means, means))
    outside = np.maximum(least - pairs, pairs - most)
    if outside.max() > ROUNDING:
        i, j = divmod(outside.argmax(), len(means))
        bounds = f"{least[i, j]:.6g} to {most[i, j]:.6g}"
        refuse(
            f"variables {{}} have p_ij = {pairs[i, j]:.6g}, but their means allow {bounds}", i, j
        )
    disagreement = means[:, None] + means - 2 * pairs
    for i in range(len(means)):
        j, k = _broken_triangle(disagreement, i, 6 * ROUNDING)
        if j >= 0:
            refuse("the pair frequencies of variables {} contradict each other", k, j, i)
    if np.linalg.eigvalsh(pairs - np.outer(means, means))[0] < -ROUNDING * np.sqrt(len(means)):
        refuse("their covariance matrix has a negative eigenvalue")


@kernel
def _broken_triangle(distance: np.ndarray, i: int, slack: float) -> tuple[int, int]:
    """Some k < j < i whose chances of differing are not those of three bits, or -1."""
    for j in range(i):
        a, from_i, from_j = distance[i, j], distance[i], distance[j]
        for k in range(j):
            b, c = from_i[k], from_j[k]
            if (a + b + c > 2 + slack) | (a > b + c + slack) | (abs(b - c) > a + slack):
                return j, k
    return -1, -1

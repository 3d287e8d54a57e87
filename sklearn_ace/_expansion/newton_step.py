"""Newton's step for a smooth objective plus kinks Σ kink_a |x_a|."""

import math

import numpy as np

from .._utils.compile import helper
from .._utils.linalg import factorise, solve_factorised

_ROUNDING, _RIGID = 1e-14, 1e40


@helper
def smooth_step(
    hessian: np.ndarray, gradient: np.ndarray, kinks: np.ndarray, step: np.ndarray
) -> None:
    """As `kinked_step`, where any kink holds its parameter in place. Overwrites `hessian`."""
    n = len(gradient)
    for a in range(n):
        step[a] = gradient[a]
        hessian[a, a] += _RIGID * kinks[a]
    factorise(hessian, n)
    solve_factorised(hessian, n, step)
    for a in range(n):
        step[a] *= kinks[a] == 0


@helper
def kinked_step(
    hessian: np.ndarray, gradient: np.ndarray, kinks: np.ndarray, x: np.ndarray, step: np.ndarray
) -> None:
    """Write into `step` x less the minimum of the quadratic model, from its lower triangle.

    Solve with signs fixed, stop at the first zero crossed, and free what is pulled.
    """
    n = len(gradient)
    work, free = np.empty((n + 4, n)), np.empty(n, np.int64)
    y, slope, sign, move = work[n], work[n + 1], work[n + 2], work[n + 3]
    for a in range(n):
        y[a], slope[a] = x[a], gradient[a]
        sign[a] = math.copysign(1.0, x[a]) if x[a] != 0 or kinks[a] == 0 else 0.0
    is_solved = False  # with the present signs
    for _ in range(20 * n):
        n_free = n_freed = 0
        for a in range(n):
            if is_solved and sign[a] == 0 and abs(slope[a]) > kinks[a] + _ROUNDING:
                sign[a], n_freed = -math.copysign(1.0, slope[a]), n_freed + 1
            if sign[a] != 0:
                free[n_free], move[n_free] = a, -slope[a] - kinks[a] * sign[a]
                for k in range(n_free + 1):
                    work[n_free, k] = hessian[a, free[k]]
                n_free += 1
        if is_solved and n_freed == 0:
            break
        factorise(work, n_free)
        solve_factorised(work, n_free, move)
        length = 1.0
        for k in range(n_free):
            if kinks[free[k]] > 0 and move[k] * sign[free[k]] < 0:
                length = min(length, abs(y[free[k]] / move[k]))
        is_solved = length == 1
        for k in range(n_free):
            a = free[k]
            for b in range(n):
                slope[b] += length * move[k] * hessian[max(a, b), min(a, b)]
            is_crossing = kinks[a] > 0 and move[k] * sign[a] < 0 and abs(y[a] / move[k]) <= length
            y[a] += length * move[k]
            if is_crossing:
                y[a] = sign[a] = 0.0
    for a in range(n):
        step[a] = x[a] - y[a]

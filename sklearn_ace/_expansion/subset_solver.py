"""Exact fits of small subsets of variables, by Newton's method."""

import math

import numpy as np

from .._objective import Penalty, coupling_scales
from .._utils import enumeration, triangle
from .._utils.compile import helper, kernel
from .._utils.enumeration import fill_probabilities, sum_over_supersets
from .._utils.sites import BINARY, Sites
from . import level_solver
from .newton_step import kinked_step, smooth_step

_MAX_STEPS = 200
_LONGEST_STEP = 3.0  # in any parameter: the quadratic model holds no further
_WILD = 100.0  # mean field guesses such couplings for duplicate columns
_LAST_STEP = 1e-5  # leaves an error of about its square
_ROUNDING = 1e-13
_HOLDING = 1e6  # a kink that no gradient, being a difference of frequencies, can leave


def work(size: int, sites: Sites = BINARY) -> float:
    """The counted work of one fit of so many bits."""
    if not sites.is_binary:
        return level_solver.work(size, sites)
    n = triangle.length(size)
    return 500 + 3.5 * (enumeration.work(size) + 4 * n**2 + n**3 / 30)


def fit_subsets(
    frequencies: np.ndarray,
    penalty: Penalty,
    guesses: np.ndarray,
    multipliers: np.ndarray | None = None,
    sites: Sites = BINARY,
) -> tuple[np.ndarray, np.ndarray]:
    """Minimise the penalised cross-entropy for each row of packed frequencies.

    Returns rows of packed parameters followed by the entropy, and whether each fit
    settled. One that did not has its minimum at infinity.
    """
    n_subsets, n_entries = frequencies.shape
    terms = np.empty((n_subsets, n_entries + 1))
    terms[:, :n_entries] = guesses
    size, scales = triangle.side(n_entries), coupling_scales(frequencies, sites)
    linear, quadratic = penalty.coefficients
    kinks, ridge = linear * scales, quadratic * scales**2
    if not sites.is_binary:
        assert multipliers is not None and not linear
        springs = np.where(np.isinf(multipliers), np.inf, 2 * ridge * multipliers.clip(max=1e100))
        return terms, level_solver.minimise(frequencies, springs, sites, terms)
    if multipliers is not None:
        is_held = np.isinf(multipliers)
        finite, terms[:, :n_entries][is_held] = np.where(is_held, 0, multipliers), 0
        kinks, ridge = np.where(is_held, _HOLDING, kinks * finite), ridge * finite
    settled = np.empty(n_subsets, bool)
    _fit_all(
        np.array(frequencies, order="C"),
        np.ascontiguousarray(np.stack([kinks, ridge], axis=1)),
        enumeration.masks(size),
        np.empty(1 << size),
        terms,
        settled,
        bool(linear) or None,
    )
    return terms, settled


@helper
def _cost(x: np.ndarray, target: np.ndarray, penalty: np.ndarray, weights: np.ndarray) -> float:
    """The objective at x. Leaves the states' probabilities in `weights`."""
    cost = fill_probabilities(x, weights)
    for a in range(len(target)):
        cost += penalty[0, a] * abs(x[a]) + x[a] * (penalty[1, a] * x[a] - target[a])
    return cost


@helper
def _keeps_guess(x: np.ndarray, target: np.ndarray, masks: np.ndarray, cost: float) -> bool:
    """If independent variables are a better start, they replace it."""
    independent, largest = 0.0, 0.0
    for a in range(len(masks)):
        largest = max(largest, abs(x[a]))
        if masks[a] & (masks[a] - 1) == 0:
            p = target[a]
            independent -= p * math.log(p) + (1 - p) * math.log1p(-p)
    if cost <= independent and largest < _WILD:
        return True
    for a in range(len(masks)):
        is_field = masks[a] & (masks[a] - 1) == 0
        x[a] = math.log(target[a] / (1 - target[a])) if is_field else 0.0
    return False


@kernel
def _fit_all(
    targets: np.ndarray,
    penalties: np.ndarray,
    masks: np.ndarray,
    weights: np.ndarray,
    terms: np.ndarray,
    settled: np.ndarray,
    is_lasso: bool | None,  # None and not False, so that numba never compiles that branch
) -> None:
    n = len(masks)
    hessian, scratch = np.empty((n, n)), np.empty((3, n))
    mean, gradient, step = scratch[0], scratch[1], scratch[2]
    for subset in range(len(targets)):
        x, target, penalty = terms[subset], targets[subset], penalties[subset]
        kinks, ridge = penalty[0], penalty[1]
        is_penalised = n > 1
        for a in range(n):
            is_penalised &= kinks[a] + ridge[a] > 0 or masks[a] & (masks[a] - 1) == 0
        cost = before = gain = length = 0.0
        longest, n_steps, is_guess = np.inf, 0, True
        while True:
            # Each further call of _cost would add half a second to the first fit's compilation.
            cost = _cost(x, target, penalty, weights)
            if is_guess:
                is_guess = False
                if not _keeps_guess(x, target, masks, cost):
                    continue
            if length > 1e-12 and cost > before - 1e-4 * length * gain + _ROUNDING:
                length /= 2
                for a in range(n):
                    x[a] += length * step[a]
                continue
            if (n_steps := n_steps + 1) > _MAX_STEPS:
                break
            sum_over_supersets(weights, 4)  # every moment up to the fourth, at once
            for a in range(n):
                mean[a] = weights[masks[a]]
                gradient[a] = mean[a] - target[a] + 2 * ridge[a] * x[a]
                for b in range(a + 1):
                    hessian[a, b] = weights[masks[a] | masks[b]] - mean[a] * mean[b]
                hessian[a, a] += 2 * ridge[a]
            if is_lasso is None:
                smooth_step(hessian, gradient, kinks, step)
            else:
                kinked_step(hessian, gradient, kinks, x, step)
            longest = gain = 0.0
            for a in range(n):
                longest = max(longest, abs(step[a]))
                gain += gradient[a] * step[a] + kinks[a] * (abs(x[a]) - abs(x[a] - step[a]))
            if longest > _LAST_STEP and not is_penalised and not gain > 1e-13 * longest**2:
                break  # nothing left to gain, yet still moving: off to infinity
            length, before = min(1.0, _LONGEST_STEP / longest), cost
            for a in range(n):
                x[a] -= length * step[a]
            if longest <= _LAST_STEP:
                cost -= gain / 2
                break
        x[n], settled[subset] = cost, longest < 1e-3

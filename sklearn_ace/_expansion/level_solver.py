"""Exact fits of small subsets of variables with many levels.

Two sites of a protein have 483 parameters, too many to factorise the Hessian. So Newton's steps
come from conjugate gradients, which need only sums over the states, and do not mind the gauge.
"""

import math

import numpy as np

from .._utils import triangle
from .._utils.compile import helper, kernel
from .._utils.level_enumeration import fill_log_weights, fill_probabilities, sum_pairs
from .._utils.sites import Sites

_MAX_STEPS, _MAX_PRODUCTS = 200, 200
_LONGEST_STEP = 3.0  # in any parameter: the quadratic model holds no further
_LAST_GAIN, _ROUNDING = 1e-12, 1e-13


def work(n_bits: int, sites: Sites) -> float:
    """The counted work of one fit."""
    return 50.0 * (5 * sites.n_states(n_bits) + 6 * triangle.length(n_bits))


def minimise(
    targets: np.ndarray, springs: np.ndarray, sites: Sites, terms: np.ndarray
) -> np.ndarray:
    """Improve each row of `terms`, guesses and then the entropy. Returns which fits settled.

    The penalty is Σ spring x² / 2, and an infinite spring holds its parameter at zero.
    """
    n_bits, is_free = triangle.side(targets.shape[1]), np.isfinite(springs)
    diagonal, independent = triangle.diagonal(n_bits), np.zeros(targets.shape)
    independent[:, diagonal] = sites.fields_for(targets[:, diagonal])
    problems = np.stack([targets, np.where(is_free, springs, 0), is_free, independent], axis=1)
    terms[:, :-1][~is_free], settled = 0, np.empty(len(terms), bool)
    states = np.empty((3, sites.n_states(n_bits)))
    _fit_all(np.ascontiguousarray(problems), sites.starts(n_bits), states, terms, settled)
    return settled


@helper
def _cost(x: np.ndarray, problem: np.ndarray, starts: np.ndarray, states: np.ndarray) -> float:
    """The objective at x. Leaves the states' probabilities in states[0]."""
    cost = fill_probabilities(x, starts, states[0], states[2])
    for a in range(problem.shape[1]):
        cost += x[a] * (problem[1, a] * x[a] / 2 - problem[0, a])
    return cost


@helper
def _covariances(x: np.ndarray, starts: np.ndarray, states: np.ndarray, out: np.ndarray) -> None:
    """Of each term with the log weight under x: the Fisher matrix times x."""
    chances, changes, mean = states[0], states[1], 0.0
    fill_log_weights(x, starts, changes, states[2])
    for state in range(len(chances)):
        mean += chances[state] * changes[state]
    for state in range(len(chances)):
        changes[state] = chances[state] * (changes[state] - mean)
    sum_pairs(changes, starts, out, states[2])


@helper
def _newton_step(
    x: np.ndarray, problem: np.ndarray, starts: np.ndarray, states: np.ndarray, vectors: np.ndarray
) -> float:
    """Write the step into vectors[0]. Returns twice what it promises to gain."""
    target, spring, is_free, n = problem[0], problem[1], problem[2], problem.shape[1]
    step, residual, scale = vectors[0], vectors[1], vectors[2]
    direction, product = vectors[3], vectors[4]
    for state in range(states.shape[1]):
        states[1, state] = states[0, state]
    sum_pairs(states[1], starts, product, states[2])
    size = gain = 0.0
    for a in range(n):
        residual[a] = target[a] - product[a] - spring[a] * x[a]
        scale[a] = is_free[a] / (max(product[a], 0.01 * target[a]) + spring[a] + 1e-200)
        step[a], direction[a] = 0.0, scale[a] * residual[a]
        size += residual[a] * direction[a]
    enough = max(size * min(0.01, math.sqrt(size)), 1e-24)
    for _ in range(_MAX_PRODUCTS):
        if size <= enough:
            break
        _covariances(direction, starts, states, product)
        curvature, before, size = 0.0, size, 0.0
        for a in range(n):
            product[a] += spring[a] * direction[a]
            curvature += product[a] * direction[a]
        if not curvature > 1e-13 * before:
            break
        length = before / curvature
        for a in range(n):
            step[a] += length * direction[a]
            residual[a] -= length * product[a]
            size += residual[a] ** 2 * scale[a]
        for a in range(n):
            direction[a] = scale[a] * residual[a] + size / before * direction[a]
        gain += length * before
    return gain


@kernel
def _fit_all(
    problems: np.ndarray,
    starts: np.ndarray,
    states: np.ndarray,
    terms: np.ndarray,
    settled: np.ndarray,
) -> None:
    n = problems.shape[2]
    vectors = np.empty((5, n))
    step = vectors[0]
    for subset in range(len(problems)):
        x, problem, n_unpenalised = terms[subset], problems[subset], 0.0
        independent = _cost(problem[3], problem, starts, states)
        is_good = _cost(x, problem, starts, states) <= independent
        for a in range(n):
            x[a] = x[a] if is_good else problem[3, a]
            n_unpenalised += problem[2, a] * (problem[1, a] == 0)
        cost, gain, longest = _cost(x, problem, starts, states), np.inf, 0.0
        for _ in range(_MAX_STEPS):
            gain, longest = _newton_step(x, problem, starts, states, vectors), 0.0
            for a in range(n):
                longest = max(longest, abs(step[a]))
            length, before = min(1.0, _LONGEST_STEP / longest), cost
            for a in range(n):
                x[a] += length * step[a]
            cost = _cost(x, problem, starts, states)
            while cost > before - 1e-4 * length * gain + _ROUNDING and length > 1e-12:
                length /= 2
                for a in range(n):
                    x[a] -= length * step[a]
                cost = _cost(x, problem, starts, states)
            if gain < _LAST_GAIN:
                break
        # Nothing left to gain, yet still moving, with no spring to stop it: off to infinity.
        is_finite = longest < 0.1 or n_unpenalised == starts[-1]
        x[n], settled[subset] = cost, gain < _LAST_GAIN and is_finite

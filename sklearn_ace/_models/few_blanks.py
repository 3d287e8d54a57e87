"""Exact sums over all that the blanks of a row could be."""

import math

import numpy as np

from .._utils import level_enumeration
from .._utils.compile import helper, kernel
from .._utils.enumeration import fill_probabilities


@helper
def _mean_product(chances: np.ndarray, factors: np.ndarray, scratch: np.ndarray) -> float:
    """The mean over states of the product of the factors of the variables that are on."""
    source = chances
    for b in range(len(factors) - 1, -1, -1):
        half, factor = 1 << b, factors[b]
        for state in range(half):
            scratch[state] = source[state] + factor * source[half + state]
        source = scratch
    return source[0]


@kernel
def enumerate_bits(
    rows: np.ndarray,
    couplings: np.ndarray,
    on: np.ndarray,
    blanks: np.ndarray,
    is_asked: np.ndarray,
    scratch: np.ndarray,
    log_weights: np.ndarray,
    odds: np.ndarray,
) -> None:
    """Add each row's log Z to its log weight, and turn its local fields into log odds."""
    n = len(couplings)
    own, parameters, factors = np.empty(n, np.intp), np.empty(528), np.empty(32)
    for row in rows:
        k = entry = 0
        for i in range(n):
            if blanks[row, i]:
                own[k], k = i, k + 1
                for b in range(k):
                    parameters[entry + b] = couplings[i, own[b]]
                entry += k
                parameters[entry - 1] = odds[row, i]
        chances = scratch[0, : 1 << k]
        log_weights[row] += fill_probabilities(parameters, chances)
        for i in range(n):
            if not is_asked[row, i]:
                continue
            sign = 1 - 2 * on[row, i]
            for b in range(k):
                factors[b] = (
                    own[b] != i if blanks[row, i] else math.exp(sign * couplings[i, own[b]])
                )
            mean = _mean_product(chances, factors[:k], scratch[1])
            if blanks[row, i]:
                odds[row, i] = math.log(max(1 - mean, 1e-300) / max(mean, 1e-300))
            else:
                odds[row, i] += sign * math.log(mean)


@helper
def _mean_over_levels(
    chances: np.ndarray, starts: np.ndarray, factors: np.ndarray, scratch: np.ndarray
) -> float:
    """As `_mean_product`, with a factor for each level."""
    source, size = chances, len(chances)
    for i in range(len(starts) - 2, -1, -1):
        size //= starts[i + 1] - starts[i]
        for state in range(size):
            scratch[state] = factors[starts[i]] * source[state]
        for level in range(1, starts[i + 1] - starts[i]):
            part, factor = source[level * size :], factors[starts[i] + level]
            for state in range(size):
                scratch[state] += factor * part[state]
        source = scratch
    return source[0]


@kernel
def enumerate_levels(
    starts: np.ndarray,
    rows: np.ndarray,
    couplings: np.ndarray,
    on: np.ndarray,
    blanks: np.ndarray,
    is_asked: np.ndarray,
    scratch: np.ndarray,
    log_weights: np.ndarray,
    odds: np.ndarray,
) -> None:
    """The same for one-hot bits, whose log odds are log-probabilities, up to a constant."""
    n = len(couplings)
    own, own_starts, factors = np.empty(n, np.intp), np.zeros(len(starts), np.intp), np.empty(n)
    for row in rows:
        k, n_sites, n_states = 0, 0, 1
        for i in range(len(starts) - 1):
            if blanks[row, starts[i]]:
                for bit in range(starts[i], starts[i + 1]):
                    own[k], k = bit, k + 1
                n_sites, n_states = n_sites + 1, n_states * (starts[i + 1] - starts[i])
                own_starts[n_sites] = k
        parameters, inner = np.empty(k * (k + 1) // 2), own_starts[: n_sites + 1]
        for a in range(k):
            for b in range(a + 1):
                value = odds[row, own[a]] if a == b else couplings[own[a], own[b]]
                parameters[a * (a + 1) // 2 + b] = value
        chances = scratch[0, :n_states]
        log_weights[row] += level_enumeration.fill_probabilities(
            parameters, inner, chances, scratch[1]
        )
        for i in range(len(starts) - 1):
            first, last, held = starts[i], starts[i + 1], starts[i]
            for bit in range(first, last):
                held = bit if on[row, bit] else held
            for bit in range(first, last if is_asked[row, first] else first):
                for b in range(k):
                    if blanks[row, bit]:
                        factors[b] = own[b] == bit or not first <= own[b] < last
                    else:
                        factors[b] = math.exp(couplings[bit, own[b]] - couplings[held, own[b]])
                mean = max(_mean_over_levels(chances, inner, factors, scratch[1]), 1e-300)
                odds[row, bit] = math.log(mean) + (0.0 if blanks[row, bit] else odds[row, bit])

"""Exact sums over all 2^N states. Bit i of a state's number is variable i."""

import math

import numpy as np

from . import triangle
from .bit_packing import popcount
from .compile import helper, kernel

MAX_VARIABLES = 20
_LARGEST_EXPONENT = 650.0  # of which a million still sum to a finite number


def masks(n: int) -> np.ndarray:
    """For each packed entry, the state in which only its variables are on."""
    rows, columns = triangle.indices(n)
    return ((1 << rows) | (1 << columns)).astype(np.uint32)


def work(n: int) -> float:
    """The counted work of one enumeration."""
    return (8 + 0.4 * n) * 2.0**n


def probabilities(parameters: np.ndarray) -> tuple[np.ndarray, float]:
    """The probability of each state, and log Z."""
    weights = np.empty(1 << triangle.side(len(parameters)))
    return weights, fill_probabilities(parameters, weights)


def states(numbers: np.ndarray, n: int) -> np.ndarray:
    """The rows of bits that these state numbers stand for."""
    return ((numbers[:, None] >> np.arange(n)) & 1).astype(bool)


@helper
def _build(parameters: np.ndarray, weights: np.ndarray, as_products: bool) -> None:
    """Write each state's log weight, or else its weight, which needs no exponential of its own."""
    weights[0] = 1.0 if as_products else 0.0
    known, i, row = 1, 0, 0
    while known < len(weights):
        # The states whose highest variable on is i: first the field that i feels.
        upper = weights[known:]
        upper[0] = math.exp(parameters[row + i]) if as_products else parameters[row + i]
        for j in range(i):
            with_j = upper[1 << j :]
            term = math.exp(parameters[row + j]) if as_products else parameters[row + j]
            for state in range(1 << j):
                with_j[state] = upper[state] * term if as_products else upper[state] + term
        for state in range(known):
            own, rest = upper[state], weights[state]
            upper[state] = own * rest if as_products else own + rest
        i += 1
        row += i
        known *= 2


@kernel
def fill_probabilities(parameters: np.ndarray, weights: np.ndarray) -> float:
    """Write each state's probability into `weights`, and return log Z."""
    n, bound, largest, total = 0, 0.0, 0.0, 0.0
    while 1 << n < len(weights):
        n += 1
    for a in range(n * (n + 1) // 2):
        bound += abs(parameters[a])
    as_products = n > 5 and bound < _LARGEST_EXPONENT  # a few states have fewer exponentials
    _build(parameters, weights, as_products)
    if not as_products:
        for state in range(len(weights)):
            largest = max(largest, weights[state])
        for state in range(len(weights)):
            weights[state] = math.exp(weights[state] - largest)
    for state in range(len(weights)):
        total += weights[state]
    scale = 1 / total
    for state in range(len(weights)):
        weights[state] *= scale
    return largest + math.log(total)


@kernel
def sum_over_supersets(weights: np.ndarray, order: int) -> None:
    """The zeta transform: weights[m] becomes the chance that all of m are on.

    It leaves out each m with more than `order` variables, which saves most of the work.
    """
    n_states, one = np.uint64(len(weights)), np.uint64(1)
    bit = n_states >> one
    while bit:
        block = np.uint64(0)
        while block < n_states:
            if np.int64(popcount(block)) > order:
                block += block & (~block + one)
                continue
            without, having = weights[block:], weights[block + bit :]
            for state in range(bit):
                without[state] += having[state]
            block += bit + bit
        bit >>= one

"""Exact sums over all 2^N states. Bit i of a state's number is variable i."""

import math

import numpy as np

from . import triangle
from .compile import kernel

MAX_VARIABLES = 20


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


@kernel
def fill_probabilities(parameters: np.ndarray, weights: np.ndarray) -> float:
    """Write each state's probability into `weights`, and return log Z."""
    weights[0] = 0.0
    known, i, row = 1, 0, 0
    while known < len(weights):
        # The states whose highest variable on is i: first the field that i feels.
        upper = weights[known:]
        upper[0] = parameters[row + i]
        for j in range(i):
            with_j, coupling = upper[1 << j :], parameters[row + j]
            for state in range(1 << j):
                with_j[state] = upper[state] + coupling
        for state in range(known):
            upper[state] += weights[state]
        i += 1
        row += i
        known *= 2
    largest = 0.0
    for state in range(known):
        if weights[state] > largest:
            largest = weights[state]
    total = 0.0
    for state in range(known):
        weights[state] = math.exp(weights[state] - largest)
        total += weights[state]
    scale = 1 / total
    for state in range(known):
        weights[state] *= scale
    return largest + math.log(total)


@kernel
def sum_over_supersets(weights: np.ndarray) -> None:
    """The zeta transform: weights[m] becomes the chance that all of m are on."""
    n_states, bit = np.uint64(len(weights)), np.uint64(1)
    while bit < n_states:
        block = np.uint64(0)
        while block < n_states:
            for state in range(block, block + bit):
                weights[state] += weights[state + bit]
            block += bit + bit
        bit += bit

"""Exact sums over all states of variables with any number of levels.

Variable i owns the bits from starts[i] to starts[i + 1]. In a state's number the first variable's
level changes fastest. Each sum costs a few operations for each state, however many terms there are.
"""

import math

import numpy as np

from .compile import helper, kernel


@helper
def fill_log_weights(
    parameters: np.ndarray, starts: np.ndarray, out: np.ndarray, scratch: np.ndarray
) -> None:
    """Write each state's log weight. `scratch` is as long as `out`."""
    out[0], known = 0.0, 1
    for i in range(len(starts) - 1):
        for bit in range(starts[i + 1] - 1, starts[i] - 1, -1):
            # The field that this level feels, in each state of the variables before it.
            row, size = parameters[bit * (bit + 1) // 2 :], 1
            scratch[0] = row[bit]
            for j in range(i):
                for other in range(starts[j + 1] - 1, starts[j] - 1, -1):
                    part, coupling = scratch[(other - starts[j]) * size :], row[other]
                    for state in range(size):
                        part[state] = scratch[state] + coupling
                size *= starts[j + 1] - starts[j]
            part = out[(bit - starts[i]) * known :]
            for state in range(known):
                part[state] = out[state] + scratch[state]
        known *= starts[i + 1] - starts[i]


@kernel
def fill_probabilities(
    parameters: np.ndarray, starts: np.ndarray, out: np.ndarray, scratch: np.ndarray
) -> float:
    """Write each state's probability, and return log Z."""
    fill_log_weights(parameters, starts, out, scratch)
    largest, total = -np.inf, 0.0
    for state in range(len(out)):
        largest = max(largest, out[state])
    for state in range(len(out)):
        out[state] = math.exp(out[state] - largest)
        total += out[state]
    for state in range(len(out)):
        out[state] /= total
    return largest + math.log(total)


@helper
def _fold(weights: np.ndarray, size: int, level: int) -> float:
    """Add the weights of the last variable's level to those of its first. Returns their sum."""
    part, total = weights[level * size :], 0.0
    for state in range(size):
        total += part[state]
    if level:
        for state in range(size):
            weights[state] += part[state]
    return total


@kernel
def sum_pairs(
    weights: np.ndarray, starts: np.ndarray, out: np.ndarray, scratch: np.ndarray
) -> None:
    """Write the packed total weight of the states with both bits on. This uses up `weights`."""
    out[:], known = 0.0, len(weights)
    for i in range(len(starts) - 2, -1, -1):
        known //= starts[i + 1] - starts[i]
        for bit in range(starts[i], starts[i + 1]):
            row, size = out[bit * (bit + 1) // 2 :], known
            part = weights[(bit - starts[i]) * known :]
            for state in range(known):
                scratch[state] = part[state]
            for j in range(i - 1, -1, -1):
                size //= starts[j + 1] - starts[j]
                for other in range(starts[j], starts[j + 1]):
                    row[other] = _fold(scratch, size, other - starts[j])
            row[bit] = _fold(weights, known, bit - starts[i])

"""Single flips for dense couplings between rare events, at a cost set by the events.

With x_i = 1 for a variable that is off its usual value, a chain's local fields are the sum of a
few rows of the couplings. So chains go one at a time, and lanes hold 64 variables. A variable
feels the old x of those after it and the new x of those before, as in any sweep.
"""

from typing import Any

import numpy as np

from .._utils.bit_packing import WORD, popcount
from .._utils.compile import helper, kernel
from .lanes import from_word, load, negatives, spread, store, total, where

_ONE = np.uint64(1)


@kernel
def fill_rows(moves: Any) -> None:
    """Write the couplings of the x, and then their fields, from the edges of the single flips."""
    _, _, bias, first_edge, neighbour, weight, usual, rows = moves
    n = len(usual)
    signs, matrix = np.empty(n, np.float32), rows.reshape((n + 1, -1))
    for i in range(n):
        signs[i] = -1.0 if usual[i] else 1.0
    for i in range(n):
        field, own = bias[i], matrix[i]
        for e in range(first_edge[i], first_edge[i + 1]):
            signed = weight[e] * signs[neighbour[e]]
            own[neighbour[e]] = np.float32(-2) * signs[i] * signed
            field += signed
        matrix[n, i] = signs[i] * field


@helper
def _lowest(word: Any) -> Any:
    return np.intp(popcount((word & (~word + _ONE)) - _ONE))


@helper
def _add_row(rows: np.ndarray, first: int, fields: np.ndarray, start: int, stop: int) -> None:
    for k in range(start, stop):
        store(fields, k, load(fields, k) + load(rows, first + k))


@helper
def flip_rare(
    usual: np.ndarray,
    rows: np.ndarray,
    base: np.ndarray,
    beta: float,
    bars: np.ndarray,
    words: np.ndarray,
    gap_changes: np.ndarray,
    fields: np.ndarray,
    by_chain: np.ndarray,
) -> None:
    """Offer each variable of 64 chains a flip. The last two arrays are scratch."""
    n, width = len(words), len(fields)
    by_chain[:] = 0
    for i in range(n):
        chains, words[i] = words[i] ^ usual[i], usual[i]
        while chains:
            by_chain[_lowest(chains), i // WORD] |= _ONE << np.uint64(i % WORD)
            chains &= chains - _ONE
    for chain in range(WORD):
        for k in range(width):
            store(fields, k, load(rows, n * width + k))
        for k in range(width):
            events = by_chain[chain, k]
            while events:
                first = (k * WORD + _lowest(events)) * width
                _add_row(rows, first, fields, 0, k)
                before = (events & (~events + _ONE)) - _ONE
                store(fields, k, load(fields, k) + where(before, load(rows, first + k)))
                events &= events - _ONE
        gain = spread(0.0)
        for k in range(width):
            old, field, own_base = from_word(by_chain[chain, k]), load(fields, k), load(base, k)
            bar = (spread(1.0) - old - old) * load(bars, chain * width + k) - own_base
            later, new = ~np.uint64(0) >> np.uint64(max((k + 1) * WORD - n, 0)), np.uint64(0)
            while True:
                events = later & negatives(bar - spread(beta) * (field - own_base))
                if not events:
                    break
                i, bit = k * WORD + _lowest(events), events & (~events + _ONE)
                later, new = later & ~(bit | (bit - _ONE)), new | bit
                field = field + where(later, load(rows, i * width + k))
                _add_row(rows, i * width, fields, k + 1, width)
                words[i] ^= _ONE << np.uint64(chain)
            gain = gain + (from_word(new) - old) * (field - own_base)
        gap_changes[chain] = total(gain)

"""The sampler's kernel for many levels: each variable in turn is drawn given all the others.

A chain feels one row of couplings from each neighbour, so short lanes add up all levels at once.
A variable's couplings then serve every chain while they are in cache.
"""

import math
from typing import Any

import numpy as np

from .._utils.bit_packing import WORD
from .._utils.compile import helper, kernel
from .._utils.sites import Sites
from .lanes import (
    SHORT,
    aligned_rows,
    aligned_zeros,
    load,
    load_short,
    negatives,
    spread,
    store,
    where,
)
from .sweep import draw_uniform


class HeatBath:
    """A model whose term t is on with bits first[t] and second[t], compiled for the sampler.

    The levels of a variable come in chunks of 16. Row c N + j of the table holds chunk c's
    couplings to bit j, or its fields if j is its variable's first bit.
    """

    grain = 8  # the fewest words of chains that pay for reading the table

    def __init__(self, first: np.ndarray, second: np.ndarray, n_bits: int, sites: Sites) -> None:
        starts, owners = sites.starts(n_bits), sites.owners(n_bits)
        n_chunks = -(-np.diff(starts) // SHORT)
        first_chunk, levels = np.r_[0, n_chunks.cumsum()], np.arange(n_bits) - starts[owners]
        are_linked = np.zeros((len(n_chunks),) * 2, bool)
        are_linked[owners[first], owners[second]] = True
        own, neighbour = np.nonzero(
            (are_linked | are_linked.T) & ~np.eye(len(n_chunks), dtype=bool)
        )
        first_neighbour = own.searchsorted(np.arange(len(starts)))
        self._table = aligned_zeros(first_chunk[-1] * n_bits, SHORT)
        self._graph = starts, first_chunk, first_neighbour, neighbour.astype(np.uint32)
        places = (first_chunk[owners] + levels // SHORT) * n_bits * SHORT + levels % SHORT
        self._terms = first, second, places, starts[owners]
        self.work = float(round(WORD * (n_chunks[own].sum() + 1.2 * n_bits + 6 * len(starts))))

    def updated(self, values: np.ndarray) -> "HeatBath":
        """With these values of its terms, which replace the last ones in place."""
        _fill(self._terms, values, self._table.reshape(-1))
        return self

    def sweep(self, *arrays: np.ndarray) -> None:
        """As `sweep.sweep`."""
        _sweep(self._graph, self._table, *arrays)


@kernel
def _fill(terms: Any, values: np.ndarray, table: np.ndarray) -> None:
    first, second, places, first_bit = terms
    for t in range(len(values)):
        i, j = first[t], second[t]
        if i == j:
            table[places[i] + SHORT * first_bit[i]] = values[t]
        else:
            table[places[i] + SHORT * j] = table[places[j] + SHORT * i] = values[t]


@helper
def _exp(x: Any) -> Any:
    """The float32 exponential of x ≤ 0, in a form that vectorises."""
    x = max(x, np.float32(-80))
    power = np.int32(x * np.float32(1 / math.log(2)) - np.float32(0.5))
    t = x - np.float32(power) * np.float32(math.log(2))
    tail = np.float32(1 / 6) + t * (np.float32(1 / 24) + t * np.float32(1 / 120))
    series = np.float32(1) + t * (np.float32(1) + t * (np.float32(0.5) + t * tail))
    return series * np.int32(np.int32(power + np.int32(127)) << np.int32(23)).view(np.float32)


@helper
def _read_ahead(table: np.ndarray, first: int, last: int, out: np.ndarray) -> None:
    """Bring rows into cache in order, which is many times quicker than as the chains need them."""
    total = load_short(table, first)
    for row in range(first + 1, last):
        total = total + load_short(table, row)
    store(out, 0, total)


@helper
def _add_rows(
    rows: np.ndarray, own_bit: int, neighbours: np.ndarray, on: np.ndarray, out: np.ndarray
) -> None:
    """For each chain, the fields plus the row of each neighbour's bit that is on."""
    for lane in range(0, WORD, 4):
        a = b = c = d = load_short(rows, own_bit)
        for k in range(len(neighbours)):
            j, at = neighbours[k], np.uint64(lane)
            a = a + load_short(rows, on[j, at])
            b = b + load_short(rows, on[j, at + np.uint64(1)])
            c = c + load_short(rows, on[j, at + np.uint64(2)])
            d = d + load_short(rows, on[j, at + np.uint64(3)])
        store(out, lane, a)
        store(out, lane + 1, b)
        store(out, lane + 2, c)
        store(out, lane + 3, d)


@helper
def _draw_bar(
    gaps: np.ndarray, base: np.ndarray, beta: Any, generator: np.ndarray, sums: np.ndarray
) -> None:
    """Write the running sums of the levels' weights, and then a point drawn in their range."""
    q = len(base)
    top, total = sums[q + 1], sums[q]
    store(sums, q + 1, spread(-np.inf))
    store(sums, q, spread(0.0))
    for a in range(q):
        own, field = sums[a], base[a]
        store(sums, a, spread(field) + spread(beta) * load(gaps, a))
        for lane in range(WORD):
            top[lane] = own[lane] if own[lane] > top[lane] else top[lane]
    for a in range(q):
        own = sums[a]
        for lane in range(WORD):
            own[lane] = _exp(own[lane] - top[lane])
        store(sums, q, load(sums, q) + load(sums, a))
        store(sums, a, load(sums, q))
    for lane in range(WORD):
        total[lane] *= draw_uniform(generator, lane)


@helper
def _choose(gaps: np.ndarray, sums: np.ndarray, free: Any, words: np.ndarray) -> Any:
    """Set the words of one variable, and sums[0] to its levels. Returns each chain's gain."""
    q, left = len(words), free
    gain = level = spread(0.0)
    for a in range(q):
        chosen = left if a == q - 1 else left & negatives(load(sums, q) - load(sums, a))
        gain = gain + where(chosen, load(gaps, a)) - where(words[a] & free, load(gaps, a))
        words[a], left = (words[a] & ~free) | chosen, left & ~chosen
        level = level + where(words[a], spread(np.float32(a)))
    store(sums, 0, level)
    return gain


@kernel
def _sweep(
    graph: Any,
    table: np.ndarray,
    base: np.ndarray,
    betas: np.ndarray,
    words: np.ndarray,
    generators: np.ndarray,
    free: np.ndarray,
    history: np.ndarray,
    gap_changes: np.ndarray,
) -> None:
    starts, first_chunk, first_neighbour, neighbour = graph
    (n_words, n), n_sites, widest = words.shape, len(starts) - 1, 0
    for i in range(n_sites):
        widest = max(widest, starts[i + 1] - starts[i])
    on, local = np.empty((n_words, n_sites, WORD), np.uint16), aligned_rows(WORD, SHORT)
    gaps, sums = aligned_rows(widest, WORD), aligned_rows(widest + 2, WORD)
    for t in range(-1, len(betas)):  # the first round moves nothing, and reads the levels
        for i in range(n_sites):
            first, last = starts[i], starts[i + 1]
            neighbours = neighbour[first_neighbour[i] : first_neighbour[i + 1]]
            if t >= 0 and 4 * len(neighbours) > n_sites:
                _read_ahead(table, first_chunk[i] * n, first_chunk[i + 1] * n, local)
            for b in range(n_words):
                moving = free[b, first] if free.shape[1] else ~np.uint64(0)
                moving = moving if t >= 0 else np.uint64(0)
                if moving:
                    for a in range(last - first):
                        if a % SHORT == 0:
                            rows = table[(first_chunk[i] + a // SHORT) * n :]
                            _add_rows(rows, first, neighbours, on[b], local)
                        for lane in range(WORD):
                            gaps[a, lane] = local[lane, a % SHORT] - base[first + a]
                    _draw_bar(gaps, base[first:last], betas[t], generators[b], sums)
                gain = _choose(gaps, sums, moving, words[b, first:last])
                for lane in range(WORD):
                    on[b, i, lane] = first + np.int32(sums[0, lane])
                if t >= 0:
                    store(gap_changes[b], t, gain + load(gap_changes[b], t) if i else gain)
                    for bit in range(first, last):
                        history[b, t, bit] = words[b, bit]

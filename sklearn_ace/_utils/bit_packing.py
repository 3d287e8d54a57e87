"""Rows of bits packed 64 to a word, and their pair counts."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from . import triangle
from .compile import kernel
from .parallel import on_threads

WORD = 64
_WORDS_AT_ONCE = 128  # of each column, so that a few hundred columns stay in cache


def _popcount(_: Any, word: Any) -> Any:
    return types.uint64(types.uint64), lambda _, builder, __, args: builder.ctpop(*args)


popcount: Any = intrinsic(_popcount)


def pack_rows(bits: np.ndarray) -> np.ndarray:
    """Bit r of word [w, i] is bits[64 w + r, i]. Rows past the end count as zeros."""
    words = np.zeros((-(-len(bits) // WORD), bits.shape[1]), np.uint64)
    _pack(np.require(bits, bool, ["C", "W"]), words)
    return words


def unpack_rows(words: np.ndarray) -> np.ndarray:
    """The inverse of `pack_rows`."""
    bits = np.empty((len(words) * WORD, words.shape[1]), bool)
    _unpack(np.ascontiguousarray(words), bits)
    return bits


@kernel
def _pack(bits: np.ndarray, words: np.ndarray) -> None:
    for row in range(len(bits)):
        source, target, shift = bits[row], words[row // WORD], np.uint64(row % WORD)
        for i in range(len(source)):
            target[i] |= np.uint64(source[i]) << shift


@kernel
def _unpack(words: np.ndarray, bits: np.ndarray) -> None:
    for row in range(len(bits)):
        source, target, shift = words[row // WORD], bits[row], np.uint64(row % WORD)
        for i in range(len(source)):
            target[i] = (source[i] >> shift) & np.uint64(1)


def add_row_counts(bits: np.ndarray, weights: np.ndarray | None, counts: np.ndarray) -> None:
    """Add, for each j ≤ i, the weight of the rows with both on to packed `counts`."""
    if weights is None:
        add_pair_counts(pack_rows(bits), 1.0, counts)
    else:
        counts += triangle.pack((bits.T * weights) @ bits)


def counting_work(n_words: int, n_bits: int) -> float:
    """The counted work of `add_pair_counts`."""
    return 0.15 * n_bits**2 * (n_words + 12)


def count_pairs_by_group(words: np.ndarray, weights: np.ndarray, counts: np.ndarray) -> float:
    """`add_pair_counts` for each group of words, on threads. Returns the counted work."""

    def count(groups: slice) -> None:
        for g in range(len(words))[groups]:
            add_pair_counts(words[g], weights[g], counts[g])

    work = len(words) * counting_work(*words.shape[1:])
    on_threads(count, len(words), work)
    return work


@kernel
def add_pair_counts(words: np.ndarray, weight: float, counts: np.ndarray) -> None:
    """Add, for each j ≤ i, `weight` times the rows with both on to packed `counts`."""
    n_words, n = words.shape
    columns = np.empty((n, min(n_words, _WORDS_AT_ONCE)), np.uint64)
    for first in range(0, n_words, _WORDS_AT_ONCE):
        width = min(_WORDS_AT_ONCE, n_words - first)
        for w in range(width):
            for i in range(n):
                columns[i, w] = words[first + w, i]
        entry = 0
        for i in range(n):
            for j in range(i + 1):
                both = np.uint64(0)
                for w in range(width):
                    both += popcount(columns[i, w] & columns[j, w])
                counts[entry] += weight * np.int64(both)
                entry += 1

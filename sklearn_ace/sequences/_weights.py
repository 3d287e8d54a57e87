"""Weights that keep a crowd of close relatives from counting as many observations."""

import math
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from .._input import level_codes
from .._utils.bit_packing import pack_rows, popcount
from .._utils.compile import kernel
from .._utils.parallel import on_threads, workers


def sequence_weights(X: Any, identity: float = 0.8) -> np.ndarray:
    """One over the number of rows that are this much like each row, itself included.

    Parameters
    ----------
    X : array-like or data frame of shape (n_sequences, n_sites), or list of str
        Levels of any kind. Two gaps match, and so do two blanks.
    identity : float, default=0.8
        Rows are alike if they match in at least this share of the sites.

    Returns
    -------
    weights : ndarray of shape (n_sequences,)
        To pass as `sample_weight`. Their sum is the effective number of sequences.

    Examples
    --------
    >>> from sklearn_ace.sequences import sequence_weights
    >>> sequence_weights(["ACDEF", "ACDEW", "GHIKL"])
    array([0.5, 0.5, 1. ])
    """
    check_scalar(identity, "identity", Real, min_val=0, max_val=1)
    if isinstance(X, list | tuple | np.ndarray) and all(isinstance(row, str) for row in X):
        if odd := [k for k, row in enumerate(X) if len(row) != len(X[0])]:
            raise ValueError(
                f"Sequence {odd[0]} has {len(X[odd[0]])} sites, but the first has {len(X[0])}."
            )
        X = [list(row) for row in X]
    codes = level_codes(X) + 1
    n_rows, n_sites = codes.shape
    # One word holds one binary digit of the codes of 64 sites.
    digits = range(max(1, int(codes.max()).bit_length()))
    words = np.stack([pack_rows(codes.T >> k & 1) for k in digits], axis=1)
    most_changes = n_sites - math.ceil(identity * n_sites - 1e-9)
    counts = np.empty(n_rows)

    def count(rows: slice) -> None:
        _count_alike(words, rows.start, rows.stop, most_changes, counts)

    with workers():
        on_threads(count, n_rows, 0.2 * n_rows * words.size)
    return 1 / counts


@kernel
def _count_alike(
    words: np.ndarray, first: int, last: int, most_changes: int, counts: np.ndarray
) -> None:
    n_words, n_digits, n_rows = words.shape
    differ, changes = np.empty(512, np.uint64), np.empty(512, np.int64)
    counts[first:last] = 0
    for top in range(0, n_rows, 512):  # so many rows stay in cache
        height = min(512, n_rows - top)
        for row in range(first, last):
            changes[:] = 0
            for w in range(n_words):
                differ[:] = 0
                for k in range(n_digits):
                    own, others = words[w, k, row], words[w, k, top:]
                    for other in range(height):
                        differ[other] |= own ^ others[other]
                for other in range(height):
                    changes[other] += np.int64(popcount(differ[other]))
            n_alike = 0
            for other in range(height):
                n_alike += changes[other] <= most_changes
            counts[row] += n_alike

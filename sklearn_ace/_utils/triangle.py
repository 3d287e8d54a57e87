"""The packed form of parameters and frequencies.

A symmetric matrix is kept as its lower triangle, row by row: entry (i, j), j ≤ i,
stands at i(i + 1)/2 + j. Fields and means lie on the diagonal, couplings and pair
frequencies off it, so that h·p + Σ J_ij p_ij is one dot product.
"""

import math
from functools import lru_cache

import numpy as np


def length(n: int) -> int:
    """The number of entries for n variables."""
    return n * (n + 1) // 2


def side(n_entries: int) -> int:
    """The number of variables that have this many entries."""
    return math.isqrt(2 * n_entries)


@lru_cache(maxsize=32)
def indices(n: int) -> tuple[np.ndarray, np.ndarray]:
    """The row and column of each entry."""
    rows, columns = np.tril_indices(n)
    return rows.astype(np.int32), columns.astype(np.int32)


def positions(n: int) -> np.ndarray:
    """A matrix of where each entry stands."""
    i = np.arange(n)
    row = np.maximum.outer(i, i)
    return row * (row + 1) // 2 + np.minimum.outer(i, i)


def diagonal(n: int) -> np.ndarray:
    """Where the diagonal entries stand."""
    i = np.arange(n)
    return i * (i + 3) // 2


def pack(matrix: np.ndarray) -> np.ndarray:
    """The packed form of a symmetric matrix."""
    return matrix[np.tri(len(matrix), dtype=bool)]


def unpack(entries: np.ndarray) -> np.ndarray:
    """The symmetric matrix of a packed form."""
    n = side(len(entries))
    lower = np.tri(n, dtype=bool)
    matrix = np.empty((n, n), entries.dtype)
    matrix[lower] = matrix.T[lower] = entries
    return matrix


def join(fields: np.ndarray, couplings: np.ndarray) -> np.ndarray:
    """Fields and couplings as one packed vector."""
    parameters = pack(couplings)
    parameters[diagonal(len(fields))] = fields
    return parameters


def split(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fields and couplings in a packed vector."""
    couplings = unpack(parameters)
    fields = couplings.diagonal().copy()
    np.fill_diagonal(couplings, 0)
    return fields, couplings

"""The order of numbers in our files: a line for each variable, then for each pair, row by row."""

from collections.abc import Callable, Sequence
from itertools import combinations, pairwise

import numpy as np
from scipy.spatial.distance import squareform

Lines = Sequence[Sequence[float]]


def to_lines(singles: np.ndarray, pairs: np.ndarray, widths: np.ndarray) -> list[list[float]]:
    """From a vector and a matrix in which each variable has so many entries."""
    if (widths == 1).all():
        return np.r_[singles, squareform(pairs, checks=False)][:, None].tolist()
    blocks = _blocks(widths)
    return [singles[a].tolist() for a in blocks] + [
        pairs[a, b].ravel().tolist() for a, b in combinations(blocks, 2)
    ]


def from_lines(
    lines: Lines, n: int, place: Callable[[int], str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The inverse, for n variables. `place` names a line in a message."""
    lengths = np.fromiter(map(len, lines), int, len(lines))
    widths, (first, second) = lengths[:n], np.triu_indices(n, 1)
    if len(wrong := np.flatnonzero(lengths[n:] != widths[first] * widths[second])):
        k = wrong[0]
        raise ValueError(
            f"{place(n + k)} has {lengths[n + k]} numbers, but variables {first[k]} and "
            f"{second[k]} need {widths[first[k]]} × {widths[second[k]]}."
        )
    if (widths == 1).all():
        values = np.ravel(lines).astype(float)
        return values[:n], squareform(values[n:]), widths
    pairs = np.zeros((widths.sum(),) * 2)
    for (a, b), line in zip(combinations(_blocks(widths), 2), lines[n:], strict=True):
        pairs[a, b] = np.reshape(line, pairs[a, b].shape)
    return np.concatenate(lines[:n], dtype=float), pairs + pairs.T, widths


def _blocks(widths: np.ndarray) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.r_[0, widths.cumsum()].tolist())]

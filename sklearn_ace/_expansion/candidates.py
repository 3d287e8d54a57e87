"""The construction rules: which clusters one larger deserve to be computed."""

from typing import Any

import numpy as np

from .._utils.compile import helper, kernel
from .._utils.parallel import on_threads
from .cluster_table import MISSING, ClusterTable, slot_of


def new_candidates(
    table: ClusterTable, size: int, theta: float, strict: bool, limit: int
) -> tuple[np.ndarray, np.ndarray]:
    """Members and parents of the missing unions of clusters of `size` selected at Θ.

    A candidate needs all its parents selected if `strict`, else two. Gives up once it
    has found more than `limit`.
    """
    selected = np.flatnonzero((table.sizes == size) & (table.thresholds >= theta))
    # Siblings share a parent and each add one member. Under the strict rule every
    # candidate has two parents that differ in their last member alone.
    shared = slice(-1, None) if strict else slice(None)
    parent = table.parents(selected, size)[:, shared].ravel()
    added = table.members(selected, size)[:, shared].ravel()
    order = np.lexsort((added, parent))
    parent, added = parent[order], added[order]
    last_sibling = np.searchsorted(parent, parent, "right")
    n_unions = last_sibling - np.arange(len(parent)) - 1
    counts: list[int] = []

    def search(part: slice) -> np.ndarray:
        room = 0 if sum(counts) > limit else min(limit + 1, n_unions[part].sum())
        found = np.empty((room, 2, size + 1), np.int32)
        siblings = parent, added, last_sibling
        count = _unite(tuple(table.arrays), siblings, part.start, part.stop, theta, strict, found)
        counts.append(count)
        return found[:count].copy()

    found = np.concatenate(on_threads(search, len(parent), 60.0 * size * n_unions.sum()))
    return found[:, 0], found[:, 1]


@helper
def _merge(core: np.ndarray, low: int, high: int, union: np.ndarray) -> None:
    """Write the sorted union of `core` and two more members, low < high."""
    below_low = below_high = 0
    for k in range(len(core)):
        member = core[k]
        union[k + (low < member) + (high < member)] = member
        below_low, below_high = below_low + (member < low), below_high + (member < high)
    union[below_low], union[below_high + 1] = low, high


@kernel
def _unite(
    table: Any, siblings: Any, first: int, last: int, theta: float, strict: bool, found: np.ndarray
) -> int:
    slots, start, members, _, _, _, threshold = table
    parent, added, last_sibling = siblings
    size, count = found.shape[2], 0
    subset = np.empty(size - 1, np.int32)
    for a in range(first, last):
        core = members[start[parent[a]] : start[parent[a] + 1]]
        for b in range(a + 1, last_sibling[a]):
            if count == len(found):
                return count
            union, parents = found[count, 0], found[count, 1]
            _merge(core, added[a], added[b], union)
            wanted = slots[slot_of(slots, start, members, union)] == MISSING
            k = 0
            while wanted and k < size:
                for m in range(size - 1):
                    subset[m] = union[m + (m >= k)]
                parents[k] = slots[slot_of(slots, start, members, subset)]
                is_selected = parents[k] != MISSING and threshold[parents[k]] >= theta
                if strict:
                    wanted = is_selected
                elif is_selected and union[k] > added[a] and union[k] != added[b]:
                    wanted = False  # only its last two selected parents propose a union
                k += 1
            count += wanted
    return count

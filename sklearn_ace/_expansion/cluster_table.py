"""Every cluster computed so far, in flat arrays, with a hash index."""

import operator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._utils import triangle
from .._utils.compile import helper, kernel
from .._utils.parallel import map_on_threads

MISSING = -1


class Arrays(NamedTuple):
    """The table as kernels see it. Clusters are numbered in order of arrival.

    Cluster c owns members and parents from start[c] to start[c + 1], its k-th parent
    being itself without its k-th member, and terms from term_start[c] to
    term_start[c + 1]: its packed Δh and ΔJ, then its ΔS.
    """

    slots: np.ndarray  # open addressing: a cluster's number, or MISSING
    start: np.ndarray
    members: np.ndarray
    parents: np.ndarray
    term_start: np.ndarray
    terms: np.ndarray
    threshold: np.ndarray  # the largest Θ at which the cluster is selected


class ClusterTable:
    """Stores clusters and finds them again. It only ever grows."""

    def __init__(self, first_bits: np.ndarray) -> None:
        self._count, self._first_bits = 0, first_bits  # of each variable
        self.arrays = Arrays(
            slots=np.full(8, MISSING, np.int32),
            start=np.zeros(1, np.int64),
            members=np.empty(0, np.int32),
            parents=np.empty(0, np.int32),
            term_start=np.zeros(1, np.int64),
            terms=np.empty(0),
            threshold=np.empty(0),
        )

    def __len__(self) -> int:
        return self._count

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.arrays.start[: len(self) + 1])

    @property
    def thresholds(self) -> np.ndarray:
        return self.arrays.threshold[: len(self)]

    def entropies(self, clusters: np.ndarray) -> np.ndarray:
        return self.arrays.terms[self.arrays.term_start[clusters + 1] - 1]

    def members(self, clusters: np.ndarray, size: int) -> np.ndarray:
        return self.arrays.members[self.arrays.start[clusters, None] + np.arange(size)]

    def parents(self, clusters: np.ndarray, size: int) -> np.ndarray:
        return self.arrays.parents[self.arrays.start[clusters, None] + np.arange(size)]

    def find(self, members: np.ndarray) -> np.ndarray:
        """The number of the cluster with each row of sorted members, or MISSING."""
        found = np.empty(len(members), np.int32)
        _find_all(tuple(self.arrays), np.ascontiguousarray(members, np.int32), found)
        return found

    def append(
        self, members: np.ndarray, parents: np.ndarray, terms: np.ndarray, thresholds: np.ndarray
    ) -> None:
        """Store new clusters of one shape."""
        old, first = self.arrays, len(self)
        self._count += len(members)
        start, term_start = old.start[first], old.term_start[first]
        steps = np.arange(1, len(members) + 1)
        slots, unindexed = old.slots, first
        if 2 * len(self) > len(slots):
            slots, unindexed = (np.full(4 << len(self).bit_length(), MISSING, np.int32), 0)
        self.arrays = Arrays(
            slots,
            _written(old.start, first + 1, start + members.shape[1] * steps),
            _written(old.members, start, members),
            _written(old.parents, start, parents),
            _written(old.term_start, first + 1, term_start + terms.shape[1] * steps),
            old.terms,
            _written(old.threshold, first, thresholds),
        )
        chores = [
            partial(_written, old.terms, term_start, terms),
            partial(_index, tuple(self.arrays), unindexed, len(self)),
        ]
        all_terms, _ = map_on_threads(operator.call, chores, 8.0 * terms.size)
        self.arrays = self.arrays._replace(terms=all_terms)

    def inherited(self, parents: np.ndarray, owners: np.ndarray) -> np.ndarray:
        """The terms of all proper subsets, summed, for clusters with these parents.

        `owners` says which member each of their bits belongs to.
        """
        sums = np.zeros((len(parents), triangle.length(len(owners)) + 1))
        _inherit(tuple(self.arrays), np.ascontiguousarray(parents), owners, sums)
        return sums

    def add_terms(self, theta: float, total: np.ndarray) -> None:
        """Add the terms of the clusters selected at Θ to the whole system's."""
        _add_selected(tuple(self.arrays), self._first_bits, len(self), theta, total)


def _written(array: np.ndarray, at: int, values: np.ndarray) -> np.ndarray:
    """`array`, or a longer copy if need be, with `values` written from `at` on."""
    end = at + values.size
    if end > len(array):
        array, short = np.empty(2 * end, array.dtype), array
        array[:at] = short[:at]
    array[at:end] = values.ravel()
    return array


@helper
def slot_of(slots: np.ndarray, start: np.ndarray, members: np.ndarray, wanted: np.ndarray) -> int:
    """The slot that holds the cluster with these members, or the free one it would take."""
    code = np.uint64(0)
    for k in range(len(wanted)):
        code = (code + np.uint64(wanted[k] + 1)) * np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(32)
    slot = np.int64(code & np.uint64(len(slots) - 1))
    while slots[slot] != MISSING:
        first, k = start[slots[slot]], 0
        if start[slots[slot] + 1] - first == len(wanted):
            while k < len(wanted) and members[first + k] == wanted[k]:
                k += 1
            if k == len(wanted):
                break
        slot = (slot + 1) & (len(slots) - 1)
    return int(slot)


@kernel
def _find_all(table: Any, wanted: np.ndarray, found: np.ndarray) -> None:
    slots, start, members = table[:3]
    for row in range(len(wanted)):
        found[row] = slots[slot_of(slots, start, members, wanted[row])]


@kernel
def _index(table: Any, first: int, last: int) -> None:
    slots, start, members = table[:3]
    for cluster in range(first, last):
        own = members[start[cluster] : start[cluster + 1]]
        slots[slot_of(slots, start, members, own)] = cluster


@helper
def _scatter(terms: np.ndarray, at: int, places: np.ndarray, size: int, total: np.ndarray) -> None:
    """Add the terms from `at` on, of a cluster whose bits have these places in `total`."""
    source = np.uint64(at)
    for a in range(size):
        row = places[a] * (np.int64(places[a]) + 1) >> 1
        for b in range(a + 1):
            total[np.uint64(row + places[b])] += terms[source]
            source += np.uint64(1)
    total[len(total) - 1] += terms[source]


@kernel
def _add_selected(
    table: Any, first_bits: np.ndarray, count: int, theta: float, total: np.ndarray
) -> None:
    _, start, members, _, term_start, terms, threshold = table
    places = np.empty(first_bits[-1], np.int32)
    for cluster in range(count):
        if threshold[cluster] >= theta:
            size = 0
            for k in range(start[cluster], start[cluster + 1]):
                for bit in range(first_bits[members[k]], first_bits[members[k] + 1]):
                    places[size], size = bit, size + 1
            _scatter(terms, term_start[cluster], places, size, total)


@kernel
def _inherit(table: Any, own_parents: np.ndarray, owners: np.ndarray, sums: np.ndarray) -> None:
    _, start, _, parents, term_start, terms, _ = table
    everyone, size = (1 << own_parents.shape[1]) - 1, len(owners)
    cluster_of, places = np.empty(everyone, np.int32), np.empty(size, np.int32)
    for row in range(len(own_parents)):
        total = sums[row]
        for subset in range(everyone - 1, 0, -1):
            # A subset is a parent of itself with its first absent member restored.
            absent = count = 0
            while subset >> absent & 1:
                absent += 1
            larger = subset | 1 << absent
            if larger == everyone:
                cluster_of[subset] = own_parents[row, absent]
            else:
                cluster_of[subset] = parents[start[cluster_of[larger]] + absent]
            for place in range(size):
                places[count] = place
                count += subset >> owners[place] & 1
            _scatter(terms, term_start[cluster_of[subset]], places, count, total)

"""The expansion itself: grow the table down to a threshold, and sum it there."""

from typing import NamedTuple

import numpy as np

from .._objective import Objective
from .._utils import enumeration, triangle
from .._utils.sites import Sites
from . import increments, reference
from .candidates import new_candidates
from .cluster_table import MISSING, ClusterTable
from .pair_survey import PairSurvey

# Where increments cancel, rounding leaves this much of what should be zero.
_RESIDUE = 1e-10
_MOST_TERMS = 5e7  # in a table of clusters with many levels


class Rules(NamedTuple):
    """How clusters are constructed, and how far."""

    strict: bool
    max_cluster_size: int
    max_clusters: int

    def within_reach(self, objective: Objective) -> "Rules":
        """Many levels multiply the states of a cluster, and the terms that the table holds."""
        if objective.sites.is_binary:
            return self
        n_levels = np.sort(objective.sites.n_levels(objective.n_bits))[::-1]
        size = int((np.log2(n_levels).cumsum() <= enumeration.MAX_VARIABLES).sum())
        n_terms = triangle.length(int(n_levels.mean() * min(size, 4)))
        most = max(int(_MOST_TERMS / n_terms), triangle.length(len(n_levels)))
        return Rules(self.strict, min(self.max_cluster_size, size), min(self.max_clusters, most))


class Expansion:
    """The expansion of one objective about one reference, at every threshold at once.

    Lowering Θ only adds clusters, so each has a largest Θ that selects it: the
    smaller of its own |ΔS| and the Θ at which enough of its parents are selected.
    """

    def __init__(
        self, objective: Objective, pairs: PairSurvey, mean_field: bool, rules: Rules
    ) -> None:
        self.objective, self.mean_field = objective, mean_field
        self.rules = rules.within_reach(objective)
        self.table = ClusterTable(objective.sites.starts(objective.n_bits))
        self.complete_to = np.inf  # no cluster that a Θ above this selects is missing
        self.is_full = False  # whether `max_clusters` has stopped growth
        self.work = 0.0
        self._work_limit = np.inf
        self.n_unsettled = 0
        self._pairs = pairs.members
        self._pair_entropies = np.abs(pairs.entropies - mean_field * pairs.mean_field_entropies)
        self._pair_entropies += 1e-13  # the table's own figure decides a close call
        self._absent_pairs = np.full(len(self._pairs), rules.max_cluster_size > 1)
        self._reference = np.zeros(len(objective.frequencies) + 1)
        if mean_field:
            self._reference = reference.mean_field_reference(
                objective.frequencies[None],
                objective.penalty,
                objective.multipliers_as_stack,
                objective.sites,
            )[0]
        singletons = np.arange(objective.n_sites, dtype=np.int32)[:, None]
        self._compute(singletons, np.full_like(singletons, MISSING))
        self._singletons = self.table.find(singletons)  # the table lists them by their levels

    def grow(self, theta: float, most_work: float = np.inf) -> bool:
        """Compute what Θ needs. False if room or work ran out before the larger sizes."""
        self._work_limit = self.work + most_work
        if theta >= self.complete_to:
            return True
        wanted = self._absent_pairs & (self._pair_entropies >= theta)
        if not self._add(self._pairs[wanted], self._singletons[self._pairs[wanted, ::-1]]):
            return False
        self._absent_pairs &= ~wanted
        for size in range(2, self.rules.max_cluster_size):
            if size > self.table.sizes.max():
                break
            if not self._add(
                *new_candidates(self.table, size, theta, self.rules.strict, self._room)
            ):
                return False
        self.complete_to = theta
        return True

    def is_cut_by_size(self, theta: float) -> bool:
        """Whether Θ calls for clusters larger than `max_cluster_size`."""
        size = self.rules.max_cluster_size
        if size == 1:
            return bool((self._pair_entropies >= theta).any())
        return len(new_candidates(self.table, size, theta, self.rules.strict, 0)[0]) > 0

    def next_threshold(self, theta: float) -> float | None:
        """The largest threshold below Θ that selects more clusters, if there is one."""
        pending = np.r_[self.table.thresholds, self._pair_entropies[self._absent_pairs]]
        pending = pending[pending < theta]
        return float(pending.max()) if len(pending) else None

    def sum(self, theta: float) -> tuple[np.ndarray, float]:
        """The packed parameters and the entropy at Θ."""
        total = self._reference.copy()
        self.table.add_terms(theta, total)
        parameters = total[:-1]
        parameters[np.abs(parameters) < _RESIDUE] = 0
        return parameters, float(total[-1])

    def selected_sizes(self, theta: float) -> np.ndarray:
        """The size of each cluster selected at Θ."""
        return self.table.sizes[self.table.thresholds >= theta]

    def clusters(self, theta: float) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each size, the sorted members and the ΔS of the clusters selected at Θ."""
        levels, sizes = [], self.table.sizes * (self.table.thresholds >= theta)
        for size in range(1, sizes.max() + 1):
            selected = np.flatnonzero(sizes == size)
            members = self.table.members(selected, size)
            order = np.lexsort(members.T[::-1])
            levels.append((members[order], self.table.entropies(selected[order])))
        return levels

    @property
    def _room(self) -> int:
        return max(0, self.rules.max_clusters - len(self.table))

    def _add(self, members: np.ndarray, parents: np.ndarray) -> bool:
        """Compute clusters, after any subsets they lack. False if over a budget."""
        if not self.rules.strict:  # some came in earlier, as subsets of others
            new = self.table.find(members) == MISSING
            members, parents = members[new], parents[new]
        groups = self.objective.sites.alike(members)
        work = sum(self._work_of(bits, sites) for _, bits, sites in groups)
        self.is_full = len(members) > self._room
        if self.is_full or self.work + work > self._work_limit:
            return False
        lacking = parents == MISSING
        if lacking.any():
            subsets = _without_each(members)[lacking]
            distinct = np.unique(subsets, axis=0)
            their_parents = self.table.find(_without_each(distinct).reshape(distinct.size, -1))
            if not self._add(distinct, their_parents.reshape(distinct.shape)):
                return False
            parents[lacking] = self.table.find(subsets)
            return self._add(members, parents)
        if len(members):
            self._compute(members, parents)
        return True

    def _work_of(self, bits: np.ndarray, sites: Sites) -> float:
        return len(bits) * increments.work(bits.shape[1], self.mean_field, sites)

    def _compute(self, members: np.ndarray, parents: np.ndarray) -> None:
        for some, bits, sites in self.objective.sites.alike(members):
            self._compute_alike(members[some], parents[some], bits, sites)

    def _compute_alike(
        self, members: np.ndarray, parents: np.ndarray, bits: np.ndarray, sites: Sites
    ) -> None:
        (n, size), owners = members.shape, sites.owners(bits.shape[1])
        terms, settled = increments.increments(
            self.objective,
            self.mean_field and size > 1,
            bits,
            sites,
            lambda batch: self.table.inherited(parents[batch], owners),
        )
        thresholds = np.full(n, np.inf)
        if size > 1:
            theirs = self.table.thresholds[parents.T]
            enough = theirs.min(axis=0) if self.rules.strict else np.sort(theirs, axis=0)[-2]
            thresholds = np.minimum(np.abs(terms[:, -1]), enough)
        self.table.append(members, parents, terms, thresholds)
        self.work += self._work_of(bits, sites)
        self.n_unsettled += n - int(settled.sum())


def _without_each(members: np.ndarray) -> np.ndarray:
    """Entry [c, k] lists the members of cluster c but for its k-th."""
    size = members.shape[1]
    kept = np.arange(size - 1)
    return members[:, kept + (kept >= np.arange(size)[:, None])]

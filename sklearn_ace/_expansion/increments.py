"""What each cluster of a batch adds to the sum of its sub-clusters."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._objective import Objective, Penalty
from .._utils import triangle
from .._utils.parallel import SECOND, n_remote_workers, on_backend, on_threads, slices
from .._utils.sites import BINARY, Sites
from . import reference, subset_solver

# A round trip to another process costs ten milliseconds or more. Batches are as long as
# they can be while every worker has some, and a few megabytes at most.
_SHORTEST_TRIP, _USUAL_TRIP, _ENTRIES_PER_TRIP = 0.02 * SECOND, 0.5 * SECOND, 200_000
_ENTRIES_AT_ONCE = 1 << 16  # keeps a batch's arrays in cache


def work(size: int, mean_field: bool, sites: Sites = BINARY) -> float:
    """The counted work of the increment of one cluster of so many bits."""
    inheriting = 2.0 ** len(sites.n_levels(size)) * (8 + size**2 / 6)
    return subset_solver.work(size, sites) + mean_field * reference.work(size) + inheriting


def subset_frequencies(frequencies: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The packed frequencies of each row of `members`, which are sorted bits."""
    rows, columns = triangle.indices(members.shape[1])
    members = members.astype(np.intp)
    return frequencies[(members * (members + 1) // 2)[:, rows] + members[:, columns]]


def subset_multipliers(objective: Objective, members: np.ndarray) -> np.ndarray | None:
    """The same for the multipliers of the penalty, if there are any."""
    multipliers = objective.multipliers
    return None if multipliers is None else subset_frequencies(multipliers, members)


def increments(
    objective: Objective,
    mean_field: bool,
    members: np.ndarray,
    sites: Sites,
    inherited: Callable[[slice], np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """Each cluster's packed Δh and ΔJ followed by its ΔS, and whether its fit settled.

    Each row of `members` lists bits that make up these `sites`. `inherited(batch)` gives the
    sums over the proper subsets of members[batch].
    """
    n, size = members.shape
    total = n * work(size, mean_field, sites)

    def task(batch: slice) -> Callable[[], tuple[np.ndarray, np.ndarray]]:
        # A task carries the few frequencies it needs, so workers hold no state and
        # a lost worker loses nothing.
        frequencies = subset_frequencies(objective.frequencies, members[batch])
        multipliers = subset_multipliers(objective, members[batch])
        return partial(
            _solve, frequencies, multipliers, inherited(batch), objective.penalty, mean_field, sites
        )

    if total > 2 * _SHORTEST_TRIP and (n_workers := n_remote_workers()):
        n_batches = max(
            min(2 * n_workers, total / _SHORTEST_TRIP),
            total / _USUAL_TRIP,
            n * triangle.length(size) / _ENTRIES_PER_TRIP,
        )
        results = on_backend(task(batch) for batch in slices(n, int(n_batches)))
    else:
        results = on_threads(lambda batch: task(batch)(), n, total)
    terms, settled = zip(*results, strict=True)
    return np.concatenate(terms), np.concatenate(settled)


def _solve(
    frequencies: np.ndarray,
    multipliers: np.ndarray | None,
    inherited: np.ndarray,
    penalty: Penalty,
    mean_field: bool,
    sites: Sites,
) -> tuple[np.ndarray, np.ndarray]:
    terms, settled = np.empty_like(inherited), np.empty(len(inherited), bool)
    for part in slices(len(terms), 1 + terms.size // _ENTRIES_AT_ONCE):
        expected, own = inherited[part], None if multipliers is None else multipliers[part]
        if mean_field:
            expected = expected + reference.mean_field_reference(
                frequencies[part], penalty, own, sites
            )
        exact, settled[part] = subset_solver.fit_subsets(
            frequencies[part], penalty, expected[:, :-1], own, sites
        )
        terms[part] = exact - expected
    return terms, settled

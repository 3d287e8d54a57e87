"""What a sweep offers to flip: each variable alone, then blocks of them at once."""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from .._utils import triangle
from .._utils.bit_packing import WORD
from .._utils.compile import kernel
from .._utils.parallel import on_threads
from .lanes import aligned_zeros
from .rare_flips import fill_rows
from .sweep import sweep

# Single flips cross a barrier of this many nats too rarely.
_BARRIER = 5.0
# A block stands apart when its bonds are this much stronger than any that leave it.
_APART = 1.6
_WORK_PER_EDGE = 2.8


class Flips(NamedTuple):
    """An Ising model, compiled for the sampler.

    Move m flips the variables of the terms first_term[m] to first_term[m + 1]. Term t
    changes the log weight by σ[variable[t]] (bias[t] + Σ weight[e] σ[neighbour[e]]),
    where σ = 1 - 2s and e runs from first_edge[t] to first_edge[t + 1]: its couplings to
    variables outside the move. The first N moves are the single flips.

    Where it is quicker, `rare_flips` makes those from each variable's `usual` word and the `rows`.
    """

    first_term: np.ndarray
    variable: np.ndarray
    bias: np.ndarray
    first_edge: np.ndarray
    neighbour: np.ndarray
    weight: np.ndarray
    usual: np.ndarray
    rows: np.ndarray
    work: float  # counted, of one sweep of 64 chains

    def arrays(self) -> tuple[np.ndarray, ...]:
        return self[:-1]

    @property
    def grain(self) -> int:
        """The fewest words of chains that are worth a call."""
        return 1

    def sweep(self, *arrays: np.ndarray) -> None:
        sweep(self.arrays(), *arrays)

    def refresh_rows(self) -> None:
        """To be called when the weights have changed."""
        if len(self.rows):
            fill_rows(self.arrays())


class Blocks(NamedTuple):
    """The sets of variables that moves flip, as `Flips` lists them."""

    first_term: np.ndarray
    variable: np.ndarray


def choose_blocks(couplings: np.ndarray) -> Blocks:
    """Every variable, every tightly bound group, and the whole system."""
    n, strength = len(couplings), np.abs(couplings)
    groups = {tuple(range(n)), *_bound_groups(strength), *_bound_pairs(strength)}
    ordered = sorted(group for group in groups if len(group) > 1)
    sizes = np.r_[0, np.ones(n, int), [len(group) for group in ordered]]
    variable = np.concatenate([np.arange(n), *ordered])
    return Blocks(sizes.cumsum().astype(np.uint32), variable.astype(np.uint32))


def _bound_pairs(strength: np.ndarray) -> list[tuple[int, ...]]:
    """The strongest bonds, such as those of duplicate or one-hot columns."""
    i, j = np.nonzero(np.triu(strength > 1.5 * _BARRIER))
    strongest = np.argsort(-strength[i, j], kind="stable")[: 2 * len(strength)]
    return list(zip(i[strongest].tolist(), j[strongest].tolist(), strict=True))


def _bound_groups(strength: np.ndarray) -> list[tuple[int, ...]]:
    """Branches of the single-linkage tree that stand apart and hold a barrier."""
    n = len(strength)
    if n < 3:
        return []
    top = strength.max()
    merges = linkage(top - squareform(strength, checks=False), "single")
    members = [[i] for i in range(n)]
    bond = top - merges[:, 2]
    groups = []
    for step, branches in enumerate(merges[:, :2].astype(int).tolist()):
        for branch in branches:
            if branch >= n and bond[branch - n] > _APART * bond[step]:
                group = members[branch]
                # Halfway through flipping, half of the inner bonds are broken.
                if strength[np.ix_(group, group)].sum() / 8 > _BARRIER / 2:
                    groups.append(tuple(sorted(group)))
        members.append(members[branches[0]] + members[branches[1]])
        members[branches[0]] = members[branches[1]] = []
    return groups


def flips_of(
    fields: np.ndarray, couplings: np.ndarray, blocks: Blocks, means: np.ndarray | None = None
) -> Flips:
    """The moves that flip these blocks."""
    first_term, variable = blocks
    most_edges = np.count_nonzero(couplings, axis=1)[variable].sum()
    bias, first_edge = np.empty(len(variable), np.float32), np.zeros(len(variable) + 1, np.uint32)
    neighbour, weight = np.empty(most_edges, np.uint32), np.empty(most_edges, np.float32)
    n = len(fields)
    _fill(fields, couplings, np.full(n, -1), *blocks, bias, first_edge, neighbour, weight)
    n_edges, width = int(first_edge[-1]), -(-n // WORD)
    work = _WORK_PER_EDGE * n_edges + 20.0 * len(bias) + 80.0 * len(first_term)
    by_edges = _WORK_PER_EDGE * int(first_edge[n])
    n_events = np.inf if means is None else np.minimum(means, 1 - means).sum()
    by_events = WORD * (25 * width + n_events * (25 + 4 * width))
    usual, rows = np.empty(0, np.uint64), np.empty((0, WORD), np.float32)
    if means is not None and 2 * by_events < by_edges:
        usual, work = (
            np.where(means > 0.5, ~np.uint64(0), np.uint64(0)),
            work - by_edges + by_events,
        )
        rows = aligned_zeros((n + 1) * width)
    # Whole, so that sums of work, which steer decisions, do not depend on their order.
    work = float(round(work))
    moves = Flips(
        *blocks, bias, first_edge, neighbour[:n_edges], weight[:n_edges], usual, rows, work
    )
    moves.refresh_rows()
    return moves


class FlipsOfTerms:
    """The flips of a model whose terms, the N fields and then some couplings, keep changing."""

    def __init__(
        self, first: np.ndarray, second: np.ndarray, parameters: np.ndarray, means: np.ndarray
    ) -> None:
        self._first, self._second, n = first, second, len(means)
        fields, couplings = triangle.split(parameters)
        blocks, term_of = choose_blocks(couplings), np.empty((n, n), np.uint32)
        # A coupling that is still zero needs its edges too.
        for edges in ((first[n:], second[n:]), (second[n:], first[n:])):
            couplings[edges], term_of[edges] = 1, np.arange(n, len(first))
        self._flips = flips = flips_of(fields, couplings, blocks, means)
        owners = np.repeat(flips.variable, np.diff(flips.first_edge))
        self._term_of_edge, self._n = term_of[owners, flips.neighbour], n

    def updated(self, values: np.ndarray) -> Flips:
        """The flips for these values. They replace the last ones in place."""
        flips, halves, totals = (
            self._flips,
            np.empty(len(values), np.float32),
            values[: self._n].copy(),
        )
        _halve(self._first, self._second, values, halves, totals)
        flips.bias[:] = totals[flips.variable]

        def gather(edges: slice) -> None:
            _gather(halves, self._term_of_edge[edges], flips.weight[edges])

        on_threads(gather, len(flips.weight), 2.0 * len(flips.weight))
        flips.refresh_rows()
        return flips


@kernel
def _halve(
    first: np.ndarray, second: np.ndarray, values: np.ndarray, halves: np.ndarray, bias: np.ndarray
) -> None:
    for t in range(len(bias), len(values)):
        halves[t] = -values[t] / 2
        bias[first[t]] += values[t] / 2
        bias[second[t]] += values[t] / 2


@kernel
def _gather(values: np.ndarray, indices: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(out)):
        out[k] = values[indices[k]]


@kernel
def _fill(
    fields: np.ndarray,
    couplings: np.ndarray,
    move_of: np.ndarray,
    first_term: np.ndarray,
    variable: np.ndarray,
    bias: np.ndarray,
    first_edge: np.ndarray,
    neighbour: np.ndarray,
    weight: np.ndarray,
) -> None:
    n, edge = len(fields), 0
    for move in range(len(first_term) - 1):
        for term in range(first_term[move], first_term[move + 1]):
            move_of[variable[term]] = move
        for term in range(first_term[move], first_term[move + 1]):
            i = variable[term]
            total = 0.0
            for k in range(n):
                # Terms read the state in alternate directions, so each starts in cache.
                j = n - 1 - k if term % 2 else k
                total += couplings[i, j]
                if couplings[i, j] != 0 and move_of[j] != move:
                    neighbour[edge], weight[edge] = j, -couplings[i, j] / 2
                    edge += 1
            bias[term], first_edge[term + 1] = fields[i] + total / 2, edge

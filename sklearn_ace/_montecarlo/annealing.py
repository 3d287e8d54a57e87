"""Population annealing, from independent variables to a model."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._utils import triangle
from .._utils.bit_packing import WORD
from .._utils.parallel import is_worth_sending, map_anywhere, n_remote_workers, slices
from .._utils.sites import Sites
from .chains import Chains
from .moves import Moves

_SWEEPS_BETWEEN_RESAMPLINGS = 16
_MOST_RESAMPLINGS = 24


class Effort(NamedTuple):
    """The size of an annealing run. Groups share nothing, so their spread is its noise."""

    n_groups: int
    group_size: int
    n_steps: int


class Population(NamedTuple):
    """Groups of chains at equilibrium, and each group's estimate of their total weight."""

    chains: Chains
    log_masses: np.ndarray

    def of_groups(self, groups: slice) -> "Population":
        size = len(self.chains.words) // len(self.log_masses)
        chains = self.chains.part(slice(groups.start * size, groups.stop * size))
        return Population(chains, self.log_masses[groups])

    def reweighted(
        self, log_weights: np.ndarray, shifts: np.ndarray
    ) -> tuple["Population", np.ndarray]:
        """Resample each group in proportion to weights; also return who was chosen."""
        log_weights = log_weights.reshape(len(self.log_masses), -1)
        n_groups, size = log_weights.shape
        top = log_weights.max(axis=1, keepdims=True)
        shares = np.exp(log_weights - top).cumsum(axis=1)
        totals = shares[:, -1:]
        # Systematic resampling: a comb of evenly spaced teeth, shifted at random.
        teeth_below = np.floor(shares / totals * size + shifts[:, None])
        copies = np.diff(np.minimum(teeth_below, size).astype(int), axis=1, prepend=0)
        chosen = np.repeat(np.arange(n_groups * size), copies.ravel())
        self.chains.keep(chosen)
        gain = (top + np.log(totals / size)).ravel()
        return Population(self.chains, self.log_masses + gain), chosen


def log_weights(parameters: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """Each row's h·s + Σ J_ij s_i s_j, in single precision."""
    matrix = triangle.unpack(parameters.astype(np.float32))
    rows = bits.astype(np.float32)
    fields = rows @ matrix + matrix.diagonal()
    return (fields * rows).sum(axis=1, dtype=float) / 2


def anneal(
    parameters: np.ndarray,
    moves: Moves,
    means: np.ndarray,
    effort: Effort,
    rng: np.random.Generator,
    sites: Sites,
) -> Population:
    """Carry chains from the independent model with these means to the full one."""
    base = sites.fields_for(means)
    chains = Chains.independent(means, effort.n_groups * effort.group_size, rng, sites)
    population = Population(chains, np.full(effort.n_groups, sites.log_partition_at(means)))
    bits = chains.bits
    gaps = log_weights(parameters, bits) - bits @ base
    n_legs = min(effort.n_steps // _SWEEPS_BETWEEN_RESAMPLINGS, _MOST_RESAMPLINGS)
    shifts = rng.random((max(n_legs, 1), effort.n_groups))
    carry = partial(_carry, moves, base, effort.n_steps)
    # Groups share nothing, so other machines can each take some, to the same result.
    n_parts = min(n_remote_workers(), effort.n_groups) if effort.group_size % WORD == 0 else 1
    if n_parts < 2 or not is_worth_sending(
        work := len(chains.words) * effort.n_steps * moves.work / n_parts / 2
    ):
        return carry(population, gaps, shifts)
    by_group = gaps.reshape(effort.n_groups, -1)
    tasks = [
        partial(carry, population.of_groups(some), by_group[some].ravel(), shifts[:, some])
        for some in slices(effort.n_groups, n_parts)
    ]
    parts, log_masses = zip(*map_anywhere(tasks, work), strict=True)
    return Population(Chains.joined(parts), np.concatenate(log_masses))


def _carry(
    moves: Moves,
    base: np.ndarray,
    n_steps: int,
    population: Population,
    gaps: np.ndarray,
    shifts: np.ndarray,
) -> Population:
    betas = np.arange(1, n_steps + 1) / n_steps
    for leg, own_shifts in zip(slices(n_steps, len(shifts)), shifts, strict=True):
        # Each rise in β weights a chain by its gap before that step's sweep.
        summed_gaps = np.zeros(len(gaps))
        for changes in population.chains.gap_changes(moves, base, betas[leg]):
            for change in changes:
                summed_gaps += gaps
                gaps = gaps + change
        population, chosen = population.reweighted(summed_gaps / n_steps, own_shifts)
        gaps = gaps[chosen]
    return population

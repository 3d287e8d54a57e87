"""Population annealing, from independent variables to a model."""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from .._utils import triangle
from .._utils.parallel import slices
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

    def reweighted(
        self, log_weights: np.ndarray, rng: np.random.Generator
    ) -> tuple["Population", np.ndarray]:
        """Resample each group in proportion to weights; also return who was chosen."""
        log_weights = log_weights.reshape(len(self.log_masses), -1)
        n_groups, size = log_weights.shape
        top = log_weights.max(axis=1, keepdims=True)
        shares = np.exp(log_weights - top).cumsum(axis=1)
        totals = shares[:, -1:]
        # Systematic resampling: a comb of evenly spaced teeth, shifted at random.
        teeth_below = np.floor(shares / totals * size + rng.random((n_groups, 1)))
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
) -> Population:
    """Carry chains from the independent model with these means to the full one."""
    base = logit(means)
    chains = Chains.independent(means, effort.n_groups * effort.group_size, rng)
    population = Population(chains, np.full(effort.n_groups, -np.log1p(-means).sum()))
    bits = chains.bits
    gaps = log_weights(parameters, bits) - bits @ base
    betas = np.arange(1, effort.n_steps + 1) / effort.n_steps
    n_legs = min(effort.n_steps // _SWEEPS_BETWEEN_RESAMPLINGS, _MOST_RESAMPLINGS)
    for leg in slices(effort.n_steps, n_legs):
        # Each rise in β weights a chain by its gap before that step's sweep.
        summed_gaps = np.zeros(len(chains))
        for changes in chains.gap_changes(moves, base, betas[leg]):
            later_steps = np.arange(len(changes), dtype=np.float32)[::-1]
            summed_gaps += len(changes) * gaps + later_steps @ changes
            gaps += changes.sum(axis=0)
        population, chosen = population.reweighted(summed_gaps / effort.n_steps, rng)
        gaps = gaps[chosen]
    return population

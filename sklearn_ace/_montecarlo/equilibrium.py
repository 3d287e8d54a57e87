"""A model's equilibrium, including states that annealing alone would miss."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from .._bits import WORD, unpack_rows
from .annealing import Effort, Population, anneal, log_weights
from .chains import Chains
from .moves import compile_moves

_N_SCOUTS = 128
_SCOUT_SWEEPS = 16  # each to settle, to be located, and to be seen staying
_MOST_HIDDEN_STATES = 8
_MOST_FALSE_ALARMS = 3
# Groups that disagree on log Z by more than this lost equilibrium on the way.
_WIDEST_SPREAD = 0.5


class _HiddenState(NamedTuple):
    """Where a scout got stranded, and the half-space around it."""

    means: np.ndarray
    direction: np.ndarray
    border: float

    def holds(self, bits: np.ndarray) -> np.ndarray:
        return bits @ self.direction > self.border


class Equilibrium:
    """Weighted populations that together represent a model.

    Annealing finds only states that grow out of its start. So scouts set out from
    all on, all off and random states. Where one stays stranded beyond every annealed
    chain, that half-space gets a population of its own, annealed from the scout's
    position, which weighs it. States lighter than `negligible` are dropped.
    """

    def __init__(
        self,
        parameters: np.ndarray,
        means: np.ndarray,
        effort: Effort,
        negligible: float,
        rng: np.random.Generator,
    ) -> None:
        self.moves = compile_moves(parameters)
        self.populations = [anneal(parameters, self.moves, means, effort, rng)]
        self._spare_work = 0.0
        self._explored = self._add_hidden_states(parameters, effort, negligible, rng)

    @property
    def log_partitions(self) -> np.ndarray:
        """Each group's estimate of log Z."""
        return logsumexp([each.log_masses for each in self.populations], axis=0)

    @property
    def is_reliable(self) -> bool:
        """Whether the groups agree, and every state that scouts found was weighed."""
        return self._explored and bool(self.log_partitions.std(ddof=1) < _WIDEST_SPREAD)

    @property
    def shares(self) -> np.ndarray:
        """The probability of each population (row) according to each group."""
        return softmax([each.log_masses for each in self.populations], axis=0)

    @property
    def work_done(self) -> float:
        return self._spare_work + sum(each.chains.work_done for each in self.populations)

    def run(self, n_sweeps: int) -> None:
        """Advance every chain."""
        for population in self.populations:
            population.chains.run(self.moves, n_sweeps)

    def count(self, n_sweeps: int, out: np.ndarray) -> None:
        """Advance every chain, adding each sweep's packed frequencies to its group's row."""
        for population, shares in zip(self.populations, self.shares, strict=True):
            population.chains.count(self.moves, n_sweeps, shares, out)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """The states of some chains, each kept in proportion to its probability."""
        rows, weights = [], []
        for population, shares in zip(self.populations, self.shares, strict=True):
            size = len(population.chains) // len(shares)
            rows.append(population.chains.bits)
            weights.append(np.repeat(shares / size, size))
        weight = np.concatenate(weights)
        return np.concatenate(rows)[rng.random(len(weight)) < weight / weight.max()]

    def means(self) -> np.ndarray:
        """A rough estimate of each p_i, never 0 or 1: a start for further annealing."""
        each = [population.chains.bits.mean(axis=0) for population in self.populations]
        rarest = 0.5 / len(self.populations[0].chains)
        return np.clip(self.shares.mean(axis=1) @ each, rarest, 1 - rarest)

    def _add_hidden_states(
        self, parameters: np.ndarray, effort: Effort, negligible: float, rng: np.random.Generator
    ) -> bool:
        """Give each hidden state its population. False if there are too many."""
        found: list[_HiddenState] = []
        false_alarms: list[_HiddenState] = []
        effort = effort._replace(group_size=max(WORD, effort.group_size // 2))
        for state in self._scout(parameters, rng):
            if any(known.holds(state.means) for known in found + false_alarms):
                continue
            if len(found) == _MOST_HIDDEN_STATES:
                return False
            start = np.clip(state.means, 0.02, 0.98)
            population = anneal(parameters, self.moves, start, effort, rng)
            population = _confined(population, state, found, rng)
            share = population.log_masses.max() - self.log_partitions.mean()
            if share > np.log(negligible):
                found.append(state)
                self.populations.append(population)
                continue
            self._spare_work += population.chains.work_done
            false_alarms.append(state)
            if len(false_alarms) == _MOST_FALSE_ALARMS:
                break
        return True

    def _scout(self, parameters: np.ndarray, rng: np.random.Generator) -> list[_HiddenState]:
        """The states in which scouts get stranded, the deepest first."""
        n = self.populations[0].chains.words.shape[1]
        densities = np.clip(np.linspace(-0.1, 1.2, _N_SCOUTS), 0, 1)
        scouts = Chains.independent(np.outer(densities, np.ones(n)), _N_SCOUTS, rng)
        scouts.run(self.moves, _SCOUT_SWEEPS)
        early, late = self._position(scouts), self._position(scouts)
        self._spare_work += scouts.work_done
        annealed = self.populations[0].chains.bits.astype(np.float32)
        directions = early - annealed.mean(axis=0)
        farthest = (annealed @ directions.T).max(axis=0)
        reach = (late * directions).sum(axis=1)
        stranded = np.flatnonzero(reach > farthest + 0.1)
        if not len(stranded):
            return []
        depth = log_weights(parameters, scouts.bits[stranded])
        return [
            _HiddenState((early[k] + late[k]) / 2.0, directions[k], (farthest[k] + reach[k]) / 2)
            for k in stranded[np.argsort(-depth, kind="stable")]
        ]

    def _position(self, scouts: Chains) -> np.ndarray:
        """Each scout's mean state over the next few sweeps."""
        history = np.concatenate(list(scouts.histories(self.moves, _SCOUT_SWEEPS)), axis=1)
        bits = unpack_rows(history.reshape(len(history), -1))
        return bits.reshape(len(scouts), _SCOUT_SWEEPS, -1).mean(axis=1, dtype=np.float32)


def _confined(
    population: Population,
    inside: _HiddenState,
    outside: list[_HiddenState],
    rng: np.random.Generator,
) -> Population:
    """The part of a population that no other one accounts for."""
    bits = population.chains.bits
    kept = inside.holds(bits)
    for state in outside:
        kept &= ~state.holds(bits)
    return population.reweighted(np.where(kept, 0.0, -np.inf), rng)[0]

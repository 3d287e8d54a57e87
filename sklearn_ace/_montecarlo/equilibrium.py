"""A model's equilibrium, including states that annealing alone would miss."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from .._utils import triangle
from .._utils.bit_packing import WORD, unpack_rows
from .._utils.sites import BINARY, Sites
from .annealing import Effort, Population, anneal
from .chains import Chains
from .moves import compile_moves

_N_SCOUTS = 128
_SCOUT_SWEEPS = 16  # each to settle, to be located, and to be seen staying
_EMPTY, _WIDE_GAP = 0.003, 2.5  # the share of chains in a gap, and its width in flips
_NO_WEIGHT = -100.0  # not -inf, so that a group with no chain left keeps some
_MOST_HIDDEN_STATES = 8
_MOST_FALSE_ALARMS = 3
# Groups that disagree on log Z by more than this lost equilibrium on the way.
# Past so many variables, independent small errors add up to more.
_WIDEST_SPREAD, _MANY = 0.5, 400
_LIGHT, _THINNING = 0.01, 4  # a population of less weight gets so many times fewer sweeps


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
    all on, all off and random states. Where one stays stranded, apart from the annealed
    chains, that half-space gets a population of its own, annealed from the scout's
    position, which weighs it. States lighter than `negligible` are dropped. If that is
    None, no scouts set out.
    """

    def __init__(
        self,
        parameters: np.ndarray,
        means: np.ndarray,
        effort: Effort,
        negligible: float | None,
        rng: np.random.Generator,
        sites: Sites = BINARY,
    ) -> None:
        self.moves, self._sites = compile_moves(parameters, means, sites), sites
        self.populations = [anneal(parameters, self.moves, means, effort, rng, sites)]
        self._spare_work = 0.0
        self.is_rugged = False  # whether any scout got stranded
        self._explored = negligible is None or self._add_hidden_states(
            parameters, effort, negligible, rng
        )

    @property
    def log_partitions(self) -> np.ndarray:
        """Each group's estimate of log Z."""
        masses = [each.log_masses for each in self.populations]
        return logsumexp(masses, axis=0) if len(masses) > 1 else masses[0]

    @property
    def is_reliable(self) -> bool:
        """Whether the groups agree, and every state that scouts found was weighed."""
        widest = _WIDEST_SPREAD * max(1, self.populations[0].chains.words.shape[1] / _MANY) ** 0.5
        return self._explored and bool(self.log_partitions.std(ddof=1) < widest)

    @property
    def shares(self) -> np.ndarray:
        """The probability of each population (row) according to each group."""
        return softmax([each.log_masses for each in self.populations], axis=0)

    @property
    def work_done(self) -> float:
        return self._spare_work + sum(each.chains.work_done for each in self.populations)

    def run(self, n_sweeps: int) -> None:
        """Advance every chain."""
        for population, shares in zip(self.populations, self.shares, strict=True):
            population.chains.run(self.moves, _sweeps_for(shares, n_sweeps))

    def count(self, n_sweeps: int, out: np.ndarray) -> None:
        """Advance every chain, adding each sweep's packed frequencies to its group's row."""
        for population, shares in zip(self.populations, self.shares, strict=True):
            own = _sweeps_for(shares, n_sweeps)
            population.chains.count(self.moves, own, shares * (n_sweeps / own), out)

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
        """Roughly each p_i in the main population, never 0 or 1: a start for annealing."""
        chains = self.populations[0].chains
        return chains.bits.mean(axis=0).clip(0.5 / len(chains), 1 - 0.5 / len(chains))

    def _add_hidden_states(
        self, parameters: np.ndarray, effort: Effort, negligible: float, rng: np.random.Generator
    ) -> bool:
        """Give each hidden state its population. False if there are too many."""
        found: list[_HiddenState] = []
        false_alarms: list[_HiddenState] = []
        effort = effort._replace(group_size=max(WORD, effort.group_size // 2))
        states = self._scout(parameters, rng)
        self.is_rugged = bool(states)
        for state in states:
            if any(known.holds(state.means) for known in found + false_alarms):
                continue
            if len(found) == _MOST_HIDDEN_STATES:
                return False
            population = self._weigh(state, found, parameters, effort, rng)
            # Annealing errs low, so the heavier of two estimates is the better one.
            main, mass = self.populations[0], _mean_mass(population)
            visiting = state.holds(main.chains.bits)
            least = max(visiting.mean() / 2, negligible)
            if mass > _mean_mass(main) + np.log(least):
                found.append(state)
                self.populations[0] = _confined(main, ~visiting, rng)
                self.populations.append(population)
                continue
            self._spare_work += population.chains.work_done
            false_alarms.append(state)
            if len(false_alarms) == _MOST_FALSE_ALARMS:
                break
        return True

    def _weigh(
        self,
        state: _HiddenState,
        found: list[_HiddenState],
        parameters: np.ndarray,
        effort: Effort,
        rng: np.random.Generator,
    ) -> Population:
        """The state's own population. Most are light, and for those a short run is enough."""
        least = 0.02 / self._sites.pooled(np.ones(len(state.means)))
        for n_steps in (effort.n_steps // _THINNING, effort.n_steps):
            start, own = state.means.clip(least, 0.98), effort._replace(n_steps=n_steps)
            population = anneal(parameters, self.moves, start, own, rng, self._sites)
            inside = state.holds(population.chains.bits)
            for known in found:
                inside &= ~known.holds(population.chains.bits)
            population = _confined(population, inside, rng)
            is_light = _mean_mass(population) < _mean_mass(self.populations[0]) + np.log(_LIGHT)
            if is_light or n_steps == effort.n_steps:
                break
            self._spare_work += population.chains.work_done
        return population

    def _scout(self, parameters: np.ndarray, rng: np.random.Generator) -> list[_HiddenState]:
        """Where scouts get stranded, the heaviest first, since each hides those behind it."""
        n = self.populations[0].chains.words.shape[1]
        scouts = Chains.independent(self._sites.extremes(n, _N_SCOUTS), _N_SCOUTS, rng, self._sites)
        scouts.run(self.moves, _SCOUT_SWEEPS)
        early, late = self._position(scouts), self._position(scouts)
        self._spare_work += scouts.work_done
        annealed = self.populations[0].chains.bits.astype(np.float32)
        directions = early - annealed.mean(axis=0)
        spread, reach = annealed @ directions.T, (late * directions).sum(axis=1)
        usual, farthest = np.median(spread, axis=0), spread.max(axis=0)
        midway, distance = (usual + reach) / 2, reach - usual
        # Stranded means beyond every annealed chain, or across a gap from most of them.
        is_beyond = reach > farthest + 0.1
        is_across = (np.abs(spread - midway) < distance / 6).mean(axis=0) < _EMPTY
        stranded = np.flatnonzero(is_beyond | (is_across & (distance > _WIDE_GAP)))
        if not len(stranded):
            return []
        borders = np.where(is_beyond, (farthest + reach) / 2, midway)
        means = (early + late).astype(float) / 2
        masses = _mean_field_masses(parameters, means[stranded], self._sites)
        order = np.argsort(-masses, kind="stable")
        return [_HiddenState(means[k], directions[k], borders[k]) for k in stranded[order]]

    def _position(self, scouts: Chains) -> np.ndarray:
        """Each scout's mean state over the next few sweeps."""
        history = np.concatenate(list(scouts.histories(self.moves, _SCOUT_SWEEPS)), axis=1)
        bits = unpack_rows(history.reshape(len(history), -1))
        return bits.reshape(len(scouts), _SCOUT_SWEEPS, -1).mean(axis=1, dtype=np.float32)


def _mean_field_masses(
    parameters: np.ndarray, means: np.ndarray, sites: Sites = BINARY
) -> np.ndarray:
    """For each row of means, a lower bound on the log weight of all the states around it."""
    fields, couplings = triangle.split(parameters)
    return (sites.totals(means * (fields + means @ couplings / 2)) + sites.entropies(means)).sum(
        axis=1
    )


def _sweeps_for(shares: np.ndarray, n_sweeps: int) -> int:
    return -(-n_sweeps // _THINNING) if shares.mean() < _LIGHT else n_sweeps


def _confined(population: Population, kept: np.ndarray, rng: np.random.Generator) -> Population:
    """The part of a population that the kept chains stand for."""
    return population.reweighted(
        np.where(kept, 0.0, _NO_WEIGHT), rng.random(len(population.log_masses))
    )[0]


def _mean_mass(population: Population) -> float:
    return float(logsumexp(population.log_masses) - np.log(len(population.log_masses)))

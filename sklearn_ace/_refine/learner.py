"""Monte Carlo learning: stochastic approximation with persistent chains, a stage at a time."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import wrightomega

from .._input import BlankRows
from .._montecarlo import Chains
from .._objective import Objective, Pull, Springs
from .._utils.bit_packing import WORD, pack_rows, unpack_rows
from .frames import DenseFrame, PairFrame
from .lookouts import Lookouts, Sighting, rarities
from .preconditioner import Preconditioner
from .tally import Tally
from .target import MovingTarget, Target
from .terms import Terms

N_CHAINS = 1024
_RATE, _MOMENTUM, _OVERSHOOT = 0.5, 0.5, 0.5
# Bounds on a step: in any coupling, and in the chains' log weights (their spread, and the most).
_LARGEST_COUPLING_STEP, _LARGEST_SPREAD, _LARGEST_RISE = 1.0, 0.5, 3.0
# Chains that lag behind the model wind it up, so slow variables get shorter steps.
_CAUTION = 6.0
_MOSTLY_FREE = 0.25
_N_SAMPLED = 1024
_WORK_PER_TERM, _WORK_PER_STEP = 40.0, 2e5  # beside the sweeps


class Stage(NamedTuple):
    """The means over a stage's later steps."""

    parameters: np.ndarray
    frequencies: np.ndarray  # by group of chains
    objective: Objective  # with any blanks as the stage expected them
    n_draws: int
    change: float  # from the last stage's model, as a share of the data's sampling variance
    growth: float  # the share of the couplings' size that is new, beyond what noise could add


class Learner:
    """The chains that follow a model as it learns."""

    def __init__(
        self, objective: Objective, blank_rows: BlankRows | None, rng: np.random.Generator
    ) -> None:
        means, sites = objective.means, objective.sites
        self._rng, self._chains = rng, Chains.independent(means, N_CHAINS, rng, sites)
        self._is_rare = means < 0.5
        self._lookouts = Lookouts(means, rng) if sites.is_binary else None
        self._target = (
            Target() if blank_rows is None else MovingTarget(blank_rows, means, rng, sites)
        )
        self._snapshots = np.empty((0, len(means)), np.uint64)
        self._own_work = 0.0
        self._lags = np.zeros(len(means))

    @property
    def work(self) -> float:
        return self._chains.work_done + self._target.work + self._own_work

    def stage(
        self,
        objective: Objective,
        model: tuple[np.ndarray, np.ndarray],
        springs: Springs,
        n_steps: int,
        n_sweeps: int,
    ) -> Stage:
        """Learn under these springs, from a model's parameters and rough frequencies."""
        parameters = objective.without(model[0], np.isinf(springs.stiffness))
        terms = Terms(np.isfinite(springs.stiffness), parameters, objective.means, objective.sites)
        start = parameters[terms.positions]
        pull = Pull(springs, terms.positions, objective.n_samples)
        if not len(self._snapshots):
            self._chains.run(terms.moves(start), 4)
            self._snapshots = self._chains.words.copy()
        n_draws = np.minimum(objective.n_samples, N_CHAINS * n_sweeps / (1 + _CAUTION * self._lags))
        by_pairs = PairFrame(terms, _tables(terms, model[1], objective), pull.curvature, n_draws)
        frame: PairFrame | DenseFrame = by_pairs
        if not springs.fit_each_pair and by_pairs.n_effective > _MOSTLY_FREE * len(parameters):
            frame = DenseFrame(terms, objective.frequencies, pull.curvature, n_draws)
        preconditioner = Preconditioner(terms, frame, pull.curvature)
        preconditioner.adapt(*self._sample(), self._rng)

        steps = self._steps(terms, start, pull, preconditioner, n_sweeps)
        self._target.begin(objective, terms)
        for _ in islice(steps, n_steps // 3):
            pass
        self._target.restart_mean()
        n_averaged = n_steps - n_steps // 3
        mean, tally = np.zeros(len(terms)), Tally(terms.n_bits)
        for values, history in islice(steps, n_averaged):
            mean += values / n_averaged
            tally.add(history)

        self._snapshots, self._lags = tally.snapshots(), n_sweeps * tally.lags(objective.means)
        self._own_work += (
            _WORK_PER_TERM * (n_steps + 30) * len(terms) + (_WORK_PER_STEP + frame.work) * n_steps
        )
        is_pinned = np.zeros(len(parameters), bool)
        parameters[terms.positions], is_pinned[terms.positions] = mean, pull.is_pinned(mean)
        parameters = objective.without(parameters, is_pinned)
        changes = terms.log_weights(self._snapshots[::2], parameters[terms.positions] - start)
        change = float(changes.var()) * objective.n_samples / by_pairs.n_effective
        change *= objective.usual_coverage
        growth = by_pairs.growth(
            start, parameters[terms.positions], objective.n_samples * objective.usual_coverage
        )
        frequencies = tally.frequencies()
        self._own_work += tally.work
        n_rows = n_averaged * n_sweeps * N_CHAINS
        return Stage(parameters, frequencies, self._target.mean(objective), n_rows, change, growth)

    def _steps(
        self,
        terms: Terms,
        values: np.ndarray,
        pull: Pull,
        preconditioner: Preconditioner,
        n_sweeps: int,
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Descend without end. Yields each model, and its chains' words by row and sweep."""
        step, gain, promised = np.zeros(len(terms)), 1.0, 0.0
        while True:
            moves = terms.moves(values)
            history = np.concatenate(list(self._chains.histories(moves, n_sweeps)), axis=1)
            self._target.follow(moves, n_sweeps * N_CHAINS // WORD)
            yield values, history
            wanted = self._target.wanted
            counts = terms.sums(history.reshape(-1, terms.n_bits))
            gradient = wanted - counts / (N_CHAINS * n_sweeps) - pull(values)
            # A stiff direction that the snapshots missed shows as a step that overshot.
            has_overshot = gradient @ step < -_OVERSHOOT * abs(promised)
            gain = gain * 0.7 if has_overshot else min(1.0, gain * 1.05)
            step = preconditioner.step(gradient, gain * _RATE) + _MOMENTUM * step
            bits, fields, lookouts = self._chains.bits, values[: terms.n_bits], self._lookouts
            n_rare = rarities(bits, self._is_rare)
            if lookouts and (sighting := lookouts.look(moves, fields, self._chains, n_rare.max())):
                step = _pushed_down(sighting, step, terms, wanted, preconditioner)
            step = self._trusted(step, terms, bits[np.argsort(n_rare, kind="stable")[-WORD:]])
            values, promised = values + step, float(gradient @ step)

    def _sample(self) -> tuple[np.ndarray, np.ndarray]:
        """Packed rows and their shares. Rare rows make a model stiff, so they are favoured."""
        bits = unpack_rows(self._snapshots)
        chances = rarities(bits, self._is_rare) ** 2.0
        chances += chances.mean() + 1e-9
        teeth = (np.arange(_N_SAMPLED) + 0.5) * chances.sum() / _N_SAMPLED
        chosen = np.searchsorted(chances.cumsum(), teeth)
        shares = 1 / chances[chosen]
        return pack_rows(bits[chosen]), (shares / shares.sum()).astype(np.float32).reshape(-1, WORD)

    def _trusted(self, step: np.ndarray, terms: Terms, rarest: np.ndarray) -> np.ndarray:
        """The step, shortened until the chains can follow it."""
        changes = terms.log_weights(np.vstack([self._chains.words[:1], pack_rows(rarest)]), step)
        excess = max(
            changes[0].std() / _LARGEST_SPREAD,
            (changes.max() - changes[0].mean()) / _LARGEST_RISE,
            np.abs(step[terms.n_bits :]).max(initial=0) / _LARGEST_COUPLING_STEP,
        )
        return step / excess if excess > 1 else step


def _tables(terms: Terms, model: np.ndarray, objective: Objective) -> np.ndarray:
    """Halfway between the data's frequencies and a model's, moved onto the data's means."""
    first, second, n = terms.first, terms.second, terms.n_bits
    own, wanted = model[terms.positions], objective.frequencies[terms.positions]
    moved = own - own[first] * own[second] + wanted[first] * wanted[second]
    moved[:n] = wanted[:n]
    return (wanted + moved) / 2


def _pushed_down(
    sighting: Sighting,
    step: np.ndarray,
    terms: Terms,
    wanted: np.ndarray,
    preconditioner: Preconditioner,
) -> np.ndarray:
    """The step, with the gradient of a hidden state at the weight that it has after it."""
    gradient = (sighting.state[terms.first] & sighting.state[terms.second]) - wanted
    log_share = sighting.log_share + gradient @ step
    if log_share < -25:
        return step
    response = preconditioner.step(gradient, _RATE)
    fall = gradient @ response  # of the state's log weight, for each unit of its share
    return step - wrightomega(log_share + np.log(fall)) / fall * response

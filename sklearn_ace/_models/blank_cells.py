"""What a model says of a row with blanks.

Given the observed cells, the blanks form a smaller model of their own. It is enumerated where
that is affordable, and else annealed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, logsumexp

from .._montecarlo import Effort, Equilibrium
from .._utils import enumeration, triangle
from .._utils.compile import helper, kernel
from .._utils.enumeration import fill_probabilities
from .._utils.parallel import SECOND, on_threads

_ALWAYS_ENUMERATED = 16
_EFFORTS = [Effort(8, 8 << level, 32 << level) for level in range(6)]
_WORK_OF_A_CALL, _WORK_PER_BLANK = 2 * SECOND, 2e4  # the second at the least effort
_SCOUTED_FROM = 2  # a level of effort beside which the scouts cost little
_WIDEST_SPREAD, _NEGLIGIBLE = 0.3, 1e-4
_FEWEST_DRAWS = 30  # in effect, behind a weighted mean
_SEED = 0


class Given(NamedTuple):
    """For each row, given its observed cells."""

    log_weights: np.ndarray  # summed over all that its blanks could be
    log_odds: np.ndarray  # of each cell asked for, given the row's other observed cells
    is_trusted: bool


def given_observed(
    fields: np.ndarray,
    couplings: np.ndarray,
    rows: np.ndarray,
    is_asked: np.ndarray,
    rough_means: Callable[[], np.ndarray],
) -> Given:
    """For rows of 0, 1 and NaN. The model's means are called for only if a row is annealed."""
    is_coupled, is_blank = couplings.any(axis=0), np.isnan(rows)
    on, blanks = np.nan_to_num(rows), is_blank & is_coupled
    odds = fields + on @ couplings
    log_weights = (on * (fields + odds)).sum(axis=1) / 2
    log_weights += (is_blank & ~is_coupled) @ np.logaddexp(0, fields)
    sizes, is_trusted = blanks.sum(axis=1), np.ones(len(rows), bool)
    affordable = _WORK_OF_A_CALL / max(int((sizes > _ALWAYS_ENUMERATED).sum()), 1)
    is_small = sizes <= _ALWAYS_ENUMERATED
    if is_coupled.sum() <= enumeration.MAX_VARIABLES:
        is_small[:] = True
    small, large = np.flatnonzero(is_small & (sizes > 0)), np.flatnonzero(~is_small)

    def enumerate_rows(some: slice) -> None:
        scratch = np.empty((2, 1 << sizes[small[some]].max(initial=0)))
        _enumerate(small[some], couplings, on, blanks, is_asked, scratch, log_weights, odds)

    on_threads(
        enumerate_rows, len(small), float((15 + is_asked.sum(axis=1))[small] @ 2.0 ** sizes[small])
    )
    means = rough_means() if len(large) else fields
    for row in large:
        level = int(np.clip(math.log(affordable / (_WORK_PER_BLANK * sizes[row]), 4), 0, 4))
        annealed = _Annealed(couplings, on[row], odds[row], blanks[row], means, level)
        log_weights[row] += annealed.log_z
        is_trusted[row] = annealed.is_trusted
        if is_asked[row].any():
            odds[row] = annealed.log_odds(is_asked[row])
    return Given(log_weights, odds, bool(is_trusted.all()))


class _Annealed:
    """The blanks of one row, at equilibrium. `local` is the field from its observed cells."""

    def __init__(
        self,
        couplings: np.ndarray,
        on: np.ndarray,
        local: np.ndarray,
        is_blank: np.ndarray,
        means: np.ndarray,
        level: int,
    ) -> None:
        self._couplings, self._on, self._local = couplings, on, local
        self._is_blank, self._means, self._level = is_blank, means, level
        inner, start = couplings[np.ix_(is_blank, is_blank)], means[is_blank]
        for _ in range(3):  # part of the way to the row's own mean field
            start = (start + expit(local[is_blank] + inner @ start)) / 2
        parameters, rng = triangle.join(local[is_blank], inner), np.random.default_rng(_SEED)
        for k in range(level, len(_EFFORTS)):
            negligible = _NEGLIGIBLE if k >= _SCOUTED_FROM else None
            found = Equilibrium(
                parameters, start.clip(1e-4, 1 - 1e-4), _EFFORTS[k], negligible, rng
            )
            estimates = found.log_partitions
            if estimates.std(ddof=1) < _WIDEST_SPREAD and found.is_reliable:
                break
        self._equilibrium, self._rng, self.is_trusted = found, rng, found.is_reliable
        self.log_z = float(np.logaddexp.reduce(estimates) - np.log(len(estimates)))

    def log_odds(self, is_asked: np.ndarray) -> np.ndarray:
        draws = []
        for _ in range(16):
            self._equilibrium.run(2)
            draws.append(self._equilibrium.draw(self._rng))
        ties, signs, odds = self._couplings[self._is_blank], 1 - 2 * self._on, self._local.copy()
        local = odds + np.vstack(draws) @ ties
        means = expit(local[:, self._is_blank]).mean(axis=0)
        odds[self._is_blank] = logit(means)
        if not len(seen := np.flatnonzero(is_asked & ~self._is_blank)):
            return odds
        # The odds of changing an observed cell are the mean of those in each completed row.
        flips = logsumexp(signs[seen] * local[:, seen], axis=0) - np.log(len(local))
        odds[seen] = signs[seen] * flips
        # Unless they rest on blanks that would have to change too, which few draws show.
        boosts = np.exp((signs[seen] * ties[:, seen]).clip(-50, 50))
        mean, square = (
            np.log1p(means[:, None] * (boosts**k - 1) + 1e-15).sum(axis=0) for k in (1, 2)
        )
        for i in seen[square - 2 * mean > np.log(len(local) / _FEWEST_DRAWS)]:
            changed = self._local + signs[i] * self._couplings[i]
            other = _Annealed(
                self._couplings, self._on, changed, self._is_blank, self._means, self._level
            )
            odds[i] = self._local[i] + signs[i] * (other.log_z - self.log_z)
        return odds


@helper
def _mean_product(chances: np.ndarray, factors: np.ndarray, scratch: np.ndarray) -> float:
    """The mean over states of the product of the factors of the variables that are on."""
    source = chances
    for b in range(len(factors) - 1, -1, -1):
        half, factor = 1 << b, factors[b]
        for state in range(half):
            scratch[state] = source[state] + factor * source[half + state]
        source = scratch
    return source[0]


@kernel
def _enumerate(
    rows: np.ndarray,
    couplings: np.ndarray,
    on: np.ndarray,
    blanks: np.ndarray,
    is_asked: np.ndarray,
    scratch: np.ndarray,
    log_weights: np.ndarray,
    odds: np.ndarray,
) -> None:
    """Add each row's log Z to its log weight, and turn its local fields into log odds."""
    n = len(couplings)
    own, parameters, factors = np.empty(n, np.intp), np.empty(528), np.empty(32)
    for row in rows:
        k = entry = 0
        for i in range(n):
            if blanks[row, i]:
                own[k], k = i, k + 1
                for b in range(k):
                    parameters[entry + b] = couplings[i, own[b]]
                entry += k
                parameters[entry - 1] = odds[row, i]
        chances = scratch[0, : 1 << k]
        log_weights[row] += fill_probabilities(parameters, chances)
        for i in range(n):
            if not is_asked[row, i]:
                continue
            sign = 1 - 2 * on[row, i]
            for b in range(k):
                factors[b] = (
                    own[b] != i if blanks[row, i] else math.exp(sign * couplings[i, own[b]])
                )
            mean = _mean_product(chances, factors[:k], scratch[1])
            if blanks[row, i]:
                odds[row, i] = math.log(max(1 - mean, 1e-300) / max(mean, 1e-300))
            else:
                odds[row, i] += sign * math.log(mean)

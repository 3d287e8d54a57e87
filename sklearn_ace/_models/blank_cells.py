"""What a model says of a row with blanks.

Given the observed cells, the blanks form a smaller model of their own. It is enumerated where
that is affordable, and else annealed.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._montecarlo import Effort, Equilibrium
from .._utils import triangle
from .._utils.parallel import SECOND, on_threads
from .._utils.sites import Sites
from .few_blanks import enumerate_bits, enumerate_levels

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
    log_odds: np.ndarray  # of each bit asked for, given the row's other observed cells
    is_trusted: bool


def given_observed(
    fields: np.ndarray,
    couplings: np.ndarray,
    sites: Sites,
    rows: np.ndarray,
    is_asked: np.ndarray,
    rough_means: Callable[[], np.ndarray],
) -> Given:
    """For rows of 0, 1 and NaN. The model's means are called for only if a row is annealed."""
    is_coupled, is_blank = sites.pooled(np.count_nonzero(couplings, axis=0)) > 0, np.isnan(rows)
    starts, log_levels = sites.starts(len(fields)), np.log2(sites.n_levels(len(fields)))
    on, blanks = np.nan_to_num(rows), is_blank & is_coupled
    odds = fields + on @ couplings
    log_weights = (on * (fields + odds)).sum(axis=1) / 2
    log_weights += (is_blank & ~is_coupled).take(starts[:-1], axis=1) @ sites.log_partitions(fields)
    sizes = blanks.take(starts[:-1], axis=1) @ log_levels  # log₂ of the number of states
    is_small, is_trusted = sizes <= _ALWAYS_ENUMERATED, np.ones(len(rows), bool)
    affordable = _WORK_OF_A_CALL / max(int((~is_small).sum()), 1)
    if sites.of(is_coupled).can_enumerate(is_coupled.sum()):
        is_small[:] = True
    small, large = np.flatnonzero(is_small & blanks.any(axis=1)), np.flatnonzero(~is_small)

    def enumerate_rows(some: slice) -> None:
        scratch = np.empty((2, round(2 ** sizes[small[some]].max(initial=0))))
        arrays = small[some], couplings, on, blanks, is_asked, scratch, log_weights, odds
        if sites.is_binary:
            enumerate_bits(*arrays)
        else:
            enumerate_levels(starts, *arrays)

    on_threads(
        enumerate_rows, len(small), float((15 + is_asked.sum(axis=1))[small] @ 2.0 ** sizes[small])
    )
    means = rough_means() if len(large) else fields
    for row in large:
        level = int(np.clip(math.log(affordable / (_WORK_PER_BLANK * sizes[row]), 4), 0, 4))
        annealed = _Annealed(couplings, sites, on[row], odds[row], blanks[row], means, level)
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
        sites: Sites,
        on: np.ndarray,
        local: np.ndarray,
        is_blank: np.ndarray,
        means: np.ndarray,
        level: int,
    ) -> None:
        self._couplings, self._on, self._local = couplings, on, local
        self._is_blank, self._means, self._level = is_blank, means, level
        self._sites, self._inner = sites, sites.of(is_blank)
        inner, start = couplings[np.ix_(is_blank, is_blank)], means[is_blank]
        for _ in range(3):  # part of the way to the row's own mean field
            start = (start + self._inner.means_of(local[is_blank] + inner @ start)) / 2
        parameters, rng = triangle.join(local[is_blank], inner), np.random.default_rng(_SEED)
        for k in range(level, len(_EFFORTS)):
            negligible = _NEGLIGIBLE if k >= _SCOUTED_FROM else None
            found = Equilibrium(
                parameters, start.clip(1e-4, 1 - 1e-4), _EFFORTS[k], negligible, rng, self._inner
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
        means = self._inner.means_of(local[:, self._is_blank]).mean(axis=0)
        odds[self._is_blank] = self._inner.fields_for(means)
        if not len(seen := np.flatnonzero(is_asked & ~self._is_blank)):
            return odds
        # The odds of changing an observed cell are the mean of those in each completed row.
        changes = partial(self._sites.changes, on=self._on)
        flips = logsumexp(changes(local)[:, seen], axis=0) - np.log(len(local))
        odds[seen] = signs[seen] * flips
        # Unless they rest on blanks that would have to change too, which few draws show.
        boosts = np.exp(changes(ties)[:, seen].clip(-50, 50))
        mean, square = (
            np.log1p(means[:, None] * (boosts**k - 1) + 1e-15).sum(axis=0) for k in (1, 2)
        )
        for i in seen[square - 2 * mean > np.log(len(local) / _FEWEST_DRAWS)]:
            changed = self._local.copy()
            changed[self._is_blank] += changes(ties)[:, i]
            other = _Annealed(
                self._couplings,
                self._sites,
                self._on,
                changed,
                self._is_blank,
                self._means,
                self._level,
            )
            odds[i] = signs[i] * (changes(self._local)[i] + (other.log_z - self.log_z))
        return odds

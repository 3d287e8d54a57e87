"""The adaptive penalty: springs that hold each coupling at its posterior mean."""

import copy

import numpy as np
from scipy.optimize import brentq

from .._utils.parallel import slices
from .cross_entropy import Objective
from .mixture import components, most_probable_weights
from .pair_likelihoods import PairLikelihoods
from .springs import Springs

_N_VARIANCES, _WIDEST = 12, 64.0
_NARROWEST = 0.2  # of a well-measured coupling's sampling variance: less could not be told from 0
_NOTABLE, _MOST_SAMPLED, _PAIRS_AT_ONCE = 3.5, 8000, 1 << 17
_MEMORY = 0.3  # the share of the last weights and springs in the next, lest they oscillate
# In standard errors. A coupling smaller than the first is not worth learning, and so stays 0.
_TO_ENTER, _TO_STAY = 0.05, 0.025
_STIFFEST_AT_ONCE = 30.0  # times the information: a large coupling leaves by steps
_ERROR_ALLOWED = np.array([0.9, 1.5])  # of tol: the prior's own ε_c and ε_max


class LearnedPrior:
    """Learns the mixture from all pairs together, anew at each call."""

    def __init__(self, tol: float) -> None:
        self._tol = tol
        self._weights: np.ndarray | None = None
        self._heading, self._stride = np.zeros(_N_VARIANCES + 1), 1 - _MEMORY
        self.springs: np.ndarray | None = None  # the last ones given
        self.rows_per_draw = 0.0  # of the last likelihoods

    def __call__(self, objective: Objective, likelihoods: PairLikelihoods) -> Springs:
        springs = np.where(objective.is_coupling, np.inf, 0.0)
        pairs = np.flatnonzero(objective.is_fitted_pair & (likelihoods.information > 0))
        if len(pairs):
            self._set_springs(objective, likelihoods, pairs, springs)
            springs = self._within_tol(objective, likelihoods, pairs, springs)
        self.springs, self.rows_per_draw = springs, likelihoods.rows_per_draw
        return Springs(springs, fit_each_pair=True)

    def as_it_stands(self) -> "LearnedPrior | None":
        """A copy to keep with a model, for the tests of its edges."""
        return copy.copy(self)

    def _set_springs(
        self, objective: Objective, likelihoods: PairLikelihoods, pairs: np.ndarray, out: np.ndarray
    ) -> None:
        """Those of the fitted pairs that deserve a coupling."""
        chosen, means = self._posterior_means(objective, likelihoods, pairs)
        own = likelihoods.of(chosen)
        J, m = own.couplings, own.information
        new = np.abs(own.slopes_at(means)) / np.maximum(np.abs(means), 1e-100)
        new = self._remembered(
            np.maximum(new, 1 / _WIDEST) * objective.multipliers_of(chosen), chosen
        )
        is_large = (m * J**2 > 1) | (np.abs(J) > 1)
        new = np.where(is_large, np.minimum(new, _STIFFEST_AT_ONCE * np.maximum(m, 1)), new)
        sizes = np.sqrt(m) * np.abs(own.pulls_at_zero) / (m + new)
        is_kept = is_large | (sizes > np.where(J == 0, _TO_ENTER, _TO_STAY))
        out[chosen[is_kept]] = new[is_kept]

    def _remembered(self, new: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        if self.springs is None:
            return new
        old = self.springs[pairs]
        return np.where(np.isinf(old), new, old.clip(max=1e100) ** _MEMORY * new ** (1 - _MEMORY))

    def _posterior_means(
        self, objective: Objective, likelihoods: PairLikelihoods, pairs: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The pairs that might deserve a coupling, and their posterior means."""
        information = likelihoods.information[pairs]
        scores = np.abs(likelihoods.pulls_at_zero[pairs]) / np.sqrt(information)
        sample, counts = _stratified(scores > _NOTABLE)
        some = likelihoods.of(pairs[:: 1 + len(pairs) // _MOST_SAMPLED])
        variances = prior_variances(some.information / (1 + some.noise), _WIDEST)
        sampled = components(likelihoods.of(pairs[sample]), variances)
        weights = self._towards(most_probable_weights(sampled.evidence, counts))
        means = sampled.posterior_means(weights)
        if len(sample) == len(pairs):
            return pairs[sample], means
        # Most pairs of a large table score lower than any that the sample would let in.
        enters = np.sqrt(information[sample]) * np.abs(means) > _TO_ENTER
        is_open = scores >= 0.9 * scores[sample][enters].min(initial=_NOTABLE)
        is_open |= (likelihoods.couplings[pairs] != 0) | (objective.multipliers_of(pairs) < 1)
        chosen = pairs[is_open]
        parts = [chosen[part] for part in slices(len(chosen), 1 + len(chosen) // _PAIRS_AT_ONCE)]
        each = (components(likelihoods.of(part), variances) for part in parts)
        return chosen, np.concatenate([part.posterior_means(weights) for part in each])

    def _towards(self, weights: np.ndarray) -> np.ndarray:
        """Move the mixture part of the way, and less far each time that it turns back."""
        if self._weights is not None:
            heading = np.cumsum(weights - self._weights)
            has_turned, self._heading = heading @ self._heading < 0, heading
            self._stride = np.clip(self._stride * (0.5 if has_turned else 1.2), 0.1, 1 - _MEMORY)
            weights = self._weights + self._stride * (weights - self._weights)
        self._weights = weights
        return weights

    def _within_tol(
        self,
        objective: Objective,
        likelihoods: PairLikelihoods,
        pairs: np.ndarray,
        springs: np.ndarray,
    ) -> np.ndarray:
        """The springs, with the strongest pulls eased if together they would break `tol`."""
        m, free = likelihoods.information[pairs], np.abs(likelihoods.pulls_at_zero[pairs])
        # Noise in the pulls is not the prior's doing, so it widens the bars.
        bars = (
            objective.n_samples
            * objective.error_bars[pairs]
            * np.sqrt(1 + likelihoods.noise[pairs])
        )
        errors = free * (1 - m / (m + springs[pairs])) / bars
        rms, largest = self._tol * _ERROR_ALLOWED * [1, objective.largest_of_noise]

        def excess(limit: float) -> float:
            return float(np.mean(np.minimum(errors, limit) ** 2)) - rms**2

        limit = brentq(excess, 0, largest, rtol=1e-4) if excess(largest) > 0 else largest
        over = np.flatnonzero(errors > limit)
        allowed = limit * bars[over]
        springs[pairs[over]] = m[over] * allowed / (free[over] - allowed)
        return springs


def prior_variances(information: np.ndarray, widest: float) -> np.ndarray:
    """Of the mixture's Gaussians, for couplings on which the data have this information."""
    return np.geomspace(min(_NARROWEST / np.quantile(information, 0.9), 0.1), widest, _N_VARIANCES)


def _stratified(is_notable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced positions of either kind, and how many each one stands for."""
    strata = [np.flatnonzero(is_notable), np.flatnonzero(~is_notable)]
    samples = [each[:: 1 + len(each) // _MOST_SAMPLED] for each in strata]
    counts = [
        np.full(len(s), len(a) / max(len(s), 1)) for s, a in zip(samples, strata, strict=True)
    ]
    return np.concatenate(samples), np.concatenate(counts)

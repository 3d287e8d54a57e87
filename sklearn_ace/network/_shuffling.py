"""Other ways to deal the same units into two groups, were their couplings the same.

If two models differ in their fields alone, the log odds of a row's group are linear in its bits.
Dealing by those odds keeps each group near its own means, and so keeps whatever the means do to
an estimate. This is the conditional permutation test (T. Berrett, Y. Wang, R. Barber and
R. Samworth, J. R. Stat. Soc. B 82, 175, 2020). Groups with like means are dealt evenly.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit
from sklearn.linear_model import RidgeCV

from .._input import Bits
from .._utils.parallel import workers
from ._units import Units

_N_SHUFFLES = 40


class Dealer(NamedTuple):
    """If `is_paired`, the first half of the units is the first group, and matches the second."""

    units: Units
    is_first: np.ndarray
    log_odds: np.ndarray
    is_paired: bool

    @classmethod
    def of(cls, bits: Bits, units: Units, is_first: np.ndarray, is_paired: bool) -> "Dealer":
        return cls(units, is_first, _log_odds(bits, units, is_first, is_paired), is_paired)

    def observed(self, _: np.random.Generator) -> list[np.ndarray]:
        return self._weights(self.is_first)

    def shuffled(self, rng: np.random.Generator) -> list[np.ndarray]:
        return self._weights(self.deal(rng))

    def deal(self, rng: np.random.Generator) -> np.ndarray:
        """Which units are in the first group. Couples swap places, or not, by their odds."""
        is_first, n = self.is_first.copy(), len(self.is_first)
        for _ in range(1 if self.is_paired else _N_SHUFFLES):
            order = np.arange(n) if self.is_paired else rng.permutation(n)
            a, b = order[: n // 2 * 2].reshape(2, -1)
            differ = is_first[a] != is_first[b]
            a, b = a[differ], b[differ]
            is_first[a] = rng.random(len(a)) < expit(self.log_odds[a] - self.log_odds[b])
            is_first[b] = ~is_first[a]
        return is_first

    def _weights(self, is_first: np.ndarray) -> list[np.ndarray]:
        return [self.units.weighing(is_first), self.units.weighing(~is_first)]


def _log_odds(bits: Bits, units: Units, is_first: np.ndarray, is_paired: bool) -> np.ndarray:
    """Fisher's discriminant, as a regression that is shrunk as far as left-out units ask."""
    rows = bits.map(lambda part: part.astype(np.float32))
    is_seen = ~np.isnan(rows)
    centred = np.nan_to_num(rows - np.nansum(rows, axis=0) / np.maximum(is_seen.sum(axis=0), 1))
    members = sparse.csr_array((units.weights, (units.of_row, np.arange(len(rows)))))
    features = members @ centred
    features /= np.maximum(features.std(axis=0), 1e-9)
    seen, target = features, is_first * 1.0
    if is_paired:
        seen, target = features[is_first] - features[~is_first], np.full(is_first.sum(), 0.5)
    ridge = RidgeCV(len(seen) * np.geomspace(1e-3, 1e3, 19), fit_intercept=not is_paired)
    with workers():
        ridge.fit(seen, target)
        return features @ ridge.coef_ / max(-ridge.best_score_, 1e-9)

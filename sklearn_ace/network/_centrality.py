"""Which variables are central, and whether fewer rows would say the same."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._estimators import any_model_of, edge_weights
from .._models import IsingModel
from .._utils.checks import check_share
from .._utils.random import RandomStateLike
from ._resampling import Resampler, check_count, counted, stacked
from ._units import Units


class Centrality(NamedTuple):
    """A figure for each of two measures of centrality.

    Parameters
    ----------
    strength : ndarray or float
        For the sum of the sizes of a variable's edges.
    expected_influence : ndarray or float
        For their sum with signs. NaN for a Potts model, whose edges have none.
    """

    strength: Any
    expected_influence: Any


def centrality(estimator: Any) -> Centrality:
    """The strength and the expected influence of each variable.

    Parameters
    ----------
    estimator : fitted estimator, IsingModel or PottsModel
        A Potts model's edges are its interaction strengths.

    Returns
    -------
    centrality : Centrality
        Two arrays of shape (n_features,), in the order of the columns.

    Examples
    --------
    >>> from sklearn_ace import IsingModel, network
    >>> network.centrality(IsingModel([0, 0, 0], [[0, 2, -1], [2, 0, 0], [-1, 0, 0]]))
    Centrality(strength=array([3., 2., 1.]), expected_influence=array([ 1.,  2., -1.]))
    """
    edges, has_signs = edge_weights(estimator), isinstance(any_model_of(estimator), IsingModel)
    return Centrality(np.abs(edges).sum(axis=0), np.where(has_signs, edges.sum(axis=0), np.nan))


@dataclass(frozen=True, eq=False)
class StabilityResult:
    """What `stability` found.

    Parameters
    ----------
    estimator : fitted estimator
        The fit to all rows.
    dropped : ndarray of shape (n_shares,)
        The shares of the rows that were dropped, in rising order.
    strength, expected_influence : ndarray of shape (n_shares, n_resamples // n_shares)
        The correlation of each resample's centralities with those of all rows. It is 0 where
        either are all equal, as in a network without edges.
    n_failed : int
        The resamples that raised an error. Their entries are NaN.
    n_unconverged : int
        The other resamples that did not converge. They count as they stood.
    """

    estimator: Any
    dropped: np.ndarray
    strength: np.ndarray = field(repr=False)
    expected_influence: np.ndarray = field(repr=False)
    n_failed: int
    n_unconverged: int

    def coefficient(self, correlation: float = 0.7, confidence: float = 0.95) -> Centrality:
        """The largest share of rows that can be dropped while the centralities stay alike.

        This is the CS coefficient of Epskamp, Borsboom and Fried (Behav. Res. Methods 50, 195,
        2018), who advise at least 0.25, and better 0.5, before the order of variables is read.

        Parameters
        ----------
        correlation : float, default=0.7
            The least correlation with the full fit that counts as alike.
        confidence : float, default=0.95
            The share of resamples that must reach it, there and at every smaller share.

        Returns
        -------
        coefficients : Centrality
            Each is one of `dropped`, or 0.
        """
        check_share(correlation, "correlation", 0.7)
        check_share(confidence, "confidence", 0.95)

        def largest(found: np.ndarray) -> float:
            holds = np.logical_and.accumulate((found >= correlation).mean(axis=1) >= confidence)
            return np.nan if np.isnan(found).all() else float(self.dropped[holds].max(initial=0))

        return Centrality(largest(self.strength), largest(self.expected_influence))


def stability(
    estimator: Any,
    X: Any,
    *,
    dropped: Sequence[float] = (0.05, 0.15, 0.25, 0.35, 0.5, 0.6, 0.7, 0.75),
    n_resamples: int = 1000,
    groups: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: RandomStateLike = None,
    verbose: int = 0,
) -> StabilityResult:
    """How well the centralities of ever fewer rows agree with those of all.

    Parameters
    ----------
    estimator : estimator
        As in `bootstrap`.
    X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
        As in its `fit`.
    dropped : sequence of float, default=(0.05, 0.15, 0.25, 0.35, 0.5, 0.6, 0.7, 0.75)
        The shares of the rows, or of the groups, to drop at random.
    n_resamples : int, default=1000
        In all. Each share gets as many, and at least one.
    groups : array-like of shape (n_samples,), default=None
        As in `bootstrap`.
    sample_weight : array-like of shape (n_samples,), default=None
        As in `bootstrap`.
    n_jobs : int, default=None
        The number of joblib workers, processes by default. It never changes the result.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the result, on any backend.
    verbose : int, default=0
        If positive, print how many resamples are done.

    Returns
    -------
    result : StabilityResult
        With `coefficient()`.
    """
    check_count(n_resamples, "n_resamples")
    for share in np.ravel(dropped).tolist() or [dropped]:
        check_share(share, "Each of dropped", 0.25)
    shares = np.unique(dropped)
    whole = Resampler.of(estimator, X, sample_weight, groups, random_state)
    each_share = shares.repeat(max(1, n_resamples // len(shares)))
    draws = [partial(_draw, whole.units, share) for share in each_share]
    outcomes = whole.run(partial(_agreement, centrality(whole.estimator)), draws, n_jobs, verbose)
    counts = counted(outcomes, "count as unlike the full fit")
    strength, influence = (stacked(outcomes, k).reshape(len(shares), -1) for k in range(2))
    return StabilityResult(whole.estimator, shares, strength, influence, *counts)


def _draw(units: Units, dropped: float, rng: np.random.Generator) -> list[np.ndarray]:
    return [units.without_replacement(1 - dropped, rng)]


def _agreement(whole: Centrality, fit: Any) -> list[float]:
    return [
        0.0 if min(np.ptp(ours), np.ptp(theirs)) < 1e-12 else np.corrcoef(ours, theirs)[0, 1]
        for ours, theirs in zip(centrality(fit), whole, strict=True)
    ]

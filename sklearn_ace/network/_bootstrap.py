"""How a network would vary from one sample to the next."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._estimators import edge_weights
from .._utils.checks import check_share
from .._utils.random import RandomStateLike
from ._resampling import Resampler, check_count, counted, stacked
from ._units import Units


class Interval(NamedTuple):
    """The ends of intervals."""

    low: np.ndarray
    high: np.ndarray


@dataclass(frozen=True, eq=False)
class BootstrapResult:
    """What `bootstrap` found.

    Parameters
    ----------
    estimator : fitted estimator
        The fit to all rows.
    couplings, fields : ndarray
        Its `couplings_` and `fields_` in each resample, stacked along a first axis.
    selection_frequency : ndarray of shape (n_features, n_features)
        The share of resamples in which each edge is chosen.
    n_failed : int
        The resamples that raised an error. Their entries are NaN.
    n_unconverged : int
        The other resamples that did not converge. They count as they stood.
    """

    estimator: Any
    couplings: np.ndarray = field(repr=False)
    fields: np.ndarray = field(repr=False)
    selection_frequency: np.ndarray = field(repr=False)
    n_failed: int
    n_unconverged: int

    def interval(self, confidence: float = 0.95, *, of: str = "couplings") -> Interval:
        """The range in which this share of the resamples lies.

        It shows how much an estimate varies. Shrinkage moves the resamples too, so whether it
        includes zero is no test of an edge: for that, use `reliable_couplings(fdr=0.05)`.

        Parameters
        ----------
        confidence : float, default=0.95
            The share, with equal tails.
        of : {"couplings", "fields", "edges"}, default="couplings"
            "edges" are an Ising model's couplings, or a Potts model's interaction strengths.

        Returns
        -------
        interval : named tuple (low, high)
            Each shaped as the estimate.
        """
        check_share(confidence, "confidence", 0.95)
        if of not in ("couplings", "fields", "edges"):
            raise ValueError(f"of must be 'couplings', 'fields' or 'edges', not {of!r}.")
        values = self.fields if of == "fields" else self.couplings
        if of == "edges" and values.ndim > 3:
            values = np.array([np.linalg.norm(each, axis=(2, 3)) for each in values])
        if self.n_failed:
            values = values[~np.isnan(values.reshape(len(values), -1)[:, 0])]
        return Interval(*np.quantile(values, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0))


def bootstrap(
    estimator: Any,
    X: Any,
    *,
    n_resamples: int = 1000,
    groups: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    fdr: float | None = 0.05,
    n_jobs: int | None = None,
    random_state: RandomStateLike = None,
    verbose: int = 0,
) -> BootstrapResult:
    """Fit the rows of X again and again, drawn with replacement.

    Resamples of an estimator that shrinks give no test against zero. To choose edges, use
    `reliable_couplings(fdr=0.05)`.

    Parameters
    ----------
    estimator : estimator
        Any of this package's. A clone is fitted to all rows, and every resample keeps its coding
        and any setting that it tuned.
    X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
        As in its `fit`.
    n_resamples : int, default=1000
        The number of resamples.
    groups : array-like of shape (n_samples,), default=None
        Labels of rows that depend on each other: trials, subjects or blocks of time. Whole groups
        are drawn, and every fit counts their rows for what they are worth as independent ones.
    sample_weight : array-like of shape (n_samples,), default=None
        Whole numbers are tallies, of which each observation is drawn on its own. Other weights
        stay with their rows.
    fdr : float or None, default=0.05
        An edge counts as chosen if `reliable_couplings` chooses it at this rate. With None, or
        for an estimator without that method, it counts if it is not zero.
    n_jobs : int, default=None
        The number of joblib workers, processes by default. It never changes the result.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the result, on any backend.
    verbose : int, default=0
        If positive, print how many resamples are done.

    Returns
    -------
    result : BootstrapResult
        With `interval()` and `selection_frequency`.

    Examples
    --------
    >>> from sklearn_ace import AdaptiveClusterIsing, datasets, network
    >>> X, _ = datasets.make_grid(1000, side=2, random_state=0)
    >>> result = network.bootstrap(AdaptiveClusterIsing(), X, n_resamples=100, random_state=0)
    >>> low, high = result.interval()
    >>> bool(low[0, 1] < 1.778 < high[0, 1]), float(result.selection_frequency[0, 1])
    (True, 1.0)
    """
    check_count(n_resamples, "n_resamples")
    if fdr is not None:
        check_share(fdr, "fdr", 0.05)
    whole = Resampler.of(estimator, X, sample_weight, groups, random_state)
    check_count(n_resamples, "n_resamples", whole.estimator.couplings_.size)
    draws = [partial(_draw, whole.units)] * n_resamples
    outcomes = whole.run(partial(_measure, fdr), draws, n_jobs, verbose)
    counts = counted(outcomes, "are left out of the intervals")
    chosen = np.mean([each.value[2] for each in outcomes if not each.failure], axis=0)
    return BootstrapResult(
        whole.estimator, stacked(outcomes, 0), stacked(outcomes, 1), chosen, *counts
    )


def _draw(units: Units, rng: np.random.Generator) -> list[np.ndarray]:
    return [units.with_replacement(rng)]


def _measure(fdr: float | None, fit: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    is_tested = fdr is not None and hasattr(fit, "reliable_couplings")
    is_chosen = fit.reliable_couplings(fdr=fdr) if is_tested else edge_weights(fit) != 0
    return fit.couplings_, fit.fields_, is_chosen

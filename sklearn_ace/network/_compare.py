"""Whether two groups have the same network."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform
from sklearn.exceptions import ConvergenceWarning

from .._estimators import edge_weights
from .._input import joined
from .._utils.random import RandomStateLike
from .._utils.warning import warn
from ._resampling import Resampler, check_count, counted, stacked
from ._shuffling import Dealer
from ._units import numbered

_TIE, _LEAST_MIXED = 1e-9, 0.2


@dataclass(frozen=True, eq=False)
class ComparisonResult:
    """What `compare` found.

    Parameters
    ----------
    estimators : tuple of two fitted estimators
        Those of X and of Y.
    pvalue : float
        Tests that the networks are the same, by the largest difference in an edge.
    strength_pvalue : float
        Tests that the total size of their edges is the same.
    edge_pvalues : ndarray of shape (n_features, n_features)
        Each tests one edge, and is corrected for their number by Westfall and Young's step-down
        rule. The least is `pvalue`.
    difference : ndarray of shape (n_features, n_features)
        The couplings of X less those of Y. For Potts models, each pair's norm of that.
    strength_difference : float
        The total size of the edges of X, less that of Y.
    n_failed : int
        The permutations that raised an error. They count as extreme, which raises the p-values.
    n_unconverged : int
        The other permutations that did not converge. They count as they stood.
    """

    estimators: tuple[Any, Any] = field(repr=False)
    pvalue: float
    strength_pvalue: float
    edge_pvalues: np.ndarray = field(repr=False)
    difference: np.ndarray = field(repr=False)
    strength_difference: float
    n_failed: int
    n_unconverged: int


def compare(
    estimator: Any,
    X: Any,
    Y: Any,
    *,
    n_permutations: int = 999,
    paired: bool = False,
    groups: tuple[ArrayLike, ArrayLike] | None = None,
    n_jobs: int | None = None,
    random_state: RandomStateLike = None,
    verbose: int = 0,
) -> ComparisonResult:
    """Test whether two tables have the same network, by dealing their rows out anew.

    The statistics are those of the network comparison test (van Borkulo et al., Psychol. Methods
    28, 1273, 2023). Each deal keeps the two tables near their own means, so that a difference in
    those alone does not pass for one in the networks.

    Parameters
    ----------
    estimator : estimator
        Any of this package's. A clone is fitted to both tables together, and every other fit keeps
        its coding and any setting that it tuned.
    X, Y : array-like, sparse matrix or data frame of shape (n_samples, n_features)
        Of the same kind. The columns of data frames are matched by name.
    n_permutations : int, default=999
        No p-value can be under 1 / (n_permutations + 1).
    paired : bool, default=False
        Whether row k of X and row k of Y are one subject's, as before and after a treatment. With
        `groups`, those of the same label are.
    groups : pair of array-like, default=None
        For X and for Y, labels of rows that must stay together, as in `bootstrap`.
    n_jobs : int, default=None
        The number of joblib workers, processes by default. It never changes the result.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the result, on any backend.
    verbose : int, default=0
        If positive, print how many resamples are done.

    Returns
    -------
    result : ComparisonResult
        The p-values and the differences.

    Examples
    --------
    >>> from sklearn_ace import AdaptiveClusterIsing, datasets, network
    >>> X, Y = (datasets.make_grid(500, 2, coupling=J, random_state=J)[0] for J in (0, 2))
    >>> network.compare(AdaptiveClusterIsing(), X, Y, n_permutations=49, random_state=0).pvalue
    0.02
    """
    check_count(n_permutations, "n_permutations")
    table, sizes = joined(X, Y)
    of_row = _units_of_rows(sizes, groups, paired)
    whole = Resampler.of(estimator, table, None, None if groups is None else of_row, random_state)
    check_count(n_permutations, "n_permutations", whole.estimator.n_features_in_**2 // 2)
    # The resampler numbered the groups as they appear, which need not be in pairs.
    units, is_first = whole.units._replace(of_row=of_row), np.zeros(of_row.max() + 1, bool)
    is_first[of_row[: sizes[0]]] = True
    dealer = Dealer.of(whole.bits, units, is_first, paired)
    _check_mixing(dealer)

    (observed,) = whole.run(_both, [dealer.observed], 1, 0)
    if observed.failure:
        raise ValueError(f"X or Y cannot be fitted on its own. {observed.failure}")
    if not observed.is_converged:
        warn("The fit of X or of Y did not converge.", ConvergenceWarning)
    outcomes = whole.run(_differences, [dealer.shuffled] * n_permutations, n_jobs, verbose)
    counts = counted(outcomes, "count as extreme")

    edges, strength = _differences(*observed.value)
    null_edges, null_strengths = (
        np.nan_to_num(np.abs(stacked(outcomes, k)), nan=np.inf) for k in range(2)
    )
    pvalues = _step_down(np.abs(edges), null_edges)
    return ComparisonResult(
        observed.value,
        float(pvalues.min(initial=1)),
        float(_pvalues(np.abs(strength), null_strengths)),
        squareform(pvalues) + np.eye(whole.estimator.n_features_in_),
        squareform(edges),
        float(strength),
        *counts,
    )


def _units_of_rows(sizes: tuple[int, int], groups: Any, is_paired: bool) -> np.ndarray:
    """Those of X come first. If paired, those of Y follow in the same order."""
    if groups is None:
        if is_paired and sizes[0] != sizes[1]:
            raise ValueError(
                "Paired tables need as many rows, but X has {} and Y {}.".format(*sizes)
            )
        if min(sizes) < 2:
            raise ValueError("X and Y must each have at least two rows.")
        return np.arange(sum(sizes))
    if len(groups) != 2:
        raise ValueError("groups must be a pair: the labels of the rows of X, and those of Y.")
    first, second = (numbered(own, size) for own, size in zip(groups, sizes, strict=True))
    if is_paired:
        second = numbered([*groups[0], *groups[1]], sum(sizes))[sizes[0] :]
        if set(first) != set(second):
            raise ValueError("Paired tables need the same labels in both of groups.")
    return np.r_[first, first.max() + 1 + second]


def _check_mixing(dealer: Dealer) -> None:
    rng, is_first = np.random.default_rng(0), dealer.is_first
    moved = np.mean([dealer.deal(rng) != is_first for _ in range(10)])
    if moved < _LEAST_MIXED * 2 * is_first.var():
        warn(
            "X and Y differ so much in their means that few rows could belong to either. The test "
            "then has little power: a large p-value is no sign that the networks are alike."
        )


def _both(first: Any, second: Any) -> tuple[Any, Any]:
    return first, second


def _differences(first: Any, second: Any) -> tuple[np.ndarray, float]:
    """In each edge, and in the total of their sizes."""
    change = first.couplings_ - second.couplings_
    edges = change if change.ndim == 2 else np.linalg.norm(change, axis=(2, 3))
    strength = (np.abs(edge_weights(first)) - np.abs(edge_weights(second))).sum() / 2
    return squareform(edges, checks=False), strength


def _pvalues(observed: np.ndarray, null: np.ndarray) -> np.ndarray:
    return (1 + (null >= observed - _TIE).sum(axis=0)) / (1 + len(null))


def _step_down(observed: np.ndarray, null: np.ndarray) -> np.ndarray:
    """Each difference against the largest, by chance, of itself and those that are smaller."""
    order, pvalues = np.argsort(observed, kind="stable"), np.empty(len(observed))
    own = _pvalues(observed[order], np.maximum.accumulate(null[:, order], axis=1))
    pvalues[order[::-1]] = np.maximum.accumulate(own[::-1])
    return pvalues

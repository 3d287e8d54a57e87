"""Scorers for `GridSearchCV` and `cross_validate`. Higher is better."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_expit
from sklearn.utils.metadata_routing import MetadataRequest

from .._estimators import IsingEstimator, unwrap
from .._input import observe
from .._utils.parallel import workers


class _Scorer:
    """Looks through pipelines and searches for the Ising model, and asks for the weights."""

    def __init__(self, score: Callable[..., float]) -> None:
        self._score = score
        functools.update_wrapper(self, score)

    def __call__(
        self, estimator: Any, X: Any, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        estimator, X = unwrap(estimator, X)
        if not isinstance(estimator, IsingEstimator):
            raise TypeError(f"{self!r} needs an Ising estimator, not {estimator!r}.")
        with workers(estimator.n_jobs):
            return self._score(estimator, X, y, sample_weight)

    def get_metadata_routing(self) -> MetadataRequest:
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="sample_weight", alias=True)
        return request

    def _accept_sample_weight(self) -> bool:  # asked by searches with several scorers
        return True

    def __repr__(self) -> str:
        return self._score.__name__

    def __reduce__(self) -> str:
        return self._score.__name__


@_Scorer
def pseudo_likelihood_scorer(
    estimator: Any, X: Any, y: Any = None, sample_weight: ArrayLike | None = None
) -> float:
    """The mean over rows of Σ_i log P(s_i given the rest), which needs no log Z.

    It is blind to states far from the rows, so it can favour a model that samples badly.
    Only observed cells count, each given the other observed ones.

    Parameters
    ----------
    estimator : fitted estimator
        One of this package's, or a pipeline that ends in one.
    X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
        Held-out rows.
    y : None
        Ignored.
    sample_weight : array-like of shape (n_samples,), default=None
        The weight of each row in the mean.

    Returns
    -------
    score : float
        In nats per row.
    """
    bits, weights = estimator._read_bits(X, sample_weight, as_counts=False)

    def of_rows(rows: np.ndarray) -> np.ndarray:
        return np.nansum(log_expit((2 * rows - 1) * estimator.model_._log_odds(rows)), axis=1)

    return bits.average(of_rows, weights)


@_Scorer
def reconstruction_scorer(
    estimator: Any, X: Any, y: Any = None, sample_weight: ArrayLike | None = None
) -> float:
    """Minus the root mean square of ε_p and ε_c, on held-out rows.

    The error bars allow for the sampling noise of both the training and the held-out rows,
    so a right model scores about -1 or above. The penalty's pull counts as error.

    Parameters
    ----------
    estimator : fitted estimator
        One of this package's, or a pipeline that ends in one.
    X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
        Held-out rows.
    y : None
        Ignored.
    sample_weight : array-like of shape (n_samples,), default=None
        How many rows each one counts for.

    Returns
    -------
    score : float
        At most 0.
    """
    observed = observe(*estimator._read_bits(X, sample_weight))
    n_effective = 1 / (1 / observed.moments.n_samples + 1 / estimator._n_samples)
    epsilon_p, epsilon_c, _ = estimator._errors_against(observed, n_effective)
    return -math.sqrt((epsilon_p**2 + epsilon_c**2) / 2)

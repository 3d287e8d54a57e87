"""One model for each class, and Bayes' rule."""

from functools import partial
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_softmax
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils import Tags, _safe_indexing, check_consistent_length, get_tags, indexable
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from .._compat import migrated, stamped
from .._utils.parallel import SECOND, map_on_threads, workers
from .base import PairwiseEstimator, header
from .ising import AdaptiveClusterIsing


class IsingClassifier(ClassifierMixin, BaseEstimator):
    """Fit a pairwise model to each class, and choose the class that makes a row most probable.

    Each model brings its true log Z, so the probabilities follow Bayes' rule. All share the
    coding of the whole table. A row with blanks is judged by its observed cells.

    Parameters
    ----------
    estimator : estimator, default=None
        Any of this package's, to clone for each class. None is
        `AdaptiveClusterIsing(random_state=0)`.
    priors : array-like of shape (n_classes,), default=None
        The probability of each class, in the order of `classes_`. None takes the training rows'.
    n_jobs : int, default=None
        The number of joblib threads. It never changes the result.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    estimators_ : list of fitted estimators
        One for each class.
    class_prior_ : ndarray of shape (n_classes,)
        The probabilities used.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all were strings.

    Examples
    --------
    Two classes with the same means, which naive Bayes could not tell apart:

    >>> from sklearn_ace import IsingClassifier
    >>> X, y = [[0, 0], [1, 1], [0, 1], [1, 0]] * 20, ["same", "same", "other", "other"] * 20
    >>> IsingClassifier().fit(X, y).predict([[1, 1], [1, 0]]).tolist()
    ['same', 'other']
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "estimator": [PairwiseEstimator, None],
        "priors": ["array-like", None],
        "n_jobs": [Integral, None],
    }

    def __init__(
        self, estimator: Any = None, *, priors: ArrayLike | None = None, n_jobs: int | None = None
    ) -> None:
        self.estimator = estimator
        self.priors = priors
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit a model to the rows of each class.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            As in the estimator's `fit`.
        y : array-like of shape (n_samples,)
            The class of each row.
        sample_weight : array-like of shape (n_samples,), default=None
            How many rows each one counts for. A class without any weight is left out.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        self._validate_params()
        labels = validate_data(clone(self), y=y)
        whole = clone(self._template)
        whole._validate_params()
        bits, weights = whole._learn_bits(X, sample_weight)
        check_consistent_length(np.empty(bits.table.shape[0]), labels)
        check_classification_targets(labels)
        is_kept = np.ones(len(labels), bool) if weights is None else weights > 0
        classes = np.unique(labels[is_kept])
        members = [np.flatnonzero(is_kept & (labels == label)) for label in classes]
        sizes = [len(rows) if weights is None else weights[rows].sum() for rows in members]
        priors = self._checked_priors(np.array(sizes))
        with workers(self.n_jobs):
            fit = partial(_fit_rows, whole, indexable(X)[0], weights)
            self.estimators_ = map_on_threads(fit, members, len(members) * SECOND)
        self.classes_, self.class_prior_ = classes, priors
        validate_data(self, header(X, bits.table), skip_check_array=True)
        return self

    def predict_log_proba(self, X: Any) -> np.ndarray:
        """The logarithm of each class's probability, given each row.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Rows in the training coding.

        Returns
        -------
        log_probabilities : ndarray of shape (n_samples, n_classes)
            In the order of `classes_`.
        """
        check_is_fitted(self)
        first = self.estimators_[0]
        with workers(self.n_jobs), np.errstate(divide="ignore"):
            bits, _ = first._read_bits(X, reader=self)
            joint = [each._log_likelihoods(bits) for each in self.estimators_]
            return log_softmax(np.transpose(joint) + np.log(self.class_prior_), axis=1)

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each class's probability, given each row.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Rows in the training coding.

        Returns
        -------
        probabilities : ndarray of shape (n_samples, n_classes)
            In the order of `classes_`.
        """
        return np.exp(self.predict_log_proba(X))

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each row.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Rows in the training coding.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            Labels from `classes_`.
        """
        best = self.predict_log_proba(X).argmax(axis=1)
        return self.classes_[best]

    @property
    def _template(self) -> Any:
        return AdaptiveClusterIsing(random_state=0) if self.estimator is None else self.estimator

    def _checked_priors(self, sizes: np.ndarray) -> np.ndarray:
        if self.priors is None:
            return sizes / sizes.sum()
        priors = np.array(self.priors, float)
        if priors.shape != sizes.shape or (priors < 0).any() or not np.isclose(priors.sum(), 1):
            raise ValueError(
                f"priors must be {len(sizes)} probabilities, one for each class, that sum to 1."
            )
        return priors

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = get_tags(self._template).input_tags
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return stamped(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrated(self, state))


def _fit_rows(whole: Any, X: Any, weights: np.ndarray | None, rows: np.ndarray) -> Any:
    estimator = clone(whole)
    estimator._shared_coding = whole._coding
    estimator.fit(_safe_indexing(X, rows), sample_weight=None if weights is None else weights[rows])
    del estimator._shared_coding
    return estimator

"""What every estimator here shares: reading tables, and using the fitted model."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from sklearn.base import BaseEstimator, DensityMixin, OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags, get_tags
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted, validate_data

from .._compat import migrated, stamped
from .._input import (
    Binarize,
    Bits,
    Coding,
    Moments,
    Observed,
    PottsMoments,
    Table,
    learn_coding,
    observe,
    read_table,
    weigh,
)
from .._models import IsingModel, PairwiseModel
from .._utils.parallel import workers
from .._utils.random import RandomStateLike
from .._utils.warning import warn


class ReconstructionError(NamedTuple):
    """How far a model's moments lie from the data's, in the data's error bars."""

    epsilon_p: float
    epsilon_c: float
    epsilon_max: float


class PairwiseEstimator(TransformerMixin, DensityMixin, BaseEstimator):
    """A subclass's `fit` calls `_learn_bits` and then `_set_model`, inside `_fitting`."""

    _parameter_constraints: ClassVar[dict[str, Any]] = {"n_jobs": [Integral, None]}
    n_jobs: int | None
    model_: Any
    _coding: Any
    _shared_coding: Any = None  # of a larger table, to fit a part of it by

    def _read_table(self, X: Any, *, to_fit: bool) -> Table:
        return read_table(X)

    @abstractmethod
    def _learn_coding(self, table: Table, weights: np.ndarray | None) -> Any: ...

    @abstractmethod
    def _set_coding(self, coding: Any) -> None: ...

    @abstractmethod
    def _encode(self, table: Table) -> Bits: ...

    def _refit(
        self, bits: Bits, weights: np.ndarray, rng: np.random.Generator
    ) -> tuple[Self, bool]:
        """A copy fitted to other weights, and whether it converged. It starts from this fit.

        It keeps the coding, and whatever was tuned: copies of a row would mislead a search.
        """
        raise NotImplementedError

    def score_samples(self, X: Any) -> np.ndarray:
        """The log-likelihood of each row's observed cells, with the model's true log Z.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Rows in the training coding.

        Returns
        -------
        log_likelihood : ndarray of shape (n_samples,)
            In nats.
        """
        with workers(self.n_jobs):
            return self._log_likelihoods(self._read_bits(X)[0])

    def score(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """The mean log-likelihood of the rows' observed cells, with the model's true log Z.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Rows in the training coding.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row in the mean.

        Returns
        -------
        score : float
            In nats per row; higher is better.
        """
        with workers(self.n_jobs):
            bits, weights = self._read_bits(X, sample_weight, as_counts=False)
            return bits.average(self.model_._log_weights, weights) - self.model_.log_partition()

    def transform(self, X: Any) -> np.ndarray:
        """The probability that each variable is on, or at each level, given the rest of its row.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Rows in the training coding.

        Returns
        -------
        probabilities : ndarray of shape (n_samples, n_features_out)
            Given the other observed cells. Under a Potts model each level has a column.
        """
        with workers(self.n_jobs):
            return self._read_bits(X)[0].map(self.model_._conditionals)

    def sample(
        self,
        n_samples: int = 1,
        random_state: RandomStateLike = None,
        *,
        dtype: DTypeLike | None = None,
    ) -> Any:
        """Draw rows from the fitted model, at equilibrium.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, RandomState, Generator or None, default=None
            Fixes the rows drawn.
        dtype : data type, default=None
            It must hold the training levels. None is the training table's own.

        Returns
        -------
        X : ndarray or data frame of shape (n_samples, n_features)
            In the training coding; a data frame if `fit` saw one with named columns.
        """
        check_is_fitted(self)
        with workers(self.n_jobs):
            bits = self.model_._draw(n_samples, random_state)
        return self._coding.decode(bits, getattr(self, "feature_names_in_", None), dtype)

    def reconstruction_error(
        self, X: Any, sample_weight: ArrayLike | None = None
    ) -> ReconstructionError:
        """How far the model's means and correlations lie from those of any data.

        The penalty's pull counts as error here, so that models with different γ compare
        fairly. Monte Carlo noise does not.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Rows in the training coding.
        sample_weight : array-like of shape (n_samples,), default=None
            How many rows each one counts for.

        Returns
        -------
        errors : named tuple (epsilon_p, epsilon_c, epsilon_max)
            In units of the sampling error of X.
        """
        with workers(self.n_jobs):
            observed = observe(*self._read_bits(X, sample_weight))
            return self._errors_against(observed, observed.moments.n_samples)

    def _log_likelihoods(self, bits: Bits) -> np.ndarray:
        return bits.map(self.model_._log_weights) - self.model_.log_partition()

    def _errors_against(self, observed: Observed, n_samples: float) -> ReconstructionError:
        errors = self.model_._inference.errors(observed, n_samples)
        if not errors.mixed:
            warn(
                f"The errors are uncertain by {errors.noise:.2g}: chains mix too slowly.",
                ConvergenceWarning,
            )
        return ReconstructionError(*errors.values.tolist())

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return stamped(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrated(self, state))

    @contextmanager
    def _fitting(self) -> Iterator[None]:
        """A fit that fails leaves the last one whole if it had not begun, and else nothing."""
        self._validate_params()
        try:
            with workers(self.n_jobs):
                yield
        finally:
            if not self.__sklearn_is_fitted__():
                self._forget()

    def _forget(self) -> None:
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)

    def _learn_bits(
        self, X: Any, sample_weight: ArrayLike | None
    ) -> tuple[Bits, np.ndarray | None]:
        """Learn a training table's names and coding; return its bits and weights."""
        table = self._read_table(X, to_fit=True)
        weights = weigh(table, sample_weight)
        _check_orientation(*table.shape)
        self._refuse_blanks(table)
        coding = self._shared_coding or self._learn_coding(table, weights)
        self._refuse_blanks(table)  # the coding may have found words that are blanks
        self._forget()
        validate_data(self, header(X, table), skip_check_array=True)
        self._set_coding(coding)
        return coding.encode(table, strict=True), weights

    def _learn_names(self, moments: Moments | PottsMoments, coding: Any) -> None:
        """What `_learn_bits` does, for a fit that sees no table."""
        self._forget()
        self.n_features_in_ = len(moments.means)
        if moments.feature_names is not None:
            self.feature_names_in_ = np.array(moments.feature_names, object)
        self._set_coding(coding)

    def _set_model(self, model: PairwiseModel, n_samples: float) -> None:
        self.model_, self._n_samples = model, n_samples
        self.fields_, self.couplings_ = model.fields.copy(), model.couplings.copy()

    def _read_bits(
        self,
        X: Any,
        sample_weight: ArrayLike | None = None,
        *,
        as_counts: bool = True,
        reader: BaseEstimator | None = None,
    ) -> tuple[Bits, np.ndarray | None]:
        """The bits and weights of a table in the training coding. Messages name the `reader`."""
        check_is_fitted(self)
        table = self._read_table(X, to_fit=False)
        validate_data(reader or self, header(X, table), reset=False, skip_check_array=True)
        self.model_._check_labels(table)
        weights = weigh(table, sample_weight, as_counts=as_counts)
        bits = self._encode(table)
        self._refuse_blanks(table)
        return bits, weights

    def _refuse_blanks(self, table: Table) -> None:
        if not get_tags(self).input_tags.allow_nan:
            table.refuse_blanks(f"{type(self).__name__} needs complete rows.")


class IsingEstimator(OneToOneFeatureMixin, PairwiseEstimator):
    """One that reads each column as a bit."""

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **PairwiseEstimator._parameter_constraints,
        "binarize": [
            StrOptions({"auto", "median"}),
            Interval(Real, None, None, closed="neither"),
            Mapping,
            "array-like",
            None,
        ],
    }
    binarize: Binarize
    model_: IsingModel

    @property
    def cuts_(self) -> np.ndarray:
        """Where each column is cut; NaN if it is not."""
        check_is_fitted(self)
        return self._coding.cuts

    def _learn_coding(self, table: Table, weights: np.ndarray | None) -> Coding:
        return learn_coding(table, self.binarize, weights)

    def _set_coding(self, coding: Coding) -> None:
        self._coding, self.levels_ = coding, coding.levels

    def _encode(self, table: Table) -> Bits:
        return self._coding.encode(table, strict=self.binarize is None)


def header(X: Any, table: Table) -> Any:
    """X as scikit-learn should see it: it does not take numpy's strings for names."""
    if table.frame_library == "pandas" and table.feature_names:
        return X.iloc[:0].set_axis(table.feature_names, axis=1)
    return X


def _check_orientation(n_rows: int, n_columns: int) -> None:
    message = (
        f"X has {n_rows:,} rows and {n_columns:,} columns. Rows must be observations and columns "
        "variables, so pass X.T if the table is transposed."
    )
    if n_columns > max(1000, 10 * n_rows):
        raise ValueError(f"{message} If it is not, fit_moments takes Moments.from_samples(X).")
    if n_columns > max(100, 2 * n_rows):
        warn(message)

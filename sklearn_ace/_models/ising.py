"""The pairwise Ising model."""

from collections.abc import Iterable
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_scalar

from .._compat import migrated, stamped
from .._input import Bits, Moments, Table, read_table, weigh
from .._montecarlo import USUAL
from .._utils import triangle
from .._utils.checks import (
    Labels,
    Names,
    check_same_labels,
    checked_names,
    frozen,
    vector_and_matrix,
)
from .._utils.parallel import workers
from .._utils.random import RandomStateLike, generator
from .._utils.warning import warn
from .blank_cells import Given, given_observed
from .inference import Inference


class IsingModel:
    """P(s) ∝ exp(Σ h_i s_i + Σ_{i<j} J_ij s_i s_j), for bits s_i in {0, 1}.

    Results are exact while at most 20 variables have couplings. Beyond that they come
    from Monte Carlo with a fixed seed, and a ConvergenceWarning says when they are not
    to be trusted. Instances are immutable.

    Parameters
    ----------
    fields : array-like of shape (n_features,)
        The fields h.
    couplings : array-like of shape (n_features, n_features)
        The couplings J: symmetric, with a zero diagonal.
    feature_names : sequence of str, default=None
        The names of the variables.

    Examples
    --------
    >>> from sklearn_ace import IsingModel
    >>> model = IsingModel([-1, -1], [[0, 2], [2, 0]])
    >>> model.moments().second_moments.round(3)
    array([[0.5  , 0.366],
           [0.366, 0.5  ]])
    """

    def __init__(
        self, fields: ArrayLike, couplings: ArrayLike, feature_names: Iterable[str] | None = None
    ) -> None:
        h, J = vector_and_matrix(fields, couplings, ("fields", "couplings"), 1e-8)
        if J.diagonal().any():
            raise ValueError("couplings must have a zero diagonal; those terms belong in fields.")
        self._fields, self._couplings = frozen(h), frozen(J)
        self._feature_names = checked_names(feature_names, len(h))
        self._labels: Labels = None  # of the frame that it was fitted to, even if not strings

    @classmethod
    def from_spins(
        cls, fields: ArrayLike, couplings: ArrayLike, feature_names: Iterable[str] | None = None
    ) -> "IsingModel":
        """The model whose parameters are these for spins σ = 2s - 1 = ±1.

        Parameters
        ----------
        fields : array-like of shape (n_features,)
            The fields on σ_i.
        couplings : array-like of shape (n_features, n_features)
            The couplings on σ_i σ_j, each pair counted once in the log weight.
        feature_names : sequence of str, default=None
            The names of the variables.

        Returns
        -------
        model : IsingModel
            The same distribution, over bits.
        """
        spins = cls(fields, couplings)
        h, J = spins.fields, spins.couplings
        return cls(2 * (h - J.sum(axis=1)), 4 * J, feature_names)

    def to_spins(self) -> tuple[np.ndarray, np.ndarray]:
        """The parameters of the same distribution for spins σ = 2s - 1 = ±1.

        Returns
        -------
        fields : ndarray of shape (n_features,)
            The fields on σ_i.
        couplings : ndarray of shape (n_features, n_features)
            The couplings on σ_i σ_j.
        """
        return self.fields / 2 + self.couplings.sum(axis=1) / 4, self.couplings / 4

    @property
    def fields(self) -> np.ndarray:
        """The fields h."""
        return self._fields

    @property
    def couplings(self) -> np.ndarray:
        """The couplings J."""
        return self._couplings

    @property
    def feature_names(self) -> Names:
        """The names of the variables, or None."""
        return self._feature_names

    def sample(
        self,
        n_samples: int = 1,
        random_state: RandomStateLike = None,
        *,
        dtype: DTypeLike = np.uint8,
    ) -> np.ndarray:
        """Draw rows at equilibrium, spaced so that they are nearly independent.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, RandomState, Generator or None, default=None
            Fixes the rows drawn.
        dtype : data type, default=numpy.uint8
            Choose a signed one for arithmetic: in the default, `2 * X - 1` wraps around.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            Zeros and ones.
        """
        check_scalar(n_samples, "n_samples", Integral, min_val=1)
        bits = self._inference.sample(n_samples, generator(random_state))
        self._doubt(self._inference.can_sample, "The rows may not be at equilibrium")
        return bits.view(np.uint8).astype(dtype, copy=False)

    def moments(self, n_samples: float = 100_000) -> Moments:
        """The model's own means and pair frequencies.

        Parameters
        ----------
        n_samples : float, default=100_000
            The number of rows that the result stands for. Monte Carlo goes on until its
            noise is under a third of the sampling error of so many rows.

        Returns
        -------
        moments : Moments
            Ready for `fit_moments`.
        """
        check_scalar(n_samples, "n_samples", (Integral, float), min_val=1, max_val=1e300)
        frequencies, is_precise = self._inference.frequencies(n_samples)
        self._doubt(is_precise, f"The moments are less precise than {n_samples:g} rows")
        return Moments._unchecked(
            triangle.unpack(frequencies), float(n_samples), self.feature_names
        )

    def log_partition(self) -> float:
        """The logarithm of the sum Z of all states' weights.

        Returns
        -------
        log_z : float
            In nats. See `log_partition_error` for its precision.
        """
        inference = self._inference
        self._doubt(inference.is_trusted, "log Z, and any likelihood, is not to be trusted")
        return inference.log_z_to(USUAL)[0]

    def log_partition_error(self) -> float:
        """The standard error of `log_partition`.

        Returns
        -------
        error : float
            In nats, from independent annealing runs; 0 where log Z is exact.
        """
        return self._inference.log_z_to(USUAL)[1]

    def entropy(self) -> float:
        """The entropy of the model.

        Returns
        -------
        entropy : float
            In nats.
        """
        frequencies = triangle.pack(self.moments(10_000).second_moments)
        return self.log_partition() - float(
            triangle.join(self.fields, self.couplings) @ frequencies
        )

    def log_probability(self, X: Any) -> np.ndarray:
        """The logarithm of the probability of each row's observed cells.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Zeros, ones and blanks.

        Returns
        -------
        log_probability : ndarray of shape (n_samples,)
            In nats.
        """
        return self._read_bits(X)[0].map(self._log_weights) - self.log_partition()

    def conditional_probability(self, X: Any) -> np.ndarray:
        """The probability that each variable is on, given the rest of its row.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Zeros, ones and blanks.

        Returns
        -------
        probabilities : ndarray of shape (n_samples, n_features)
            P(s_i = 1 given the other observed cells).
        """
        return self._read_bits(X)[0].map(self._conditionals)

    def _log_weights(self, rows: np.ndarray) -> np.ndarray:
        """Here and below, rows hold 0, 1 and NaN."""
        if np.isnan(rows).any():
            return self._given_observed(rows, np.zeros(rows.shape, bool)).log_weights
        return np.einsum("bi,bi->b", rows, self.fields + rows @ self.couplings / 2)

    def _log_odds(self, rows: np.ndarray) -> np.ndarray:
        if np.isnan(rows).any():
            return self._given_observed(rows, np.ones(rows.shape, bool)).log_odds
        return self.fields + rows @ self.couplings

    def _conditionals(self, rows: np.ndarray) -> np.ndarray:
        return expit(self._log_odds(rows))

    def _imputed(self, rows: np.ndarray) -> np.ndarray:
        blanks = np.isnan(rows)
        return np.where(blanks, expit(self._given_observed(rows, blanks).log_odds), rows)

    def _given_observed(self, rows: np.ndarray, is_asked: np.ndarray) -> Given:
        with workers():
            given = given_observed(
                self.fields, self.couplings, rows, is_asked, self._inference.rough_means
            )
        self._doubt(given.is_trusted, "What the model says of rows with many blanks is only rough")
        return given

    def _read_bits(
        self, X: Any, sample_weight: ArrayLike | None = None, *, as_counts: bool = True
    ) -> tuple[Bits, np.ndarray | None]:
        table = read_table(X)
        if table.shape[1] != len(self.fields):
            raise ValueError(f"X has {table.shape[1]} columns, but the model {len(self.fields)}.")
        self._check_labels(table)
        weights = weigh(table, sample_weight, as_counts=as_counts)
        return Bits.strictly(table), weights

    def _check_labels(self, table: Table) -> None:
        check_same_labels(self._labels or self.feature_names, table.frame_labels)

    @cached_property
    def _inference(self) -> Inference:
        return Inference(triangle.join(self.fields, self.couplings))

    def _doubt(self, is_trusted: bool, consequence: str) -> None:
        if not is_trusted:
            warn(
                f"{consequence}: independent Monte Carlo runs disagree. The model is too large, "
                "or its couplings too strong, for chains to mix in the time allowed.",
                ConvergenceWarning,
            )

    def __repr__(self) -> str:
        n_couplings = np.count_nonzero(self.couplings) // 2
        return f"<IsingModel of {len(self.fields)} variables with {n_couplings} couplings>"

    def __getstate__(self) -> dict[str, Any]:
        return stamped(
            {
                "fields": self.fields,
                "couplings": self.couplings,
                "feature_names": self.feature_names,
                "labels": self._labels,
            }
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = migrated(self, state)
        labels = state.pop("labels")
        IsingModel.__init__(self, **state)
        self._labels = labels

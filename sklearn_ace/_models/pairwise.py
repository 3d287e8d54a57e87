"""What Ising and Potts models share, as models of bits."""

from abc import ABC, abstractmethod
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_scalar

from .._input import Bits, Moments, Table, weigh
from .._montecarlo import USUAL
from .._utils import triangle
from .._utils.checks import Labels, Names, check_same_labels
from .._utils.parallel import workers
from .._utils.random import RandomStateLike, generator
from .._utils.sites import BINARY, Sites
from .._utils.warning import warn
from .blank_cells import Given, given_observed
from .inference import Inference


class PairwiseModel(ABC):
    """A subclass holds the fields and couplings of its bits, and reads tables as those bits."""

    _fields: np.ndarray
    _couplings: np.ndarray
    _feature_names: Names
    _labels: Labels = None  # of the frame that it was fitted to, even if not strings
    _sites: Sites = BINARY

    @property
    @abstractmethod
    def fields(self) -> np.ndarray: ...

    @property
    @abstractmethod
    def couplings(self) -> np.ndarray: ...

    @abstractmethod
    def _read_table(self, X: Any) -> Table: ...

    @abstractmethod
    def _encode(self, table: Table) -> Bits: ...

    @property
    def feature_names(self) -> Names:
        """The names of the variables, or None."""
        return self._feature_names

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
        frequencies = triangle.pack(self._moments(10_000).second_moments)
        return self.log_partition() - float(
            triangle.join(self._fields, self._couplings) @ frequencies
        )

    def log_probability(self, X: Any) -> np.ndarray:
        """The logarithm of the probability of each row's observed cells.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            The model's levels, which for an Ising model are 0 and 1, and blanks.

        Returns
        -------
        log_probability : ndarray of shape (n_samples,)
            In nats.
        """
        return self._read_bits(X)[0].map(self._log_weights) - self.log_partition()

    def conditional_probability(self, X: Any) -> np.ndarray:
        """The probability that each variable is on, or at each level, given the rest of its row.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            The model's levels, which for an Ising model are 0 and 1, and blanks.

        Returns
        -------
        probabilities : ndarray of shape (n_samples, n_features) or (n_samples, n_levels_in_all)
            Given the other observed cells. A Potts model has a column for each level.
        """
        return self._read_bits(X)[0].map(self._conditionals)

    @property
    def _n_variables(self) -> int:
        return len(self._sites.n_levels(len(self._fields)))

    def _draw(self, n_samples: int, random_state: RandomStateLike) -> np.ndarray:
        check_scalar(n_samples, "n_samples", Integral, min_val=1)
        bits = self._inference.sample(n_samples, generator(random_state))
        self._doubt(self._inference.can_sample, "The rows may not be at equilibrium")
        return bits

    def _moments(self, n_samples: float, names: Names = None) -> Moments:
        check_scalar(n_samples, "n_samples", (Integral, float), min_val=1, max_val=1e300)
        frequencies, is_precise = self._inference.frequencies(n_samples)
        self._doubt(is_precise, f"The moments are less precise than {n_samples:g} rows")
        return Moments._unchecked(triangle.unpack(frequencies), float(n_samples), names)

    def _log_weights(self, rows: np.ndarray) -> np.ndarray:
        """Here and below, rows hold 0, 1 and NaN."""
        if np.isnan(rows).any():
            return self._given_observed(rows, np.zeros(rows.shape, bool)).log_weights
        return np.einsum("bi,bi->b", rows, self._fields + rows @ self._couplings / 2)

    def _log_odds(self, rows: np.ndarray) -> np.ndarray:
        if np.isnan(rows).any():
            return self._given_observed(rows, np.ones(rows.shape, bool)).log_odds
        return self._fields + rows @ self._couplings

    def _conditionals(self, rows: np.ndarray) -> np.ndarray:
        return self._sites.means_of(self._log_odds(rows))

    def _imputed(self, rows: np.ndarray) -> np.ndarray:
        blanks = np.isnan(rows)
        return np.where(
            blanks, self._sites.means_of(self._given_observed(rows, blanks).log_odds), rows
        )

    def _given_observed(self, rows: np.ndarray, is_asked: np.ndarray) -> Given:
        with workers():
            given = given_observed(
                self._fields,
                self._couplings,
                self._sites,
                rows,
                is_asked,
                self._inference.rough_means,
            )
        self._doubt(given.is_trusted, "What the model says of rows with many blanks is only rough")
        return given

    def _read_bits(
        self, X: Any, sample_weight: ArrayLike | None = None, *, as_counts: bool = True
    ) -> tuple[Bits, np.ndarray | None]:
        table = self._read_table(X)
        if table.shape[1] != self._n_variables:
            raise ValueError(f"X has {table.shape[1]} columns, but the model {self._n_variables}.")
        self._check_labels(table)
        weights = weigh(table, sample_weight, as_counts=as_counts)
        return self._encode(table), weights

    def _check_labels(self, table: Table) -> None:
        check_same_labels(self._labels or self.feature_names, table.frame_labels)

    @cached_property
    def _inference(self) -> Inference:
        return Inference(triangle.join(self._fields, self._couplings), self._sites)

    def _doubt(self, is_trusted: bool, consequence: str) -> None:
        if not is_trusted:
            warn(
                f"{consequence}: independent Monte Carlo runs disagree. The model is too large, "
                "or its couplings too strong, for chains to mix in the time allowed.",
                ConvergenceWarning,
            )

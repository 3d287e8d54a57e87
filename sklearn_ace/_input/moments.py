"""The sufficient statistics of a binary table."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compat import migrated, stamped
from .._utils import triangle
from .._utils.checks import (
    Labels,
    Names,
    check_same_labels,
    checked_count,
    checked_names,
    frozen,
    vector_and_matrix,
)
from .._utils.parallel import workers
from .bits import Bits
from .containers import read_table
from .dask_chunks import is_dask, sum_over_chunks
from .feasibility import ROUNDING, check_feasible
from .weights import weigh


class Moments:
    """How often each variable, and each pair, is on: all that a fit needs to know.

    Adding two pools the rows behind them, so data too large for memory can be
    summarised a chunk at a time. Instances are immutable.

    Parameters
    ----------
    means : array-like of shape (n_features,)
        The frequencies p_i.
    second_moments : array-like of shape (n_features, n_features)
        The frequencies p_ij with which both are on, with p_i on the diagonal.
        Frequencies that no data could give are refused; rounding error is mended.
    n_samples : float
        The number of rows B behind them. It sets the error bars and the default γ.
    feature_names : sequence of str, default=None
        The names of the variables.

    Examples
    --------
    >>> from sklearn_ace import Moments
    >>> pooled = Moments.from_samples([[0, 1], [1, 1]]) + Moments.from_samples([[0, 0], [0, 1]])
    >>> pooled.means, pooled.n_samples
    (array([0.25, 0.75]), 4.0)
    """

    def __init__(
        self,
        means: ArrayLike,
        second_moments: ArrayLike,
        n_samples: float,
        feature_names: Iterable[str] | None = None,
    ) -> None:
        p, pairs = vector_and_matrix(means, second_moments, ("means", "second_moments"), ROUNDING)
        n_samples, names = checked_count(n_samples), checked_names(feature_names, len(p))
        check_feasible(p, pairs, names)
        np.fill_diagonal(pairs, p)
        self._hold(_mended(pairs), n_samples, names)

    @classmethod
    def from_samples(cls, X: Any, sample_weight: ArrayLike | None = None) -> "Moments":
        """Summarise rows of bits.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Strictly 0/1 or boolean, so that chunks cannot disagree on a coding, and with no
            blanks. A dask array or frame is summarised where its chunks are.
        sample_weight : array-like of shape (n_samples,), default=None
            How many rows each one counts for.

        Returns
        -------
        moments : Moments
            With the column names of a data frame.
        """
        if not is_dask(X):
            return cls._of_rows(X, sample_weight)
        pooled = sum_over_chunks(partial(cls._of_rows, as_counts=False), X, sample_weight)
        if not isinstance(pooled, Moments) or pooled.n_samples < 1 + 1e-5:
            raise ValueError("X has at most one row, or sample_weight sums to at most 1.")
        return pooled

    @classmethod
    def _of_rows(cls, X: Any, sample_weight: ArrayLike | None, as_counts: bool = True) -> "Moments":
        table = read_table(X)
        weights = weigh(table, sample_weight, as_counts=as_counts)
        with workers():
            table.refuse_blanks("Moments cannot hold what a fit needs to know of such rows.")
            return cls._of_bits(Bits.strictly(table), weights)

    @classmethod
    def _of_bits(cls, bits: Bits, weights: np.ndarray | None) -> "Moments":
        counts, total = bits.counts(weights)
        return cls._named_by(triangle.unpack(counts / total), total, bits)

    @classmethod
    def _named_by(cls, second_moments: np.ndarray, n_samples: float, bits: Bits) -> "Moments":
        names = checked_names(bits.names, bits.n_bits)
        return cls._unchecked(second_moments, float(n_samples), names, bits.labels)

    @classmethod
    def _unchecked(
        cls, second_moments: np.ndarray, n_samples: float, names: Names, labels: Labels = None
    ) -> "Moments":
        moments = cls.__new__(cls)
        moments._hold(_mended(second_moments), n_samples, names, labels)
        return moments

    @property
    def means(self) -> np.ndarray:
        """The frequencies p_i."""
        return self._second_moments.diagonal()

    @property
    def second_moments(self) -> np.ndarray:
        """The frequencies p_ij, with p_i on the diagonal."""
        return self._second_moments

    @property
    def n_samples(self) -> float:
        """The number of rows B."""
        return self._n_samples

    @property
    def feature_names(self) -> Names:
        """The names of the variables, or None."""
        return self._feature_names

    def __add__(self, other: "Moments") -> "Moments":
        if not isinstance(other, Moments):
            return self.__radd__(other)
        if len(self.means) != len(other.means):
            raise ValueError(f"Cannot pool {len(self.means)} variables with {len(other.means)}.")
        if (self.feature_names is None) != (other.feature_names is None):
            raise ValueError("The feature names do not match: only one side has them.")
        check_same_labels(self._labels or self.feature_names, other._labels or other.feature_names)
        total = self.n_samples + other.n_samples
        counts = self._counts() + other._counts()
        return self._unchecked(
            counts / total, total, self.feature_names, self._labels or other._labels
        )

    def __radd__(self, other: object) -> "Moments":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum()

    def _counts(self) -> np.ndarray:
        """Whole where they can be, so that pooled chunks equal the whole to the last bit."""
        counts = self.second_moments * self.n_samples
        whole = counts.round()
        return np.where(whole / self.n_samples == self.second_moments, whole, counts)

    def __repr__(self) -> str:
        return f"<Moments of {len(self.means)} variables in {self.n_samples:,.10g} rows>"

    def __getstate__(self) -> dict[str, Any]:
        return stamped(
            {
                "second_moments": self.second_moments,
                "n_samples": self.n_samples,
                "feature_names": self.feature_names,
                "labels": self._labels,
            }
        )

    def __setstate__(self, state: Any) -> None:
        self._hold(**migrated(self, state))

    def _hold(
        self,
        second_moments: np.ndarray,
        n_samples: float,
        feature_names: Names,
        labels: Labels = None,
    ) -> None:
        self._second_moments = frozen(np.array(second_moments))
        self._n_samples, self._feature_names = n_samples, feature_names
        self._labels = labels  # of a frame's columns, even if they are not strings


def _mended(second_moments: np.ndarray) -> np.ndarray:
    """Undo rounding that left a frequency, or a cell of a pair's table, out of range."""
    p = second_moments.diagonal().clip(0, 1)
    p[p < 1e-14] = 0
    p[p > 1 - 1e-12] = 1
    least, most = np.maximum(p[:, None] + p - 1, 0), np.minimum.outer(p, p)
    mended = np.minimum(np.maximum(second_moments, least), most)
    np.fill_diagonal(mended, p)
    return mended

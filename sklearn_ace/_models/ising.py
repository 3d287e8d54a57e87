"""The pairwise Ising model."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._compat import migrated, stamped
from .._input import Bits, Moments, Table, read_table
from .._utils.checks import checked_names, frozen, vector_and_matrix
from .._utils.random import RandomStateLike
from .pairwise import PairwiseModel


class IsingModel(PairwiseModel):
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
        return self._draw(n_samples, random_state).view(np.uint8).astype(dtype, copy=False)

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
        return self._moments(n_samples, self.feature_names)

    def _read_table(self, X: Any) -> Table:
        return read_table(X)

    def _encode(self, table: Table) -> Bits:
        return Bits.strictly(table)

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

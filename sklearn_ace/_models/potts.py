"""The pairwise Potts model."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._compat import migrated, stamped
from .._input import Bits, Categories, PottsMoments, Table, flattened, padded
from .._utils import triangle
from .._utils.checks import Labels, Names, checked_names, frozen
from .._utils.random import RandomStateLike
from .._utils.sites import OneHot
from .pairwise import PairwiseModel


class PottsModel(PairwiseModel):
    """P(x) ∝ exp(Σ h_i(x_i) + Σ_{i<j} J_ij(x_i, x_j)), for variables with any number of levels.

    Parameters are held in the zero-sum gauge: each sums to zero over any variable's own levels.
    Results are exact while the variables with couplings have at most 2²⁰ states. Beyond that they
    come from Monte Carlo with a fixed seed, and a ConvergenceWarning says when they are not to be
    trusted. Instances are immutable.

    Parameters
    ----------
    fields : array-like of shape (n_features, n_levels)
        The fields h, in any gauge, and zero beyond a variable's own levels.
    couplings : array-like of shape (n_features, n_features, n_levels, n_levels)
        The couplings J: entry [i, j, a, b] joins level a of i to level b of j. It equals entry
        [j, i, b, a], and is zero where i = j.
    categories : list of levels, or one list for each variable, default=None
        None stands for 0, 1 and so on.
    feature_names : sequence of str, default=None
        The names of the variables.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_ace import PottsModel
    >>> couplings = np.zeros((2, 2, 3, 3))
    >>> couplings[0, 1] = couplings[1, 0] = np.log(4) * np.eye(3)
    >>> model = PottsModel(np.zeros((2, 3)), couplings, list("abc"))
    >>> np.exp(model.log_probability([["a", "a"], ["a", "b"]])).round(3)
    array([0.222, 0.056])
    """

    _sites: OneHot

    def __init__(
        self,
        fields: ArrayLike,
        couplings: ArrayLike,
        categories: Any = None,
        feature_names: Iterable[str] | None = None,
    ) -> None:
        h, J, coding = flattened(fields, couplings, categories, ("fields", "couplings"), 1e-8)
        if any(J[block, block].any() for block in coding.sites.blocks):
            raise ValueError("couplings[i, i] must be zero; those terms belong in fields.")
        self._hold(h, J, coding, checked_names(feature_names, len(coding.levels)))

    @classmethod
    def _of_bits(
        cls, h: np.ndarray, J: np.ndarray, coding: Categories, names: Names, labels: Labels = None
    ) -> "PottsModel":
        model = cls.__new__(cls)
        model._hold(h, J, coding, names, labels)
        return model

    def _hold(
        self, h: np.ndarray, J: np.ndarray, coding: Categories, names: Names, labels: Labels = None
    ) -> None:
        self._coding, self._sites = Categories(coding.levels), coding.sites
        # A model that is in the gauge already keeps its last bits.
        if max(np.abs(self._sites.totals(each)).max() for each in (h, J)) > 1e-10:
            h, J = self._sites.regauged(h, J, np.ones(len(h)))
        self._fields, self._couplings = frozen(h), frozen(J)
        self._feature_names, self._labels = names, labels

    @property
    def fields(self) -> np.ndarray:
        """The fields h."""
        return padded(self._fields, self._sites)

    @property
    def couplings(self) -> np.ndarray:
        """The couplings J."""
        return self._padded_couplings

    @cached_property
    def _padded_couplings(self) -> np.ndarray:
        return padded(self._couplings, self._sites)

    @property
    def categories(self) -> list[np.ndarray]:
        """The levels of each variable."""
        return list(self._coding.levels)

    def interaction_strengths(self, apc: bool = False, ignore: Any = None) -> np.ndarray:
        """The Frobenius norm of each pair's couplings, in the zero-sum gauge.

        Parameters
        ----------
        apc : bool, default=False
            Whether to subtract the average-product correction, which takes out what a variable
            shares with all others alike (Dunn, Wahl and Gloor, Bioinformatics 24, 333, 2008).
            With it, the strongest pairs of a protein family are mostly its contacts.
        ignore : level, default=None
            A level to leave out, such as the gap "-".

        Returns
        -------
        strengths : ndarray of shape (n_features, n_features)
            Symmetric, with a zero diagonal.
        """
        counts = np.concatenate(
            [[level != ignore for level in own.tolist()] for own in self.categories]
        )
        if ignore is not None and counts.all():
            raise ValueError(f"ignore={ignore!r} is not among any column's categories.")
        norms = np.sqrt(self._sites.block_totals(self._couplings**2 * np.outer(counts, counts)))
        norms = (norms + norms.T) / 2
        if apc and norms.any():
            n, totals = len(norms), norms.sum(axis=0)
            norms -= np.outer(totals, totals) / totals.sum() * n / (n - 1) * (1 - np.eye(n))
        return norms

    def mutation_effects(self, row: Any) -> np.ndarray:
        """What changing one variable of a row does to its log-probability.

        Parameters
        ----------
        row : array-like of shape (n_features,), or str
            One level for each variable, or a string with one letter for each. Blanks are
            summed over.

        Returns
        -------
        effects : ndarray of shape (n_features, n_levels)
            log P(mutant) - log P(row), so that a harmful change is negative. It is 0 for the
            row's own level and beyond a variable's levels. At a blank it is the log-probability
            of each level, given the observed cells.
        """
        if hasattr(row, "to_frame") and not hasattr(row, "columns") and hasattr(row, "index"):
            row = row.to_frame().T  # whose labels are then checked
        elif isinstance(row, str) or np.ndim(row) != 2:
            row = np.array([list(row)], object)
        bits = self._read_bits(row)[0].map(lambda rows: rows)
        if len(bits) != 1:
            raise ValueError(f"mutation_effects takes one row, not {len(bits)}.")
        odds, sites = self._log_odds(bits)[0], self._sites
        odds -= sites.log_partitions(odds)[sites.owners()]
        return padded(sites.changes(odds, np.nan_to_num(bits[0])), sites).copy()

    def sample(
        self,
        n_samples: int = 1,
        random_state: RandomStateLike = None,
        *,
        dtype: DTypeLike | None = None,
    ) -> np.ndarray:
        """Draw rows at equilibrium, spaced so that they are nearly independent.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, RandomState, Generator or None, default=None
            Fixes the rows drawn.
        dtype : data type, default=None
            It must hold the categories. None is their own.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            Each cell is one of its variable's categories.
        """
        return self._coding.decode(self._draw(n_samples, random_state), None, dtype)

    def moments(self, n_samples: float = 100_000) -> PottsMoments:
        """The model's own frequencies of levels and of their pairs.

        Parameters
        ----------
        n_samples : float, default=100_000
            The number of rows that the result stands for. Monte Carlo goes on until its
            noise is under a third of the sampling error of so many rows.

        Returns
        -------
        moments : PottsMoments
            Ready for `fit_moments`.
        """
        return PottsMoments._of(self._moments(n_samples), self._coding, self.feature_names)

    def _read_table(self, X: Any) -> Table:
        return self._coding.read(X)

    def _encode(self, table: Table) -> Bits:
        return self._coding.encode(table)

    def __repr__(self) -> str:
        n_pairs = np.count_nonzero(self._sites.block_totals(np.abs(self._couplings))) // 2
        size = f"{self._n_variables} variables of up to {self._sites.widths.max()} levels"
        return f"<PottsModel of {size}, with {n_pairs} coupled pairs>"

    def __getstate__(self) -> dict[str, Any]:
        return stamped(
            {
                "parameters": triangle.join(self._fields, self._couplings),
                "coding": self._coding,
                "names": self.feature_names,
                "labels": self._labels,
            }
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = migrated(self, state)
        self._hold(*triangle.split(state.pop("parameters")), **state)

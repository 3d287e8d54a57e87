"""The sufficient statistics of a categorical table."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compat import migrated, stamped
from .._utils.checks import Names, check_same_labels, checked_count, checked_names, label
from .._utils.parallel import workers
from .categories import Categories, learn_categories, read_levels
from .feasibility import ROUNDING
from .level_arrays import flattened, padded
from .moments import Moments
from .weights import weigh


class PottsMoments:
    """How often each level, and each pair of levels, occurs: all that a fit needs to know.

    Adding two with the same categories pools the rows behind them. Instances are immutable.

    Parameters
    ----------
    means : array-like of shape (n_features, n_levels)
        The frequency of each level, padded with zeros.
    second_moments : array-like of shape (n_features, n_features, n_levels, n_levels)
        Entry [i, j, a, b] is the frequency of level a of i with level b of j. Those with
        i = j are ignored.
    n_samples : float
        The number of rows B behind them.
    categories : list of levels, or one list for each column, default=None
        None stands for 0, 1 and so on.
    feature_names : sequence of str, default=None
        The names of the variables.

    Examples
    --------
    >>> from sklearn_ace import PottsMoments
    >>> PottsMoments.from_samples([["a", "x"], ["b", "x"], ["c", "y"], ["a", "x"]]).means
    array([[0.5 , 0.25, 0.25],
           [0.75, 0.25, 0.  ]])
    """

    def __init__(
        self,
        means: ArrayLike,
        second_moments: ArrayLike,
        n_samples: float,
        categories: Any = None,
        feature_names: Iterable[str] | None = None,
    ) -> None:
        what = "means", "second_moments"
        p, pairs, coding = flattened(means, second_moments, categories, what, ROUNDING)
        self._hold(p, pairs, n_samples, coding, feature_names)

    @classmethod
    def from_samples(
        cls, X: Any, sample_weight: ArrayLike | None = None, *, categories: Any = "auto"
    ) -> "PottsMoments":
        """Summarise rows of levels.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            With no blanks.
        sample_weight : array-like of shape (n_samples,), default=None
            How many rows each one counts for.
        categories : "auto", list of levels, or one list for each column, default="auto"
            As in `AdaptiveClusterPotts`. Chunks that are to be added need them declared.

        Returns
        -------
        moments : PottsMoments
            With the column names of a data frame.
        """
        table = read_levels(X, categories)
        weights = weigh(table, sample_weight)
        with workers():
            coding = learn_categories(table, categories)
            if (bits := coding.encode(table, strict=True)).has_blanks:
                raise ValueError(
                    "X has blanks (NaN) or unknown levels, and moments cannot hold what a fit "
                    "needs to know of such rows. AdaptiveClusterPotts.fit takes them as they are."
                )
            names = checked_names(table.feature_names, table.shape[1])
            return cls._of(Moments._of_bits(bits, weights), coding, names)

    @classmethod
    def _of(cls, bits: Moments, coding: Categories, names: Names) -> "PottsMoments":
        moments = cls.__new__(cls)
        moments._bits, moments._coding, moments._names = bits, coding, names
        return moments

    @classmethod
    def _checked(cls, *arguments: Any) -> "PottsMoments":
        """From what `_hold` takes: arrays over all levels, with no padding."""
        moments = cls.__new__(cls)
        moments._hold(*arguments)
        return moments

    def _hold(
        self,
        p: np.ndarray,
        pairs: np.ndarray,
        n_samples: float,
        coding: Categories,
        feature_names: Iterable[str] | None,
    ) -> None:
        """Refuse tables that are not tables of these means."""
        n_samples, names = (
            checked_count(n_samples),
            checked_names(feature_names, len(coding.levels)),
        )
        sites, slack = coding.sites, ROUNDING * coding.sites.widths.max()
        pairs = np.where(np.equal.outer(sites.owners(), sites.owners()), np.diag(p), pairs)
        if (is_bad := (abs(sites.pooled(p) - 1) > slack) | (p < -slack)).any():
            which = label(names, sites.owners()[is_bad.argmax()])
            raise ValueError(
                f"The frequencies of variable {which} must be at least 0, and sum to 1."
            )
        misses = np.maximum(abs(sites.pooled(pairs) - p[:, None]), -pairs)
        if misses.max() > slack:
            i, j = sites.owners().take(divmod(misses.argmax(), len(p)))
            raise ValueError(
                f"No data could give these frequencies: those of variables {label(names, i)} and "
                f"{label(names, j)} together must be at least 0, and add up to their own."
            )
        # Rounding leaves a level that never occurs a trace of a row.
        pairs[np.diag_indices(len(p))] *= p > min(0.1 / n_samples, ROUNDING)
        self._bits = Moments._unchecked(pairs, n_samples, None)
        self._coding, self._names = coding, names

    @property
    def means(self) -> np.ndarray:
        """The frequency of each level."""
        return padded(self._bits.means, self._coding.sites)

    @property
    def second_moments(self) -> np.ndarray:
        """The frequency of each pair of levels."""
        return padded(self._bits.second_moments, self._coding.sites)

    @property
    def n_samples(self) -> float:
        """The number of rows B."""
        return self._bits.n_samples

    @property
    def categories(self) -> list[np.ndarray]:
        """The levels of each variable."""
        return list(self._coding.levels)

    @property
    def feature_names(self) -> Names:
        """The names of the variables, or None."""
        return self._names

    def __add__(self, other: "PottsMoments") -> "PottsMoments":
        if not isinstance(other, PottsMoments):
            return self.__radd__(other)
        if [own.tolist() for own in self.categories] != [own.tolist() for own in other.categories]:
            raise ValueError("Cannot pool moments whose categories differ. Declare them for both.")
        check_same_labels(self._names, other._names)
        return self._of(self._bits + other._bits, self._coding, self._names or other._names)

    def __radd__(self, other: object) -> "PottsMoments":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum()

    def __repr__(self) -> str:
        return f"<PottsMoments of {len(self.categories)} variables in {self.n_samples:,.10g} rows>"

    def __getstate__(self) -> dict[str, Any]:
        return stamped(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(migrated(self, state))

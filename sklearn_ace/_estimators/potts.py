"""The adaptive cluster expansion for categorical variables, as a scikit-learn estimator."""

from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import _check_feature_names_in, check_is_fitted

from .._compat import with_callbacks
from .._fit import Progress
from .._input import (
    Bits,
    Categories,
    Observed,
    PottsMoments,
    Table,
    check_size,
    learn_categories,
    observe,
    read_levels,
)
from .._models import PottsModel, VaryingLevels
from .._utils.checks import Labels, checked_names, checked_penalty_weights
from .._utils.random import RandomStateLike
from .adaptive_cluster import THETA, ClusterEstimator


class AdaptiveClusterPotts(ClusterEstimator):
    """Fit a pairwise Potts model to categorical columns, by the adaptive cluster expansion.

    The model is P(x) ∝ exp(Σ h_i(x_i) + Σ_{i<j} J_ij(x_i, x_j)). It is fitted and checked as
    in `AdaptiveClusterIsing`, which is its case of two levels. By default the couplings of each
    pair of columns get a prior whose width is learned from the data. Levels that occur in under
    five rows share their couplings within a column, but keep their own fields.

    Parameters
    ----------
    theta : float or "auto", default="auto"
        The threshold Θ ≥ 0. "auto" lowers it from 1 until the errors meet `tol`. At a
        fixed Θ the model is not validated, unless it is refined.
    gamma : float or "auto", default="auto"
        The strength γ ≥ 0 of the L2 penalty. "auto" is as in `AdaptiveClusterIsing`, with the
        mean frequency of a level for p.
    categories : "auto", list of levels, or one list for each column, default="auto"
        The levels, in order. "auto" takes each column's own: in the order of an ordered
        categorical, or else sorted. A declared level that never occurs gets a small
        probability. A cell with any other level counts as a blank, with a warning.
    penalty : {"auto", "adaptive", "l2"}, default="auto"
        "adaptive" learns the couplings' prior, after an expansion under L2. "l2" is γ times
        the variance of each pair's term, were its columns independent. "auto" is "adaptive"
        if `theta`, `gamma` and `refine` are all "auto", and "l2" otherwise.
    reference : {"auto", "mean_field", "none"}, default="auto"
        As in `AdaptiveClusterIsing`.
    construction : {"strict", "union"}, default="strict"
        As in `AdaptiveClusterIsing`.
    tol : float, default=1.0
        As in `AdaptiveClusterIsing`, for the frequencies of all levels and their pairs.
    refine : bool or "auto", default="auto"
        As in `AdaptiveClusterIsing`. It is exact up to 2²⁰ states.
    max_cluster_size : int, default=16
        The largest cluster computed. It is lowered until no cluster has over 2²⁰ states.
    max_clusters : int, default=500_000
        The most clusters computed. It is lowered until they fit in about 400 MB.
    n_jobs : int, default=None
        The number of joblib workers, threads by default. It never changes the result.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the Monte Carlo of validation and refinement.
    verbose : int, default=0
        If positive, print Θ, the cluster count and the errors as the fit goes.
    penalty_weights : array-like of shape (n_features, n_features), default=None
        As in `AdaptiveClusterIsing`: one multiplier for each pair of columns.

    Attributes
    ----------
    categories_ : list of ndarray
        The levels of each column.
    couplings_ : ndarray of shape (n_features, n_features, n_levels, n_levels)
        Entry [i, j, a, b] joins level a of column i to level b of column j. It sums to zero over
        either column's own levels, and is padded with zeros to the most levels of any column.
    fields_ : ndarray of shape (n_features, n_levels)
        The fields, likewise.
    model_ : PottsModel
        The fitted model.
    converged_ : bool
        Whether the errors were measured and met `tol`. The attributes of
        `AdaptiveClusterIsing` are all there, but for `levels_` and `cuts_`. In them, levels
        that share their couplings count as one.

    References
    ----------
    J. P. Barton, E. De Leonardis, A. Coucke and S. Cocco, "ACE: adaptive cluster expansion for
    maximum entropy graphical model inference", Bioinformatics 32, 3089 (2016).

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_ace import AdaptiveClusterPotts
    >>> rng = np.random.default_rng(0)
    >>> X = rng.choice(["red", "green", "blue"], (2000, 3))
    >>> X[:1000, 1] = X[:1000, 0]
    >>> fit = AdaptiveClusterPotts().fit(X)
    >>> fit.converged_, fit.interaction_strengths()[0].round()
    (True, array([0., 2., 0.]))
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **ClusterEstimator._parameter_constraints,
        "theta": THETA,
        "gamma": [Interval(Real, 0, None, closed="left"), StrOptions({"auto"})],
        "categories": [StrOptions({"auto"}), "array-like"],
        "penalty": [StrOptions({"auto", "adaptive", "l2"})],
    }
    model_: PottsModel

    def __init__(
        self,
        theta: float | str = "auto",
        gamma: float | str = "auto",
        *,
        categories: Any = "auto",
        penalty: str = "auto",
        reference: str = "auto",
        construction: str = "strict",
        tol: float = 1.0,
        refine: bool | str = "auto",
        max_cluster_size: int = 16,
        max_clusters: int = 500_000,
        n_jobs: int | None = None,
        random_state: RandomStateLike = None,
        verbose: int = 0,
        penalty_weights: ArrayLike | None = None,
    ) -> None:
        self.theta = theta
        self.gamma = gamma
        self.categories = categories
        self.penalty = penalty
        self.reference = reference
        self.construction = construction
        self.tol = tol
        self.refine = refine
        self.max_cluster_size = max_cluster_size
        self.max_clusters = max_clusters
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.penalty_weights = penalty_weights

    @with_callbacks
    def fit(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model to the rows of X.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            One row per observation, with a level, a word or a number, in each cell. Cells may be
            blank.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            How many rows each one counts for, such as `sequences.sequence_weights(X)`. Their sum
            is the number of observations.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        with self._fitting(), Progress.of_fit(self, X, y) as progress:
            settings = self._plain_settings(self.theta, self.gamma)
            bits, weights = self._learn_bits(X, sample_weight)
            varying = self._varying(observe(bits, weights), bits.table.frame_labels)
            self._fit(varying, self.gamma, settings, progress)
        return self

    @with_callbacks
    def fit_moments(self, moments: PottsMoments) -> Self:
        """Fit the model to the frequencies of levels and of their pairs.

        Parameters
        ----------
        moments : PottsMoments
            Its own categories are used. The result is that of `fit` on the data themselves.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        if not isinstance(moments, PottsMoments):
            raise TypeError(f"fit_moments takes a PottsMoments, not {type(moments).__name__}.")
        with self._fitting(), Progress.of_fit(self) as progress:
            settings = self._plain_settings(self.theta, self.gamma)
            check_size([len(own) for own in moments.categories])
            self._learn_names(moments, moments._coding)
            self._fit(self._varying(Observed(moments._bits)), self.gamma, settings, progress)
        return self

    def interaction_strengths(self, apc: bool = False, ignore: Any = None) -> np.ndarray:
        """The Frobenius norm of each pair's couplings, in the zero-sum gauge.

        Parameters
        ----------
        apc : bool, default=False
            Whether to subtract the average-product correction, as for finding contacts.
        ignore : level, default=None
            A level to leave out, such as the gap "-".

        Returns
        -------
        strengths : ndarray of shape (n_features, n_features)
            As in `PottsModel.interaction_strengths`.
        """
        check_is_fitted(self)
        return self.model_.interaction_strengths(apc, ignore)

    def mutation_effects(self, row: Any) -> np.ndarray:
        """What changing one column of a row does to its log-probability.

        Parameters
        ----------
        row : array-like of shape (n_features,), or str
            One level for each column, or a string with one letter for each.

        Returns
        -------
        effects : ndarray of shape (n_features, n_levels)
            log P(mutant) - log P(row), as in `PottsModel.mutation_effects`.
        """
        check_is_fitted(self)
        return self.model_.mutation_effects(row)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """The names of the columns of `transform` and `impute`.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the columns of X, if `fit` saw none.

        Returns
        -------
        names : ndarray of str objects
            "column_level", as in `OneHotEncoder`.
        """
        check_is_fitted(self)
        columns = zip(_check_feature_names_in(self, input_features), self.categories_, strict=True)
        return np.array([f"{name}_{level}" for name, own in columns for level in own], object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = True
        return tags

    def _read_table(self, X: Any, *, to_fit: bool) -> Table:
        return read_levels(X, self.categories) if to_fit else self._coding.read(X)

    def _learn_coding(self, table: Table, weights: np.ndarray | None) -> Categories:
        return learn_categories(table, self.categories)

    def _set_coding(self, coding: Categories) -> None:
        self._coding, self.categories_ = coding, [own.copy() for own in coding.levels]

    def _encode(self, table: Table) -> Bits:
        return self._coding.encode(table)

    def _varying(self, observed: Observed, labels: Labels = None) -> VaryingLevels:
        names = checked_names(getattr(self, "feature_names_in_", None), self.n_features_in_)
        weights = checked_penalty_weights(
            self.penalty_weights, self.n_features_in_, labels or names
        )
        return VaryingLevels(observed, self._coding, names, labels, weights)

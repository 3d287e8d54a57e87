"""The adaptive cluster expansion, as a scikit-learn estimator."""

from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike
from sklearn.utils._param_validation import StrOptions

from .._compat import with_callbacks
from .._fit import Progress
from .._input import Binarize, Coding, Moments, Observed, observe
from .._objective import PENALTIES
from .._utils.random import RandomStateLike
from .adaptive_cluster import GAMMA, THETA
from .cluster_ising import IsingClusterEstimator


class AdaptiveClusterIsing(IsingClusterEstimator):
    """Fit a pairwise Ising model by the adaptive cluster expansion.

    The model is P(s) ∝ exp(Σ h_i s_i + Σ_{i<j} J_ij s_i s_j) for s_i in {0, 1}. Small
    clusters of variables are fitted exactly, and those that change the entropy by at
    least Θ are summed. By default that is the start for a fit under a prior learned from
    the data, which keeps real couplings whole and shrinks chance ones to nothing. The
    result is checked to reproduce the data's means and correlations within their sampling
    error.

    Parameters
    ----------
    theta : float or "auto", default="auto"
        The threshold Θ ≥ 0. "auto" lowers it from 1 until the errors meet `tol`. At a
        fixed Θ the model is not validated, unless it is refined.
    gamma : float, "auto" or "evidence", default="auto"
        The penalty's strength γ ≥ 0. For B rows of N variables with mean frequency p,
        "auto" is 1 / (10 B p²(1 - p)²) under L2 and √(log(N) / B) under L1. "evidence"
        finds the prior that makes the data most probable, at the cost of a few fits.
    penalty : {"auto", "adaptive", "l2", "l1"}, default="auto"
        "adaptive" learns the couplings' prior, after an expansion under L2. "l2" is the
        paper's γ Σ W_ij², where W_ij = J_ij √(v_i v_j) and v_i = p_i(1 - p_i). "l1" is
        γ Σ abs(W_ij). "auto" is "adaptive" if `theta`, `gamma` and `refine` are all
        "auto", and "l2" otherwise.
    reference : {"auto", "mean_field", "none"}, default="auto"
        The approximation that clusters correct. "auto" chooses from fits of each pair,
        and tries the other if the search for Θ stalls.
    construction : {"strict", "union"}, default="strict"
        A cluster is computed when all its subsets one smaller are selected ("strict"),
        or any two ("union", the paper's costlier rule).
    tol : float, default=1.0
        The bound on ε_p and ε_c, in units of the data's sampling error. ε_max may be
        twice as large.
    refine : bool or "auto", default="auto"
        Whether to finish by minimising the objective itself: exactly up to 20
        variables, by Monte Carlo learning beyond. "auto" does so under the learned prior,
        or if the search for Θ stalls. True also leaves less Monte Carlo noise in the
        couplings. False is the expansion alone.
    max_cluster_size : int, default=16
        The largest cluster computed, at most 20. The cost doubles with each variable.
    max_clusters : int, default=500_000
        The most clusters computed. Pairs count only once they are needed.
    binarize : float, "auto", "median", None, sequence or dict, default="auto"
        With "auto", the higher of a column's two values is on, and a column with more
        is cut at 0 with a warning. "median" cuts such a column at its training median,
        and None refuses it. A number cuts every numeric column there: values above it
        are on. A sequence gives one of these for each column, and a dict for those that
        it names.
    n_jobs : int, default=None
        The number of joblib workers, threads by default. It never changes the result.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the Monte Carlo of validation and refinement.
    verbose : int, default=0
        If positive, print Θ, the cluster count and the errors as the fit goes.
    penalty_weights : array-like of shape (n_features, n_features), default=None
        Symmetric multipliers of each pair's penalty: under 1 for an edge that is expected,
        and `inf` for one known to be absent. That one stays at 0 and leaves the errors.

    Attributes
    ----------
    couplings_ : ndarray of shape (n_features, n_features)
        The couplings J: symmetric, with a zero diagonal.
    fields_ : ndarray of shape (n_features,)
        The fields h.
    model_ : IsingModel
        The fitted model, over bits.
    entropy_ : float
        The penalised cross-entropy in nats: the expansion's sum, or, once refined,
        that of the model returned. The learned prior adds no penalty to it.
    clusters_ : list of tuple of int
        The clusters selected at `theta_`, singletons included, by size.
    cluster_entropies_ : ndarray of shape (n_clusters,)
        The ΔS of each.
    theta_ : float
        The threshold used.
    penalty_ : str
        The penalty used: "adaptive", "l2" or "l1".
    gamma_ : float
        The penalty's strength used; under "adaptive", that of the expansion.
    reference_ : str
        The reference used.
    epsilon_p_, epsilon_c_, epsilon_max_ : float
        The model's errors on the means, on the correlations, and on the worst of them,
        without the pull of an L2 or L1 penalty. NaN if the fit ran no validation.
    converged_ : bool
        Whether the errors were measured and met `tol`.
    refined_ : bool
        Whether refinement ran.
    path_ : dict of ndarray
        For each threshold tried about `reference_`, from the largest down: "theta",
        "epsilon_p", "epsilon_c", "epsilon_max", "entropy", "n_clusters", "n_computed"
        and "max_size". The errors of rejected thresholds are rough.
    levels_ : ndarray of shape (n_features, 2)
        The values that stand for off and on in each column.
    cuts_ : ndarray of shape (n_features,)
        Where each column is cut; NaN if it is not.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all were strings.

    References
    ----------
    S. Cocco and R. Monasson, "Adaptive cluster expansion for the inverse Ising problem:
    convergence, algorithm and tests", J. Stat. Phys. 147, 252 (2012).

    Examples
    --------
    >>> from sklearn_ace import AdaptiveClusterIsing, IsingModel
    >>> truth = IsingModel([-1, -1, 0], [[0, 2, 0], [2, 0, 0], [0, 0, 0]])
    >>> X = truth.sample(50_000, random_state=0)
    >>> fit = AdaptiveClusterIsing().fit(X)
    >>> fit.converged_, round(float(fit.couplings_[0, 1]), 1)
    (True, 2.0)
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **IsingClusterEstimator._parameter_constraints,
        "penalty": [StrOptions({"auto", "adaptive", *PENALTIES})],
        "theta": THETA,
        "gamma": GAMMA,
    }

    def __init__(
        self,
        theta: float | str = "auto",
        gamma: float | str = "auto",
        *,
        penalty: str = "auto",
        reference: str = "auto",
        construction: str = "strict",
        tol: float = 1.0,
        refine: bool | str = "auto",
        max_cluster_size: int = 16,
        max_clusters: int = 500_000,
        binarize: Binarize = "auto",
        n_jobs: int | None = None,
        random_state: RandomStateLike = None,
        verbose: int = 0,
        penalty_weights: ArrayLike | None = None,
    ) -> None:
        self.theta = theta
        self.gamma = gamma
        self.penalty = penalty
        self.reference = reference
        self.construction = construction
        self.tol = tol
        self.refine = refine
        self.max_cluster_size = max_cluster_size
        self.max_clusters = max_clusters
        self.binarize = binarize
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
            One row per observation, with two levels in each column. Cells may be blank.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            How many rows each one counts for. Their sum is the number of observations.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        with self._fitting(), Progress.of_fit(self, X, y) as progress:
            varying = self._varying(observe(*self._learn_bits(X, sample_weight)))
            self._fit(varying, self.gamma, self._plain_settings(self.theta, self.gamma), progress)
        return self

    @with_callbacks
    def fit_moments(self, moments: Moments) -> Self:
        """Fit the model to means and pair frequencies.

        Parameters
        ----------
        moments : Moments
            The summary of 0/1 data. The result is that of `fit` on the data themselves.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        if not isinstance(moments, Moments):
            raise TypeError(f"fit_moments takes a Moments, not {type(moments).__name__}; use fit.")
        with self._fitting(), Progress.of_fit(self) as progress:
            self._learn_names(moments, Coding.of_bits(len(moments.means)))
            self._fit(
                self._varying(Observed(moments)),
                self.gamma,
                self._plain_settings(self.theta, self.gamma),
                progress,
            )
        return self

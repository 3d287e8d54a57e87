"""What the cluster-expansion estimator and its cross-validated twin share."""

from functools import cached_property
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags, check_scalar
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted

from .._compat import CallbackSupportMixin
from .._expansion import Rules
from .._fit import Progress, Settings, Solution, solve, strength_of
from .._input import Bits, Observed
from .._models import VaryingColumns
from .._objective import PENALTIES, make_penalty
from .._uncertainty import Assessment, StandardErrors, noise_floor
from .._utils.checks import checked_penalty_weights
from .._utils.enumeration import MAX_VARIABLES
from .._utils.parallel import workers
from .._utils.random import RandomStateLike, generator
from .._utils.warning import warn
from .base import IsingEstimator

THETA = [Interval(Real, 0, None, closed="left"), StrOptions({"auto"})]
GAMMA = [Interval(Real, 0, None, closed="left"), StrOptions({"auto", "evidence"})]
_COMPUTED_WHEN_READ = {"clusters_", "entropy_", "_assessment"}


class ClusterEstimator(CallbackSupportMixin, IsingEstimator):
    """Every parameter but Θ and γ, and the fitted attributes."""

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **IsingEstimator._parameter_constraints,
        "penalty": [StrOptions(set(PENALTIES))],
        "penalty_weights": ["array-like", "sparse matrix", None],
        "reference": [StrOptions({"auto", "mean_field", "none"})],
        "construction": [StrOptions({"strict", "union"})],
        "tol": [Interval(Real, 0, None, closed="neither")],
        "refine": ["boolean", StrOptions({"auto"})],
        "max_cluster_size": [Interval(Integral, 1, MAX_VARIABLES, closed="both")],
        "max_clusters": [Interval(Integral, 1, None, closed="left")],
        "random_state": ["random_state", np.random.Generator],
        "verbose": ["verbose"],
    }
    penalty: str
    penalty_weights: ArrayLike | None
    reference: str
    construction: str
    tol: float
    refine: bool | str
    max_cluster_size: int
    max_clusters: int
    random_state: RandomStateLike
    verbose: int

    @cached_property
    def clusters_(self) -> list[tuple[int, ...]]:
        """The selected clusters, as sorted tuples of column indices."""
        check_is_fitted(self)
        return [each for level in self._clusters for each in zip(*level.T.tolist(), strict=True)]

    @property
    def entropy_(self) -> float:
        """The penalised cross-entropy, in nats."""
        check_is_fitted(self)
        with workers(self.n_jobs):
            return self._entropy + (self.model_.log_partition() if self.refined_ else 0.0)

    def standard_errors(
        self, X: Any = None, sample_weight: ArrayLike | None = None
    ) -> StandardErrors:
        """The sampling errors of the fields and couplings, from the inverse Fisher matrix.

        They assume independent training rows and a fit that has converged. Under the learned
        prior and under L1 they say how well the data alone fix each parameter: they take no
        credit for shrinkage or selection. Past 120 variables, or 50 under the learned prior,
        they come from an approximation that errs on the large side. They are computed once.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame, default=None
            Rows to estimate the Fisher matrix from, usually the training rows. None takes
            it from the model, which is safer unless rows far outnumber pairs.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row of X.

        Returns
        -------
        errors : named tuple (fields, couplings)
            Shaped as `fields_` and `couplings_`. Infinite for a constant column and for a
            pair never seen together, and 0 for a coupling that `penalty_weights` holds at zero.
        """
        with workers(self.n_jobs):
            return self._assessment.standard_errors(self._given_rows(X, sample_weight))

    def reliable_couplings(
        self,
        X: Any = None,
        sample_weight: ArrayLike | None = None,
        n_sigma: float = 3,
        *,
        fdr: float | None = None,
    ) -> np.ndarray:
        """Which couplings stand above the sampling noise.

        The test is J over its standard error, or the likelihood ratio where one of the pair's
        four combinations occurs in under five rows.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame, default=None
            As in `standard_errors`.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row of X.
        n_sigma : float, default=3
            At 3, about one absent coupling in 370 passes by chance.
        fdr : float, default=None
            If given, it replaces `n_sigma`: the expected share of the chosen couplings that
            are absent or of the wrong sign is at most this.

        Returns
        -------
        is_reliable : ndarray of shape (n_features, n_features)
            Boolean and symmetric.
        """
        check_scalar(n_sigma, "n_sigma", Real, min_val=0, include_boundaries="neither")
        if fdr is not None and not (isinstance(fdr, Real) and 0 < fdr < 1):
            raise ValueError(f"fdr must be a share between 0 and 1, such as 0.05, not {fdr!r}.")
        with workers(self.n_jobs):
            given = self._given_rows(X, sample_weight)
            return self._assessment.reliable_couplings(given, n_sigma, fdr)

    def noise_floor(self, quantile: float = 0.99, random_state: RandomStateLike = 0) -> np.ndarray:
        """For each of `clusters_`, the entropy that sampling noise alone could give it.

        The floor comes from simulated independent variables with the training data's means
        and number of rows, fitted with the same penalty and reference.

        Parameters
        ----------
        quantile : float, default=0.99
            This share of such clusters of each size has a smaller absolute entropy.
        random_state : int, RandomState, Generator or None, default=0
            Seeds the simulation.

        Returns
        -------
        floor : ndarray of shape (n_clusters,)
            To compare with `abs(cluster_entropies_)`; 0 for singletons.
        """
        check_scalar(quantile, "quantile", Real, min_val=0, max_val=1)
        return noise_floor(
            self._assessment.objective,
            [len(level) for level in self._clusters],
            self.reference_ == "mean_field",
            quantile,
            generator(random_state),
        )

    def impute(self, X: Any) -> np.ndarray:
        """The probability that each blank is on, given the observed cells of its row.

        A row with only a few answers shows what they say about all the rest.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Rows in the training coding.

        Returns
        -------
        probabilities : ndarray of shape (n_samples, n_features)
            An observed cell is 1 if it is on, and else 0.
        """
        with workers(self.n_jobs):
            return self._read_bits(X)[0].map(self.model_._imputed)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __dir__(self) -> list[str]:
        # Notebooks and debuggers read every attribute listed, as does scikit-learn's __dir__.
        names = set(object.__dir__(self)) - _COMPUTED_WHEN_READ
        return [name for name in names if hasattr(self, name)]

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k not in _COMPUTED_WHEN_READ}

    @cached_property
    def _assessment(self) -> Assessment:
        check_is_fitted(self)
        varying = VaryingColumns(Observed(self._moments, self._coverage), self._penalty_weights)
        penalty = make_penalty(_fixed_kind(self.penalty_), self.gamma_)
        return Assessment(self.model_, varying, penalty, self._springs, self._rows_per_draw)

    def _given_rows(
        self, X: Any, sample_weight: ArrayLike | None
    ) -> tuple[Bits, np.ndarray | None] | None:
        if X is None and sample_weight is not None:
            raise ValueError("sample_weight needs the rows X that it weighs.")
        return None if X is None else self._read_bits(X, sample_weight, as_counts=False)

    def _forget(self) -> None:
        super()._forget()
        self.__dict__.pop("_assessment", None)

    def _settings(
        self, theta: float | str, refine: bool | str, is_adaptive: bool = False
    ) -> Settings:
        return Settings(
            None if isinstance(theta, str) else float(theta),
            self.reference,
            Rules(self.construction == "strict", self.max_cluster_size, self.max_clusters),
            self.tol,
            refine if isinstance(refine, str) else bool(refine),
            is_adaptive,
        )

    def _varying(self, observed: Observed) -> VaryingColumns:
        moments = observed.moments
        n, names = len(moments.means), moments._labels or moments.feature_names
        return VaryingColumns(observed, checked_penalty_weights(self.penalty_weights, n, names))

    def _fit(
        self, varying: VaryingColumns, gamma: float | str, settings: Settings, progress: Progress
    ) -> None:
        rng = generator(self.random_state)
        kind = _fixed_kind(self.penalty)
        strength = strength_of(varying, kind, gamma, rng, progress)
        solution = solve(varying, make_penalty(kind, strength), settings, rng, progress)
        self._adopt(solution, "adaptive" if settings.is_adaptive else kind, strength)
        for complaint in solution.complaints:
            warn(complaint, ConvergenceWarning)
        for remark in solution.remarks:
            warn(remark)

    def _adopt(self, solution: Solution, penalty: str, gamma: float) -> Self:
        varying = solution.varying
        self._coverage = varying.observed.coverage
        self._set_model(solution.model, varying.moments.n_samples)
        self._moments, self._penalty_weights = varying.moments, varying.penalty_weights
        self.penalty_, self._entropy = penalty, solution.entropy
        self._springs, self._rows_per_draw = solution.springs, solution.rows_per_draw
        for name in _COMPUTED_WHEN_READ:
            self.__dict__.pop(name, None)
        self._clusters, self.cluster_entropies_ = solution.clusters, solution.cluster_entropies
        self.theta_, self.gamma_, self.reference_ = solution.theta, gamma, solution.reference
        self.epsilon_p_, self.epsilon_c_, self.epsilon_max_ = solution.epsilons
        self.converged_, self.refined_ = solution.is_converged, solution.is_refined
        self.path_ = solution.path_table()
        return self


def _fixed_kind(penalty: str) -> str:
    """The expansion, which runs before any prior is learned, uses L2."""
    return penalty if penalty in PENALTIES else "l2"

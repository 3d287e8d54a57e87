"""What the cluster-expansion estimator and its cross-validated twin share."""

from functools import cached_property
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_scalar
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted

from .._compat import CallbackSupportMixin
from .._expansion import Rules
from .._fit import Progress, Settings, Solution, solve, strength_of
from .._input import Moments
from .._models import VaryingColumns
from .._objective import PENALTIES, Penalty, make_penalty
from .._uncertainty import StandardErrors, noise_floor, standard_errors
from .._utils.enumeration import MAX_VARIABLES
from .._utils.parallel import workers
from .._utils.random import RandomStateLike, generator
from .._utils.warning import warn
from .base import IsingEstimator

THETA = [Interval(Real, 0, None, closed="left"), StrOptions({"auto"})]
GAMMA = [Interval(Real, 0, None, closed="left"), StrOptions({"auto", "evidence"})]


class ClusterEstimator(CallbackSupportMixin, IsingEstimator):
    """Every parameter but Θ and γ, and the fitted attributes."""

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **IsingEstimator._parameter_constraints,
        "penalty": [StrOptions(set(PENALTIES))],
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

        They assume independent training rows and a fit that has converged. Past 120
        variables they come from an approximation that errs on the large side. Under L1
        they are the errors of an unpenalised fit: they ignore shrinkage and selection.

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
            Shaped as `fields_` and `couplings_`. Infinite for a constant column.
        """
        varying, penalty = self._training()
        if X is None and sample_weight is not None:
            raise ValueError("sample_weight needs the rows X that it weighs.")
        with workers(self.n_jobs):
            rows = (None, None) if X is None else self._read_bits(X, sample_weight, as_counts=False)
            return standard_errors(self.model_, varying, penalty, *rows)

    def reliable_couplings(
        self, X: Any = None, sample_weight: ArrayLike | None = None, n_sigma: float = 3
    ) -> np.ndarray:
        """Which couplings are larger than `n_sigma` times their standard error.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame, default=None
            As in `standard_errors`.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row of X.
        n_sigma : float, default=3
            At 3, about one absent coupling in 370 passes by chance.

        Returns
        -------
        is_reliable : ndarray of shape (n_features, n_features)
            Boolean and symmetric.
        """
        check_scalar(n_sigma, "n_sigma", Real, min_val=0, include_boundaries="neither")
        errors = self.standard_errors(X, sample_weight).couplings
        return np.abs(self.model_.couplings) > n_sigma * errors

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
        varying, penalty = self._training()
        return noise_floor(
            varying.objective(penalty),
            [len(level) for level in self._clusters],
            self.reference_ == "mean_field",
            quantile,
            generator(random_state),
        )

    def __dir__(self) -> list[str]:
        # Notebooks and debuggers read every attribute listed, and these are computed when read.
        # scikit-learn's own __dir__ reads them too.
        names = set(object.__dir__(self)) - {"clusters_", "entropy_"}
        return [name for name in names if hasattr(self, name)]

    def _training(self) -> tuple[VaryingColumns, Penalty]:
        check_is_fitted(self)
        return VaryingColumns(self._moments), make_penalty(self._penalty_name, self.gamma_)

    def _settings(self, theta: float | str, refine: bool | str) -> Settings:
        return Settings(
            None if isinstance(theta, str) else float(theta),
            self.reference,
            Rules(self.construction == "strict", self.max_cluster_size, self.max_clusters),
            self.tol,
            refine if isinstance(refine, str) else bool(refine),
        )

    def _fit(
        self, moments: Moments, gamma: float | str, settings: Settings, progress: Progress
    ) -> None:
        varying, rng = VaryingColumns(moments), generator(self.random_state)
        strength = strength_of(varying, self.penalty, gamma, rng, progress)
        solution = solve(varying, make_penalty(self.penalty, strength), settings, rng, progress)
        self._adopt(solution, moments, strength)
        for complaint in solution.complaints:
            warn(complaint, ConvergenceWarning)

    def _adopt(self, solution: Solution, moments: Moments, gamma: float) -> Self:
        self._set_model(solution.model, moments.n_samples)
        self._moments, self._penalty_name, self._entropy = moments, self.penalty, solution.entropy
        self.__dict__.pop("clusters_", None)
        self._clusters, self.cluster_entropies_ = solution.clusters, solution.cluster_entropies
        self.theta_, self.gamma_, self.reference_ = solution.theta, gamma, solution.reference
        self.epsilon_p_, self.epsilon_c_, self.epsilon_max_ = solution.epsilons
        self.converged_, self.refined_ = solution.is_converged, solution.is_refined
        self.path_ = solution.path_table()
        return self

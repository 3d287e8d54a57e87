"""What the cluster-expansion estimator and its cross-validated twin share."""

import warnings
from functools import cached_property
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.callback import CallbackSupportMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted

from ._diagnostics import DiagnosedEstimator
from ._enumeration import MAX_VARIABLES
from ._expansion.growth import Rules
from ._fitting import Settings, solve
from ._moments import Moments
from ._parallel import workers
from ._penalty import PENALTIES, make_penalty
from ._problem import Problem
from ._progress import Progress
from ._random import RandomStateLike, generator
from ._solution import Solution
from ._uncertainty.evidence import prior_variance

THETA = [Interval(Real, 0, None, closed="left"), StrOptions({"auto"})]
GAMMA = [Interval(Real, 0, None, closed="left"), StrOptions({"auto", "evidence"})]


class ClusterEstimator(CallbackSupportMixin, DiagnosedEstimator):
    """Every parameter but Θ and γ, and the fitted attributes."""

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **DiagnosedEstimator._parameter_constraints,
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
        problem, rng = Problem(moments), generator(self.random_state)
        strength = self._strength(problem, gamma, rng, progress)
        solution = solve(problem, make_penalty(self.penalty, strength), settings, rng, progress)
        self._adopt(solution, moments, strength)
        for complaint in solution.complaints:
            warnings.warn(complaint, ConvergenceWarning, stacklevel=4)

    def _strength(
        self, problem: Problem, gamma: float | str, rng: np.random.Generator, progress: Progress
    ) -> float:
        kind, n_samples = PENALTIES[self.penalty], problem.moments.n_samples
        if gamma == "auto":
            return kind.default_gamma(problem.means, n_samples)
        if gamma != "evidence":
            return float(gamma)
        variance, has_settled = prior_variance(problem, rng, progress.stage)
        if not has_settled:
            message = "The search for gamma='evidence' did not settle, so gamma_ is only rough."
            warnings.warn(message, ConvergenceWarning, stacklevel=5)
        return kind.gamma_of_prior(variance, n_samples)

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

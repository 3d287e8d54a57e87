"""What the estimators that run the cluster expansion share."""

import copy
from abc import abstractmethod
from functools import cached_property
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted

from .._compat import CallbackSupportMixin
from .._expansion import Rules
from .._fit import Progress, Settings, Solution, solve, strength_of
from .._input import Bits, Observed, observe
from .._models import VaryingColumns
from .._objective import PENALTIES, make_penalty
from .._utils.enumeration import MAX_VARIABLES
from .._utils.parallel import workers
from .._utils.random import RandomStateLike, generator
from .._utils.warning import warn
from .base import PairwiseEstimator

THETA = [Interval(Real, 0, None, closed="left"), StrOptions({"auto"})]
GAMMA = [Interval(Real, 0, None, closed="left"), StrOptions({"auto", "evidence"})]
_COMPUTED_WHEN_READ = {"clusters_", "entropy_", "_assessment"}


class ClusterEstimator(CallbackSupportMixin, PairwiseEstimator):
    """Every parameter but Θ and γ, and the fitted attributes."""

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **PairwiseEstimator._parameter_constraints,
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

    def impute(self, X: Any) -> np.ndarray:
        """The probability that each blank is on, or at each level, given its row's other cells.

        A row with only a few answers shows what they say about all the rest.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Rows in the training coding.

        Returns
        -------
        probabilities : ndarray of shape (n_samples, n_features_out)
            With the columns of `transform`. An observed cell gives 1 or 0.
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

    def _plain_settings(self, theta: float | str, gamma: float | str) -> Settings:
        """Of an estimator that is given its Θ and γ."""
        is_untuned = all(value == "auto" for value in (theta, gamma, self.refine))
        is_adaptive = self.penalty == "adaptive" or (self.penalty == "auto" and is_untuned)
        if is_adaptive and not self.refine:
            raise ValueError(
                "penalty='adaptive' learns its prior during refinement, so it cannot have "
                "refine=False. For the expansion alone, use penalty='l2'."
            )
        return self._settings(theta, self.refine, is_adaptive)

    def _fit(
        self, varying: VaryingColumns, gamma: float | str, settings: Settings, progress: Progress
    ) -> None:
        rng = generator(self.random_state)
        kind = fixed_kind(self.penalty)
        strength = strength_of(varying, kind, gamma, rng, progress)
        solution = solve(varying, make_penalty(kind, strength), settings, rng, progress)
        self._adopt(solution, "adaptive" if settings.is_adaptive else kind, strength)
        for complaint in solution.complaints:
            warn(complaint, ConvergenceWarning)
        for remark in solution.remarks:
            warn(remark)

    @abstractmethod
    def _varying(self, observed: Observed) -> VaryingColumns: ...

    @property
    def _chosen(self) -> dict[str, Any]:
        """The "theta", "gamma" and "refine" behind the fit."""
        return self.get_params()

    def _refit(
        self, bits: Bits, weights: np.ndarray, rng: np.random.Generator
    ) -> tuple[Self, bool]:
        chosen, kind, is_adaptive = (
            self._chosen,
            fixed_kind(self.penalty_),
            self.penalty_ == "adaptive",
        )
        settings = self._settings(chosen["theta"], chosen["refine"], is_adaptive)
        if self.refined_:  # which ends in the same model from any Θ
            refine = settings.refine if is_adaptive else True
            settings = settings._replace(theta=np.inf, reference="none", refine=refine)
        varying = self._varying(observe(bits, weights))
        gamma = "auto" if chosen["gamma"] == "auto" else self.gamma_
        strength, start = strength_of(varying, kind, gamma, rng, Progress()), self.model_
        solution = solve(varying, make_penalty(kind, strength), settings, rng, Progress(), start)
        return copy.copy(self)._adopt(solution, self.penalty_, strength), not solution.complaints

    def _adopt(self, solution: Solution, penalty: str, gamma: float) -> Self:
        self._set_model(solution.model, solution.varying.moments.n_samples)
        self.penalty_, self._entropy = penalty, solution.entropy
        for name in _COMPUTED_WHEN_READ:
            self.__dict__.pop(name, None)
        self._clusters, self.cluster_entropies_ = solution.clusters, solution.cluster_entropies
        self.theta_, self.gamma_, self.reference_ = solution.theta, gamma, solution.reference
        self.epsilon_p_, self.epsilon_c_, self.epsilon_max_ = solution.epsilons
        self.converged_, self.refined_ = solution.is_converged, solution.is_refined
        self.path_ = solution.path_table()
        return self


def fixed_kind(penalty: str) -> str:
    """The expansion, which runs before any prior is learned, uses L2."""
    return penalty if penalty in PENALTIES else "l2"

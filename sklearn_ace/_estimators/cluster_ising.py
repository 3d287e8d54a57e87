"""What the Ising estimator and its cross-validated twin share: error bars and edges."""

from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_scalar
from sklearn.utils.validation import check_is_fitted

from .._fit import Solution
from .._input import Bits, Observed
from .._models import VaryingColumns
from .._objective import make_penalty
from .._uncertainty import Assessment, StandardErrors, noise_floor
from .._utils.checks import check_share, checked_penalty_weights
from .._utils.parallel import workers
from .._utils.random import RandomStateLike, generator
from .adaptive_cluster import ClusterEstimator, fixed_kind
from .base import IsingEstimator


class IsingClusterEstimator(ClusterEstimator, IsingEstimator):
    """It keeps what the error bars need, and computes them when they are asked for."""

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **IsingEstimator._parameter_constraints,
        **ClusterEstimator._parameter_constraints,
    }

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
        if fdr is not None:
            check_share(fdr, "fdr", 0.05)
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

    @cached_property
    def _assessment(self) -> Assessment:
        check_is_fitted(self)
        varying = VaryingColumns(Observed(self._moments, self._coverage), self._penalty_weights)
        penalty = make_penalty(fixed_kind(self.penalty_), self.gamma_)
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

    def _varying(self, observed: Observed) -> VaryingColumns:
        moments = observed.moments
        n, names = len(moments.means), moments._labels or moments.feature_names
        return VaryingColumns(observed, checked_penalty_weights(self.penalty_weights, n, names))

    def _adopt(self, solution: Solution, penalty: str, gamma: float) -> Self:
        varying = solution.varying
        self._moments, self._coverage = varying.moments, varying.observed.coverage
        self._penalty_weights = varying.penalty_weights
        self._springs, self._rows_per_draw = solution.springs, solution.rows_per_draw
        return super()._adopt(solution, penalty, gamma)

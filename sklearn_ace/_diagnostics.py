"""The methods that tell what in a cluster-expansion fit stands above sampling noise."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_scalar
from sklearn.utils.validation import check_is_fitted

from . import _triangle
from ._base import IsingEstimator
from ._moments import Moments
from ._parallel import workers
from ._penalty import make_penalty
from ._problem import Problem
from ._random import RandomStateLike, generator
from ._target import Target
from ._uncertainty.error_bars import standard_errors
from ._uncertainty.noise_floor import noise_floors


class StandardErrors(NamedTuple):
    """The sampling errors of a fit's parameters."""

    fields: np.ndarray
    couplings: np.ndarray


class DiagnosedEstimator(IsingEstimator):
    """A subclass's `fit` sets the attributes below."""

    _moments: Moments
    _penalty_name: str
    _clusters: list[np.ndarray]
    gamma_: float
    reference_: str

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
        problem, target = self._training()
        n = self.n_features_in_
        fields, couplings = np.full(n, np.inf), np.full((n, n), np.inf)
        if X is None and sample_weight is not None:
            raise ValueError("sample_weight needs the rows X that it weighs.")
        with workers(self.n_jobs):
            rows = None
            if X is not None:
                bits, weights = self._read_bits(X, sample_weight, as_counts=False)
                rows = ((part[:, problem.columns], own) for part, own in bits.parts(weights))
            if target.n_variables:
                errors = standard_errors(problem.parameters(self.model_), target, rows)
                fields[problem.columns], couplings[problem.block] = _triangle.split(errors)
        np.fill_diagonal(couplings, 0)
        return StandardErrors(fields, couplings)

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
        _, target = self._training()
        counts = [len(level) for level in self._clusters]
        if len(counts) == 1:
            return np.zeros(counts)
        mean_field = self.reference_ == "mean_field"
        floors = noise_floors(target, mean_field, quantile, generator(random_state))
        return np.repeat(floors.take(np.arange(len(counts)) + 1, mode="clip"), counts)

    def _training(self) -> tuple[Problem, Target]:
        check_is_fitted(self)
        problem = Problem(self._moments)
        return problem, problem.target(make_penalty(self._penalty_name, self.gamma_))

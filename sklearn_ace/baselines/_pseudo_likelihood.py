"""The pseudo-likelihood baseline."""

import threading
from contextlib import nullcontext
from typing import Any, ClassVar

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.utils._param_validation import StrOptions

from .._input import Binarize
from .._objective import PENALTIES, Objective
from .._utils.parallel import on_threads
from ._base import STRENGTH, Baseline, Sample

# liblinear's generator is global, so threads that shared it would make its results vary.
_LIBLINEAR = threading.Lock()


class PseudoLikelihoodIsing(Baseline):
    """A logistic regression of each variable on the others; J_ij is the mean of two slopes.

    Parameters
    ----------
    gamma : float, "auto" or "cv", default="cv"
        The penalty's strength; each regression gets the penalty that
        `AdaptiveClusterIsing` puts on its couplings. "cv" chooses it by held-out
        log-likelihood.
    penalty : {"l2", "l1"}, default="l2"
        Under L1 a coupling is zero when both its slopes are.
    cv : int, splitter or iterable of splits, default=None
        As in `AdaptiveClusterIsingCV`.
    binarize : float, "auto", "median", None, sequence or dict, default="auto"
        As in `AdaptiveClusterIsing`.
    n_jobs : int, default=None
        The number of joblib threads.

    Attributes
    ----------
    couplings_ : ndarray of shape (n_features, n_features)
        The couplings J.
    fields_ : ndarray of shape (n_features,)
        The fields h: whichever of the naive mean-field, reaction-corrected and
        pseudo-likelihood fields gives the training rows the highest likelihood.
    model_ : IsingModel
        The fitted model.
    gamma_ : float
        The strength used.
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **Baseline._parameter_constraints,
        "gamma": STRENGTH,
        "penalty": [StrOptions(set(PENALTIES))],
    }

    def __init__(
        self,
        gamma: float | str = "cv",
        *,
        penalty: str = "l2",
        cv: Any = None,
        binarize: Binarize = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.cv = cv
        self.binarize = binarize
        self.n_jobs = n_jobs
        self.gamma = gamma
        self.penalty = penalty

    @property
    def _penalty_kind(self) -> str:
        return self.penalty

    def _couplings(self, sample: Sample, objective: Objective) -> np.ndarray:
        n, deviations = objective.n_bits, np.sqrt(objective.means * (1 - objective.means))
        standardised = (sample.rows - objective.means) / deviations
        linear, quadratic = objective.penalty.coefficients
        slopes = np.zeros((n, n))

        def regress(columns: slice) -> None:
            for i in range(n)[columns]:
                strength = linear * deviations[i] + 2 * quadratic * deviations[i] ** 2
                regression = _regression(strength * objective.n_samples, is_sparse=linear > 0)
                others = np.arange(n) != i
                regression.fit(standardised[:, others], sample.rows[:, i], sample.counts)
                slopes[i, others] = regression.coef_[0] / deviations[others]

        with _LIBLINEAR if linear else nullcontext():
            on_threads(regress, n, 0 if linear else 100.0 * standardised.size * n)
        return (slopes + slopes.T) / 2


def _regression(strength: float, is_sparse: bool) -> LogisticRegression:
    regression = LogisticRegression(tol=1e-6, max_iter=2000)
    if regression.get_params().get("penalty") == "l2":  # before scikit-learn 1.8
        regression.set_params(penalty="l1" if is_sparse else "l2")
    else:
        regression.set_params(l1_ratio=float(is_sparse))
    if "alpha" in regression.get_params():  # from scikit-learn 1.10, which picks the solver
        return regression.set_params(alpha=strength)
    if is_sparse:  # liblinear penalises the intercept, less so the larger its scale
        regression.set_params(solver="liblinear", intercept_scaling=100, tol=1e-4, random_state=0)
    return regression.set_params(C=1 / strength)

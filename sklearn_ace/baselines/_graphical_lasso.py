"""The graphical-lasso baseline."""

from typing import Any, ClassVar

import numpy as np
from sklearn.covariance import GraphicalLasso
from sklearn.exceptions import ConvergenceWarning

from .._input import Binarize
from .._objective import Objective, correlations
from .._utils.warning import raised_in_this_thread
from ._base import STRENGTH, Baseline, Sample


class GraphicalLassoIsing(Baseline):
    """scikit-learn's `GraphicalLasso` on the correlation matrix, read as an Ising model.

    With K its precision matrix, J_ij = -K_ij / √(v_i v_j).

    Parameters
    ----------
    alpha : float, "auto" or "cv", default="cv"
        The L1 strength, on the scale of `AdaptiveClusterIsing`'s γ. "cv" chooses it by the
        Ising model's held-out log-likelihood, where `GraphicalLassoCV` would use a
        Gaussian's and miss that a weak penalty hides a state with everything on.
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
    alpha_ : float
        The strength used.
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **Baseline._parameter_constraints,
        "alpha": STRENGTH,
    }
    _STRENGTH_NAME = "alpha"
    _penalty_kind = "l1"

    def __init__(
        self,
        alpha: float | str = "cv",
        *,
        cv: Any = None,
        binarize: Binarize = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.cv = cv
        self.binarize = binarize
        self.n_jobs = n_jobs
        self.alpha = alpha

    def _couplings(self, sample: Sample, objective: Objective) -> np.ndarray:
        observed = correlations(objective.frequencies)
        # A loose inner tolerance is the usual cause of its failures to converge.
        lasso = GraphicalLasso(objective.penalty.gamma, covariance="precomputed", enet_tol=1e-7)
        try:
            with raised_in_this_thread(ConvergenceWarning, RuntimeWarning):
                weights = -lasso.fit(observed).precision_
        except (FloatingPointError, ConvergenceWarning, RuntimeWarning):
            # It gives up on nearly duplicate columns; our solver of the same problem does not.
            weights = objective.penalty.mean_field(observed[None])[1][0]
        np.fill_diagonal(weights, 0)
        deviations = np.sqrt(objective.means * (1 - objective.means))
        return (weights + weights.T) / (2 * np.outer(deviations, deviations))

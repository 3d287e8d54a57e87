"""The mean-field baseline."""

from typing import Any, ClassVar

import numpy as np

from .._expansion import mean_field_reference
from .._input import Binarize
from .._objective import Objective
from .._utils import triangle
from ._base import STRENGTH, Baseline, Sample


class MeanFieldIsing(Baseline):
    """Couplings from the L2-penalised inverse of the correlation matrix.

    They are those of the cluster expansion's reference, with no cluster to correct them.

    Parameters
    ----------
    gamma : float, "auto" or "cv", default="cv"
        The penalty's strength, as in `AdaptiveClusterIsing`. "cv" chooses it by held-out
        log-likelihood.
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
    }
    _penalty_kind = "l2"

    def __init__(
        self,
        gamma: float | str = "cv",
        *,
        cv: Any = None,
        binarize: Binarize = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.cv = cv
        self.binarize = binarize
        self.n_jobs = n_jobs
        self.gamma = gamma

    def _couplings(self, sample: Sample, objective: Objective) -> np.ndarray:
        return triangle.split(
            mean_field_reference(objective.frequencies[None], objective.penalty)[0, :-1]
        )[1]

"""From a user's moments to the columns that vary, and from their fit back to a model."""

import numpy as np
from scipy.special import logit

from .._input import Moments
from .._objective import Objective, Penalty
from .._utils import triangle
from .._utils.checks import label
from .ising import IsingModel


class VaryingColumns:
    """A constant column takes no part in a fit: it gets a field, and no couplings."""

    def __init__(self, moments: Moments, penalty_weights: np.ndarray | None = None) -> None:
        self.moments, self.penalty_weights = moments, penalty_weights
        self.is_varying = (moments.means > 0) & (moments.means < 1)
        self.columns = np.flatnonzero(self.is_varying)
        self.block = np.ix_(self.columns, self.columns)
        self.means = moments.means[self.columns]

    def objective(self, penalty: Penalty) -> Objective:
        """What a fit with this penalty minimises."""
        pairs = self.moments.second_moments[self.block]
        multipliers, is_free = None, np.full(pairs.shape, penalty.gamma == 0)
        if self.penalty_weights is not None:
            weights = self.penalty_weights[self.block]
            multipliers = triangle.join(np.ones(len(weights)), weights)
            is_free = (is_free | (weights == 0)) & np.isfinite(weights)
        if is_free.any():
            self._refuse_empty_cells(
                pairs, is_free, "gamma=0" if penalty.gamma == 0 else "a penalty weight of 0"
            )
        return Objective(triangle.pack(pairs), self.moments.n_samples, penalty, multipliers)

    def model(self, parameters: np.ndarray) -> IsingModel:
        """The model of all columns, from the packed parameters of those that vary."""
        n_samples = self.moments.n_samples
        fields = logit((self.moments.means * n_samples + 0.5) / (n_samples + 1))
        couplings = np.zeros((len(fields), len(fields)))
        fields[self.columns], couplings[self.block] = triangle.split(parameters)
        return IsingModel(fields, couplings, self.moments.feature_names)

    def parameters(self, model: IsingModel) -> np.ndarray:
        """The inverse of `model`."""
        return triangle.join(model.fields[self.columns], model.couplings[self.block])

    def _refuse_empty_cells(self, pairs: np.ndarray, is_free: np.ndarray, cause: str) -> None:
        p = self.means
        smallest = np.minimum.reduce(
            [pairs, p - pairs, p[:, None] - pairs, 1 - p - p[:, None] + pairs]
        )
        empty = np.argwhere(np.triu(is_free & (smallest < 1e-14), 1))
        if len(empty):
            first, second = (label(self.moments.feature_names, i) for i in self.columns[empty[0]])
            raise ValueError(
                f"With {cause} the coupling of columns {first} and {second} would be infinite: one "
                f"of their four combinations never occurs ({len(empty)} such pairs in all). "
                "Use gamma='auto' or any gamma above 0, and penalty_weights above 0."
            )

"""From a user's moments to the columns that vary, and from their fit back to a model."""

import copy
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import logit

from .._input import Moments, Observed
from .._objective import Objective, Penalty
from .._utils import triangle
from .._utils.checks import label
from .._utils.sites import BINARY, Sites
from .ising import IsingModel
from .pairwise import PairwiseModel


class VaryingColumns:
    """A constant or empty column takes no part in a fit: it gets a field, and no couplings."""

    sites: Sites = BINARY

    def __init__(self, observed: Observed, penalty_weights: np.ndarray | None = None) -> None:
        self.observed, self.penalty_weights = observed, penalty_weights
        self.moments = moments = observed.moments
        n, coverage, rows = len(moments.means), observed.coverage, observed.blank_rows
        self._n_seen = moments.n_samples * (
            1 if coverage is None else coverage[triangle.diagonal(n)]
        )
        self.is_varying = (moments.means > 0) & (moments.means < 1) & (self._n_seen > 0)
        self.columns = np.flatnonzero(self.is_varying)
        self._bits, self.block = self.columns, np.ix_(self.columns, self.columns)
        self.means = moments.means[self.columns]
        self._coverage = self.blank_rows = None
        if coverage is not None and ((own := triangle.unpack(coverage)[self.block]) < 1).any():
            kept = sparse.csr_array(sparse.identity(n, np.float32))[:, self.columns]
            self._coverage, self.blank_rows = triangle.pack(own), rows and rows.merged(kept)

    def completed(self, objective: Objective) -> Self:
        """The same table, with its blanks as this objective expects them."""
        old, means = self.moments, self.moments.means.copy()
        means[self._bits] = objective.means
        pairs = triangle.unpack(triangle.join(means, np.outer(means, means)))
        pairs[self.block] = triangle.unpack(objective.frequencies)
        new = copy.copy(self)
        new.moments = Moments._unchecked(pairs, old.n_samples, old.feature_names, old._labels)
        new.observed = self.observed._replace(moments=new.moments)
        new.means = new.moments.means[self._bits]
        return new

    def objective(self, penalty: Penalty) -> Objective:
        """What a fit with this penalty minimises."""
        pairs = self.moments.second_moments[self.block]
        multipliers, is_free = None, np.full(pairs.shape, penalty.gamma == 0)
        if self.penalty_weights is not None:
            weights = self.penalty_weights[self.block]
            multipliers = triangle.join(np.ones(len(weights)), weights)
            is_free = (is_free | (weights == 0)) & np.isfinite(weights)
        if self._coverage is not None:
            is_free &= triangle.unpack(self._coverage) > 0
        owners = self.sites.owners(len(pairs))
        if (is_free := is_free & (owners[:, None] != owners)).any():
            self._refuse_empty_cells(
                pairs, is_free, "gamma=0" if penalty.gamma == 0 else "a penalty weight of 0"
            )
        return Objective(
            triangle.pack(pairs),
            self.moments.n_samples,
            penalty,
            multipliers,
            self._coverage,
            self.sites,
        )

    def model(self, parameters: np.ndarray) -> PairwiseModel:
        """The model of all columns, from the packed parameters of those that vary."""
        fields = logit((self.moments.means * self._n_seen + 0.5) / (self._n_seen + 1))
        couplings = np.zeros((len(fields), len(fields)))
        fields[self.columns], couplings[self.block] = triangle.split(parameters)
        model = IsingModel(fields, couplings, self.moments.feature_names)
        model._labels = self.moments._labels
        return model

    def parameters(self, model: PairwiseModel) -> np.ndarray:
        """The inverse of `model`."""
        return triangle.join(model.fields[self.columns], model.couplings[self.block])

    def log_z_beyond(self, model: PairwiseModel) -> float:
        """By how much a model's log Z exceeds that of its `parameters`."""
        return float(np.logaddexp(0, model.fields[~self.is_varying]).sum())

    def _refuse_empty_cells(self, pairs: np.ndarray, is_free: np.ndarray, cause: str) -> None:
        p = self.means
        smallest = np.minimum.reduce(
            [pairs, p - pairs, p[:, None] - pairs, 1 - p - p[:, None] + pairs]
        )
        # A cell that only blanks could fill empties by degrees, as its coupling grows.
        rarest = (
            1e-14 if self._coverage is None else 1e-3 * self.means.min() / self.moments.n_samples
        )
        empty = np.argwhere(np.triu(is_free & (smallest < rarest), 1))
        if len(empty):
            first, second = (label(self.moments.feature_names, i) for i in self._bits[empty[0]])
            raise ValueError(
                f"With {cause} the coupling of columns {first} and {second} would be infinite: one "
                f"of their combinations never occurs ({len(empty)} such pairs in all). "
                "Use gamma='auto' or any gamma above 0, and penalty_weights above 0."
            )

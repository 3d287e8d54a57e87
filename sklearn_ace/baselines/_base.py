"""What the baselines share: the choice of their penalty's strength, and of their fields."""

import copy
from abc import abstractmethod
from functools import partial
from itertools import islice
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit
from sklearn.utils._param_validation import Interval, StrOptions

from .._estimators import IsingEstimator
from .._fit import Rows, SummedRows, default_gammas, first_best, folds, race, splits, work_of_path
from .._input import Bits, observe
from .._models import PairwiseModel, VaryingColumns
from .._montecarlo import ROUGH
from .._objective import Objective, correlations, make_penalty
from .._utils import triangle
from .._utils.parallel import map_anywhere

STRENGTH = [Interval(Real, 0, None, closed="neither"), StrOptions({"auto", "cv"})]
_N_STRENGTHS = 7
_STRONGEST = 30  # leaves next to no coupling under either penalty


class Sample:
    """Training rows: their moments, and the distinct rows of the columns that vary."""

    def __init__(self, bits: Bits, weights: np.ndarray | None) -> None:
        self.varying = VaryingColumns(observe(bits, weights))
        columns = self.varying.columns
        packed = np.vstack([np.packbits(part.bits[:, columns], axis=1) for part in bits.parts()])
        distinct, which = np.unique(packed, axis=0, return_inverse=True)
        self.rows = np.unpackbits(distinct, axis=1, count=len(columns))
        self.counts = np.bincount(which.ravel(), None if weights is None else weights[weights > 0])


class Baseline(IsingEstimator):
    """A subclass finds the couplings for one strength of its penalty."""

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}
    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **IsingEstimator._parameter_constraints,
        "cv": ["cv_object"],
    }
    _STRENGTH_NAME = "gamma"
    cv: Any

    @property
    @abstractmethod
    def _penalty_kind(self) -> str: ...

    @abstractmethod
    def _couplings(self, sample: Sample, objective: Objective) -> np.ndarray:
        """The couplings of at least two columns that vary."""

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the model to the rows of X.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            One row per observation, with two levels in each column.
        y : array-like of shape (n_samples,), default=None
            Only passed on to the splitter.
        sample_weight : array-like of shape (n_samples,), default=None
            How many rows each one counts for.
        groups : array-like of shape (n_samples,), default=None
            Labels of rows that cross-validation must keep together.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        with self._fitting():
            bits, weights = self._learn_bits(X, sample_weight)
            sample, strength = Sample(bits, weights), getattr(self, self._STRENGTH_NAME)
            if strength == "cv":
                indices = splits(self.cv, X, y, groups)
                strength = self._cross_validate(sample, folds(indices, X, y, weights, self._coding))
            self._fit(sample, strength)
        return self

    def _refit(
        self, bits: Bits, weights: np.ndarray, rng: np.random.Generator
    ) -> tuple[Self, bool]:
        sample, other = Sample(bits, weights), copy.copy(self)
        is_tuned = getattr(self, self._STRENGTH_NAME) == "cv"
        other._fit(sample, getattr(self, self._STRENGTH_NAME + "_" * is_tuned))
        return other, True

    def _fit(self, sample: Sample, strength: Any) -> None:
        if strength == "auto":
            (strength,) = default_gammas(sample.varying, self._penalty_kind, 1)
        setattr(self, f"{self._STRENGTH_NAME}_", float(strength))
        self._set_model(self._model(sample, strength), sample.varying.moments.n_samples)

    def _cross_validate(self, whole: Sample, parts: Any) -> float:
        """The strength of highest held-out likelihood, on a grid that grows if need be."""
        pairs = [(Sample(train.bits, train.weights), test) for train, test in parts]
        grid = default_gammas(whole.varying, self._penalty_kind, _N_STRENGTHS)
        uncoupled = np.mean([_uncoupled_score(train.varying, test) for train, test in pairs])
        models: list[list[PairwiseModel]] = []
        log_weights: list[list[float]] = []
        while True:
            new = grid[len(models) :]
            tasks = [
                partial(self._model, train, strength) for strength in new for train, _ in pairs
            ]
            fitted = iter(map_anywhere(tasks, work_of_path(whole.varying, 1)))
            for _ in new:
                models.append(list(islice(fitted, len(pairs))))
                tests = zip(pairs, models[-1], strict=True)
                log_weights.append([test.mean_log_weight(model) for (_, test), model in tests])
            scores, _ = race(models, np.array(log_weights), whole.varying.moments.n_samples)
            means = scores.mean(axis=1)
            best = grid[first_best(means)]
            # Mean-field couplings can hide an all-on state until the penalty is far stronger.
            is_peak = best < max(grid) and means.max() > uncoupled
            if is_peak or max(grid) > _STRONGEST or np.ptp(means) < 1e-6:
                return best
            grid.append(max(grid) * grid[0] / grid[1])

    def _model(self, sample: Sample, strength: float) -> PairwiseModel:
        """The couplings, with whichever usual choice of fields fits the rows best."""
        varying = sample.varying
        objective = varying.objective(make_penalty(self._penalty_kind, strength))
        if objective.n_bits < 2:
            return varying.model(objective.independent_model())
        couplings = self._couplings(sample, objective)
        p = objective.means
        naive = logit(p) - couplings @ p
        weights = triangle.unpack(objective.scales) * couplings
        shrunk = correlations(objective.frequencies) - objective.penalty.slope(weights)
        with_reaction = naive + (weights * shrunk).sum(axis=1) * (p - 0.5) / (p * (1 - p))
        choices = (_conditional_fields(sample, couplings), with_reaction, naive)
        models = [varying.model(triangle.join(fields, couplings)) for fields in choices]
        own = SummedRows(varying.moments)
        scores = [own.mean_log_weight(m) - m._inference.log_z_to(ROUGH)[0] for m in models]
        return models[first_best(np.array(scores))]


def _uncoupled_score(varying: VaryingColumns, test: Rows) -> float:
    n = len(varying.means)
    model = varying.model(triangle.join(logit(varying.means), np.zeros((n, n))))
    return test.mean_log_weight(model) - model.log_partition()


def _conditional_fields(sample: Sample, couplings: np.ndarray) -> np.ndarray:
    """The fields of highest pseudo-likelihood, by Newton's method with bounded steps."""
    p, shares = sample.varying.means, sample.counts / sample.counts.sum()
    drives = sample.rows @ couplings
    fields = logit(p) - shares @ drives
    for _ in range(100):
        chances = expit(fields + drives)
        step = (p - shares @ chances) / (shares @ (chances * (1 - chances)) + 1e-12)
        fields += step.clip(-1, 1)
        if np.abs(step).max() < 1e-6:
            break
    return np.asarray(fields)

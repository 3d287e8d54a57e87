"""Cross-validation that the estimators share: folds, and a fair race on likelihood."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import GroupKFold, check_cv
from sklearn.utils import _safe_indexing, indexable
from sklearn.utils.metadata_routing import get_routing_for_object

from .._input import Bits, Coding, Moments, read_table, weigh
from .._models import Inference, PairwiseModel
from .._montecarlo import GLANCE, within
from .._utils import triangle
from .._utils.parallel import SECOND
from .._utils.warning import warn

_PRECISIONS = (
    GLANCE,
    ((0.035, 10 * SECOND), (0.005, 0.3 * SECOND)),
    ((0.015, 10 * SECOND), (0.001, 1 * SECOND)),
)
_DECISIVE = 10.0  # nats over all rows: the data could not confirm a finer difference
# Few rows cannot tell close candidates apart, and give glassy models whose log Z is costly.
_WORK_PER_ROW = 0.01 * SECOND
_MOST_CONTENDERS, _MOST_FINALISTS = 4, 3
_TIE = 1e-10


class Rows(NamedTuple):
    """One side of a split: as the user holds it, and as bits."""

    X: Any
    y: Any
    weights: np.ndarray | None
    bits: Bits

    def mean_log_weight(self, model: PairwiseModel) -> float:
        return self.bits.average(model._log_weights, self.weights)

    def score(self, scorer: Callable[..., float], estimator: Any) -> float:
        """Call a user's scorer as scikit-learn's searches do, with no more than it takes."""
        forms: list[tuple[Any, ...]] = [(estimator, self.X, self.y)]
        if self.y is None:
            forms.append((estimator, self.X))
        for keywords in [{"sample_weight": self.weights}] * (self.weights is not None) + [{}]:
            for arguments in forms:
                if _takes(scorer, *arguments, **keywords):
                    if self.weights is not None and not keywords:
                        warn("scoring takes no sample_weight, so held-out rows count equally.")
                    return scorer(*arguments, **keywords)
        raise TypeError("scoring must take (estimator, X, y), or (estimator, X) if there is no y.")


class SummedRows(NamedTuple):
    """Rows of which only the moments are known."""

    moments: Moments

    def mean_log_weight(self, model: PairwiseModel) -> float:
        frequencies = triangle.pack(self.moments.second_moments)
        return float(triangle.join(model.fields, model.couplings) @ frequencies)


def _takes(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        return False
    return True


def splits(cv: Any, X: Any, y: Any, groups: Any) -> list[tuple[np.ndarray, np.ndarray]]:
    """Training and test indices. Given groups, a number of folds keeps each group whole."""
    if groups is not None and (cv is None or isinstance(cv, int | np.integer)):
        cv = GroupKFold(cv or 5)
    splitter = check_cv(cv)
    if type(splitter).__module__.startswith("sklearn.") and not get_routing_for_object(
        splitter
    ).consumes("split", ["groups"]):
        groups = None  # meant for an outer search
    return list(splitter.split(*indexable(X, y, groups)))


def folds(
    indices: list[tuple[np.ndarray, np.ndarray]],
    X: Any,
    y: Any,
    weights: np.ndarray | None,
    coding: Coding,
) -> Iterator[tuple[Rows, Rows]]:
    """Each split's rows. All share the whole table's coding, so no level is unseen."""
    X, y = indexable(X, y)

    def rows(chosen: np.ndarray) -> Rows:
        part = _safe_indexing(X, chosen)
        table = read_table(part)
        own = weigh(table, None if weights is None else weights[chosen], as_counts=False)
        labels = None if y is None else _safe_indexing(y, chosen)
        return Rows(part, labels, own, coding.encode(table, strict=True))

    return ((rows(train), rows(test)) for train, test in indices)


def first_best(means: np.ndarray) -> int:
    """The first of the highest scores, whatever rounding does to a tie."""
    if np.isnan(means).all():
        raise ValueError("Every candidate scored NaN, so none can be chosen.")
    return int(np.argmax(means >= np.nanmax(means) - _TIE))


def race(
    models: list[list[PairwiseModel]], log_weights: np.ndarray, n_samples: float
) -> tuple[np.ndarray, np.ndarray]:
    """Held-out log-likelihoods by candidate and fold, and the noise in each one's mean.

    Every log Z starts rough. The leader, and the best few that noise could put ahead of
    it, are measured again ever more precisely, so that noise does not pick the winner.
    """
    scores, noises = np.empty(log_weights.shape), np.empty(len(models))
    levels = np.full(len(models), -1)

    def sharpen(candidate: int) -> None:
        levels[candidate] += 1
        precision = within(_PRECISIONS[levels[candidate]], _WORK_PER_ROW * n_samples)
        Inference.prepare((model._inference for model in models[candidate]), precision)
        log_z, errors = np.transpose([m._inference.log_z_to(precision) for m in models[candidate]])
        scores[candidate] = log_weights[candidate] - log_z
        noises[candidate] = np.linalg.norm(errors) / len(errors)

    for candidate in range(len(models)):
        sharpen(candidate)
    while True:
        means = scores.mean(axis=1)
        leader = first_best(means)
        is_close = means[leader] - means < 3 * np.hypot(noises, noises[leader])
        close = [k for k in np.argsort(-means, kind="stable") if is_close[k]]
        due = [k for k in [leader, *close[:_MOST_CONTENDERS]] if levels[k] < 1]
        distinct = list({tuple(map(id, models[k])): k for k in close})
        is_cheap = noises[leader] * len(models[0]) ** 0.5 <= _PRECISIONS[1][1][0]  # it met its goal
        if not due and len(distinct) > 1 and (is_cheap or noises[leader] * n_samples > _DECISIVE):
            finalists = distinct[:_MOST_FINALISTS]
            due = [k for k in close if levels[k] < 2 and tuple(map(id, models[k])) in finalists]
        if not due:
            return scores, noises
        sharpen(due[0])

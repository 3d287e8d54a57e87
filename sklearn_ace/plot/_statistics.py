"""The model against the data: what the fit saw, and what it never saw."""

import math
from contextlib import AbstractContextManager
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._estimators import model_of, read_bits, unwrap
from .._input import Bits, Moments, read_table
from .._objective import NO_PENALTY, Objective
from .._utils import triangle
from .._utils.parallel import workers
from .._utils.random import RandomStateLike, generator
from ._display import Display

_MOST_ERROR_BARS = 2000
_N_TRIPLETS = 2000


def _workers_of(source: Any) -> AbstractContextManager[None]:
    return workers(getattr(unwrap(source)[0], "n_jobs", None))


def _against(
    ax: Any, data: np.ndarray, model: np.ndarray, bars: np.ndarray | None, name: str, note: str
) -> None:
    """A scatter of model against data, about the line where they agree."""
    is_crowded = len(data) > 300
    if bars is not None:  # in a crowd, the largest are the ones that can be told apart
        some = np.argsort(-np.abs(data))[:_MOST_ERROR_BARS]
        ax.errorbar(data[some], model[some], xerr=bars[some], fmt="none", color="0.75", zorder=1)
    ax.scatter(
        data, model, s=4 if is_crowded else 12, linewidths=0, rasterized=is_crowded, zorder=2
    )
    start = float(data.mean()) if len(data) else 0
    ax.axline((start, start), slope=1, color="black", linewidth=0.8)
    ax.set(xlabel=f"{name}, data{note}", ylabel=f"{name}, model")
    ax.locator_params(nbins=5)


def _filled(source: Any, bits: Bits, weights: np.ndarray | None) -> tuple[Bits, np.ndarray | None]:
    """The table, with any blanks drawn from the model."""
    if not bits.has_blanks:
        return bits, weights
    parts = model_of(source)._inference.filled_parts(bits, weights)
    table = read_table(np.vstack([rows for rows, _ in parts]))
    return Bits.strictly(table), None if weights is None else weights[weights > 0]


class _DataDisplay(Display):
    _N_PANELS = 2
    _note = ""

    def _plot_against(self, bits: Bits, ax: Any) -> Self:
        """Blanks drawn from the model take its side, so the picture must own up to them."""
        self._note = " (blanks drawn from the model)" * bits.has_blanks
        return self.plot(ax)


class MomentsDisplay(_DataDisplay):
    """The model's means and correlations against the data's, with the data's error bars.

    Parameters
    ----------
    data, model : Moments
        What to compare.
    """

    def __init__(self, data: Moments, model: Moments) -> None:
        self.data, self.model = data, model

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, *, sample_weight: ArrayLike | None = None, ax: Any = None
    ) -> Self:
        """Draw a fitted estimator against rows of data.

        Parameters
        ----------
        estimator : fitted estimator or IsingModel
            Any of this package's.
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Training or held-out rows.
        sample_weight : array-like of shape (n_samples,), default=None
            How many rows each one counts for.
        ax : matplotlib Axes or sequence of two, default=None
            Where to draw.

        Returns
        -------
        display : MomentsDisplay
            The display, drawn.
        """
        with _workers_of(estimator):
            bits, weights = read_bits(estimator, X, sample_weight)
            data = Moments._of_bits(*_filled(estimator, bits, weights))
            display = cls(data, model_of(estimator).moments(min(data.n_samples, 1e5)))
        return display._plot_against(bits, ax)

    def _draw(self, *axes: Any) -> None:
        frequencies = triangle.pack(self.data.second_moments)
        bars = triangle.unpack(Objective(frequencies, self.data.n_samples, NO_PENALTY).error_bars)
        pairs = np.triu_indices(len(bars), 1)
        data, model = (
            (each.second_moments - np.outer(each.means, each.means))[pairs]
            for each in (self.data, self.model)
        )
        _against(
            axes[0], self.data.means, self.model.means, bars.diagonal(), "mean p_i", self._note
        )
        _against(axes[1], data, model, bars[pairs], "correlation c_ij", self._note)


class PredictionsDisplay(_DataDisplay):
    """Two statistics that the fit never saw, and that so test the pairwise model.

    They are the number of variables on at once, and the connected three-point correlations.

    Parameters
    ----------
    activity : dict of ndarray of shape (n_features + 1,)
        The probability of each number on, under "data", "model" and "independent".
    triplets : dict of ndarray of shape (n_triplets,)
        The three-point correlations, under "data" and "model".
    """

    def __init__(self, activity: dict[str, np.ndarray], triplets: dict[str, np.ndarray]) -> None:
        self.activity, self.triplets = activity, triplets

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        sample_weight: ArrayLike | None = None,
        n_samples: int = 100_000,
        random_state: RandomStateLike = 0,
        ax: Any = None,
    ) -> Self:
        """Draw a fitted estimator against rows of data.

        Parameters
        ----------
        estimator : fitted estimator or IsingModel
            Any of this package's.
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            Training or held-out rows.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row.
        n_samples : int, default=100_000
            The number of rows to draw from the model.
        random_state : int, RandomState, Generator or None, default=0
            Fixes those rows, and the 2,000 triplets shown where there are more.
        ax : matplotlib Axes or sequence of two, default=None
            Where to draw.

        Returns
        -------
        display : PredictionsDisplay
            The display, drawn.
        """
        bits, weights = read_bits(estimator, X, sample_weight, as_counts=False)
        n, rng = bits.table.shape[1], generator(random_state)
        if math.comb(n, 3) <= _N_TRIPLETS:
            triplets = np.array(list(combinations(range(n), 3)), int).reshape(-1, 3)
        else:
            triplets = np.array([rng.choice(n, 3, replace=False) for _ in range(_N_TRIPLETS)])
        with _workers_of(estimator):
            drawn = Bits.strictly(read_table(model_of(estimator).sample(n_samples, rng)))
            means, *data = _statistics(*_filled(estimator, bits, weights), triplets)
            _, *model = _statistics(drawn, None, triplets)
        independent = np.ones(1)
        for p in means:
            independent = np.convolve(independent, [1 - p, p])
        activity = {"data": data[0], "model": model[0], "independent": independent}
        return cls(activity, {"data": data[1], "model": model[1]})._plot_against(bits, ax)

    def _draw(self, *axes: Any) -> None:
        seen = np.r_[self.activity["data"], self.activity["model"]]
        for label, style in (("data", "ko"), ("model", "C0-"), ("independent", "C7--")):
            chances = self.activity[label]
            axes[0].semilogy(
                np.where(chances > 0, chances, np.nan), style, label=label, markersize=3
            )
        most = np.flatnonzero(self.activity["data"] + self.activity["model"]).max()
        axes[0].set(
            xlim=(-0.5, most + 0.5), ylim=(seen[seen > 0].min() / 3, min(1, 3 * seen.max()))
        )
        axes[0].set(xlabel="number of variables on" + self._note, ylabel="probability")
        axes[0].locator_params("x", integer=True)
        axes[0].legend()
        _against(
            axes[1],
            self.triplets["data"],
            self.triplets["model"],
            None,
            "three-point c_ijk",
            self._note,
        )


def _statistics(
    bits: Bits, weights: np.ndarray | None, triplets: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The means, the law of the number on, and each triplet's connected correlation."""
    moments, (i, j, k) = Moments._of_bits(bits, weights), triplets.T
    p, pairs = moments.means, moments.second_moments
    activity, together = np.zeros(len(p) + 1), np.zeros(len(triplets))
    for rows, _, own in bits.parts(weights):
        own = np.ones(len(rows)) if own is None else own
        activity += np.bincount(rows.sum(axis=1), own, len(activity))
        columns = np.ascontiguousarray(rows.T)
        together += [own[columns[a] & columns[b] & columns[c]].sum() for a, b, c in triplets]
    lower = p[i] * pairs[j, k] + p[j] * pairs[i, k] + p[k] * pairs[i, j] - 2 * p[i] * p[j] * p[k]
    return p, activity / moments.n_samples, together / moments.n_samples - lower

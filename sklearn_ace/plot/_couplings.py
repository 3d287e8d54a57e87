"""The couplings, as a matrix and as a network."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from .._estimators import chosen_couplings, model_of, unwrap
from ._display import PLAIN_TEXT, Display, names_of

_MOST_TICKS = 40
_LONGEST_NAME = 30


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


class CouplingMatrixDisplay(Display):
    """The matrix of couplings, red where positive and blue where negative.

    Parameters
    ----------
    couplings : ndarray of shape (n_features, n_features)
        The couplings.
    names : sequence of str
        The variables' names. Past 40, only every few are shown.
    """

    _PANEL_SIZE = 7.0, 6.0

    def __init__(self, couplings: np.ndarray, names: Sequence[str]) -> None:
        self.couplings, self.names = couplings, names

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the couplings of a fitted estimator.

        Parameters
        ----------
        estimator : fitted estimator or IsingModel
            Any of this package's.
        ax : matplotlib Axes, default=None
            Where to draw.

        Returns
        -------
        display : CouplingMatrixDisplay
            The display, drawn.
        """
        model = model_of(estimator)
        return cls(model.couplings, names_of(model)).plot(ax)

    def _draw(self, *axes: Any) -> None:
        (ax,) = axes
        limit = np.abs(self.couplings).max() or 1
        image = ax.imshow(
            self.couplings, "RdBu_r", vmin=-limit, vmax=limit, interpolation="nearest"
        )
        ax.figure.colorbar(image, ax=ax, label="coupling J_ij", shrink=0.8)
        ticks = range(0, len(self.names), -(-len(self.names) // _MOST_TICKS))
        labels = [_short(self.names[k]) for k in ticks]
        style = {"fontsize": 9 if len(ticks) <= 20 else 7, **PLAIN_TEXT}
        ax.set_xticks(ticks, labels, rotation=90, **style)
        ax.set_yticks(ticks, labels, **style)


class NetworkDisplay(Display):
    """The network of reliable couplings, red where positive and blue where negative.

    Parameters
    ----------
    couplings : ndarray of shape (n_features, n_features)
        The couplings, zero where no edge is to be drawn.
    names : sequence of str
        The variables' names.
    positions : array-like of shape (n_features, 2), default=None
        Where each variable stands. None puts strongly coupled ones close together.
    """

    _PANEL_SIZE = 7.5, 7.0

    def __init__(
        self, couplings: np.ndarray, names: Sequence[str], positions: ArrayLike | None = None
    ) -> None:
        self.couplings, self.names = couplings, names
        self.positions = _layout(couplings) if positions is None else np.asarray(positions, float)
        if self.positions.shape != (len(names), 2):
            raise ValueError(f"positions must have shape ({len(names)}, 2).")

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        *,
        sample_weight: ArrayLike | None = None,
        n_sigma: float = 3,
        fdr: float | None = None,
        positions: ArrayLike | None = None,
        ax: Any = None,
    ) -> Self:
        """Draw the reliable couplings of a fitted estimator.

        Parameters
        ----------
        estimator : fitted estimator or IsingModel
            A model or a baseline has no error bars, so all its couplings are drawn.
        X : array-like, sparse matrix or data frame, default=None
            As in its `reliable_couplings`.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row of X.
        n_sigma : float, default=3
            How many standard errors a coupling must exceed.
        fdr : float, default=None
            If given, the false discovery rate that chooses the edges instead.
        positions : array-like of shape (n_features, 2), default=None
            Where each variable stands, such as the places of electrodes.
        ax : matplotlib Axes, default=None
            Where to draw.

        Returns
        -------
        display : NetworkDisplay
            The display, drawn.
        """
        n_sigma *= hasattr(unwrap(estimator)[0], "reliable_couplings")
        drawn = chosen_couplings(estimator, X, sample_weight, n_sigma, fdr)
        return cls(drawn, names_of(model_of(estimator)), positions).plot(ax)

    def _draw(self, *axes: Any) -> None:
        from matplotlib.collections import LineCollection

        (ax,) = axes
        edges = np.argwhere(np.triu(self.couplings))
        edges = edges[np.argsort(np.abs(self.couplings[*edges.T]))]  # the strongest on top
        values = self.couplings[*edges.T]
        limit, is_small = np.abs(values).max(initial=0) or 1, len(self.names) <= 50
        widths = (0.3 + 3 * np.abs(values) / limit) * (1 if is_small else 0.6)
        lines = LineCollection(
            list(self.positions[edges]), array=values, cmap="coolwarm", linewidths=widths
        )
        lines.set_clim(-limit, limit)
        ax.add_collection(lines)
        ax.figure.colorbar(lines, ax=ax, label="coupling J_ij", shrink=0.6)
        ax.scatter(*self.positions.T, s=30 if is_small else 8, color="0.2", zorder=3)
        style = {"fontsize": 9 if is_small else 5, "ha": "center", **PLAIN_TEXT}
        for name, position in zip(self.names, self.positions, strict=True):
            ax.annotate(_short(name), position, (0, 4), textcoords="offset points", **style)
        ax.set_aspect("equal")
        ax.margins(0.08)
        ax.set_axis_off()


def _layout(couplings: np.ndarray) -> np.ndarray:
    """Points whose distances follow those in the network, by stress majorisation."""
    n, sizes = len(couplings), np.abs(couplings)
    lengths = np.where(sizes > 0, 1 / (0.3 + sizes / (sizes.max() or 1)), 0)
    wanted = shortest_path(lengths, directed=False)
    is_linked = np.isfinite(wanted)
    wanted[~is_linked] = max(0.75 * wanted[is_linked].max(), 2)
    weights = (1 - np.eye(n)) / np.maximum(wanted, 1e-9) ** 2
    smoother = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    # Classical scaling gives a start without folds.
    centring = np.eye(n) - 1 / n
    vectors = np.linalg.eigh(-centring @ wanted**2 @ centring)[1][:, -2:]
    points = vectors + np.random.default_rng(0).normal(0, 1e-3, (n, 2))
    for _ in range(200):
        pulls = weights * wanted / np.maximum(cdist(points, points), 1e-9)
        points = smoother @ (pulls.sum(axis=1, keepdims=True) * points - pulls @ points)
    return points

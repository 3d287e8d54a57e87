"""The couplings, as a matrix and as a network."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist
from sklearn.utils import check_scalar

from .._estimators import chosen_couplings, edge_weights, unwrap
from ._display import COUPLING, PLAIN_TEXT, Display, edge_label, names_of, short

_MOST_TICKS = 40


def _colours(label: str, limit: float, signed: str) -> tuple[str, float, float]:
    """The colour map and its range. A strength has no sign."""
    return (signed, -limit, limit) if label == COUPLING else ("Reds", 0, limit)


class CouplingMatrixDisplay(Display):
    """The matrix of couplings, red where positive and blue where negative.

    Parameters
    ----------
    couplings : ndarray of shape (n_features, n_features)
        The couplings.
    names : sequence of str
        The variables' names. Past 40, only every few are shown.
    label : str, default="coupling J_ij"
        Of the colour bar. Any other is taken for a strength, which has no sign.
    """

    _PANEL_SIZE = 7.0, 6.0

    def __init__(self, couplings: np.ndarray, names: Sequence[str], label: str = COUPLING) -> None:
        self.couplings, self.names, self.label = couplings, names, label

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the couplings of a fitted estimator.

        Parameters
        ----------
        estimator : fitted estimator, IsingModel or PottsModel
            Of a Potts model, the interaction strengths are drawn.
        ax : matplotlib Axes, default=None
            Where to draw.

        Returns
        -------
        display : CouplingMatrixDisplay
            The display, drawn.
        """
        return cls(edge_weights(estimator), names_of(estimator), edge_label(estimator)).plot(ax)

    def _draw(self, *axes: Any) -> None:
        (ax,) = axes
        colours, low, high = _colours(self.label, np.abs(self.couplings).max() or 1, "RdBu_r")
        image = ax.imshow(self.couplings, colours, vmin=low, vmax=high, interpolation="nearest")
        ax.figure.colorbar(image, ax=ax, label=self.label, shrink=0.8)
        ticks = range(0, len(self.names), -(-len(self.names) // _MOST_TICKS))
        labels = [short(self.names[k]) for k in ticks]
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
    label : str, default="coupling J_ij"
        As in `CouplingMatrixDisplay`.
    """

    _PANEL_SIZE = 7.5, 7.0

    def __init__(
        self,
        couplings: np.ndarray,
        names: Sequence[str],
        positions: ArrayLike | None = None,
        label: str = COUPLING,
    ) -> None:
        self.couplings, self.names, self.label = couplings, names, label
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
        max_edges: int | None = None,
    ) -> Self:
        """Draw the reliable couplings of a fitted estimator.

        Parameters
        ----------
        estimator : fitted estimator, IsingModel or PottsModel
            A model, a baseline or a Potts fit has no error bars, so all its edges are drawn.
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
        max_edges : int, default=None
            If given, only so many of the strongest are drawn.

        Returns
        -------
        display : NetworkDisplay
            The display, drawn.
        """
        n_sigma *= hasattr(unwrap(estimator)[0], "reliable_couplings")
        drawn = chosen_couplings(estimator, X, sample_weight, n_sigma, fdr)
        if max_edges is not None:
            check_scalar(max_edges, "max_edges", Integral, min_val=0)
            order = np.argsort(-np.abs(upper := np.triu(drawn)), axis=None, kind="stable")
            upper.flat[order[max_edges:]] = 0
            drawn = upper + upper.T
        return cls(drawn, names_of(estimator), positions, edge_label(estimator)).plot(ax)

    def _draw(self, *axes: Any) -> None:
        (ax,) = axes
        lines = self._draw_network(ax, np.abs(self.couplings).max() or 1)
        ax.figure.colorbar(lines, ax=ax, label=self.label, shrink=0.6)

    def _draw_network(self, ax: Any, limit: float) -> Any:
        from matplotlib.collections import LineCollection

        edges = np.argwhere(np.triu(self.couplings))
        edges = edges[np.argsort(np.abs(self.couplings[*edges.T]))]  # the strongest on top
        values = self.couplings[*edges.T]
        (colours, *span), is_small = _colours(self.label, limit, "coolwarm"), len(self.names) <= 50
        widths = (0.3 + 3 * np.abs(values) / limit) * (1 if is_small else 0.6)
        lines = LineCollection(
            list(self.positions[edges]), array=values, cmap=colours, linewidths=widths
        )
        lines.set_clim(*span)
        ax.add_collection(lines)
        ax.scatter(*self.positions.T, s=30 if is_small else 8, color="0.2", zorder=3)
        style = {"fontsize": 9 if is_small else 5, "ha": "center", **PLAIN_TEXT}
        for name, position in zip(self.names, self.positions, strict=True):
            ax.annotate(short(name), position, (0, 4), textcoords="offset points", **style)
        ax.set_aspect("equal")
        ax.margins(0.08)
        ax.set_axis_off()
        return lines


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

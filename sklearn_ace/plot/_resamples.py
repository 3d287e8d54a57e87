"""What `sklearn_ace.network` finds: intervals, stability, and two groups side by side."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.utils import check_scalar

from .._estimators import edge_weights
from ..network import BootstrapResult, ComparisonResult, StabilityResult, centrality
from ._couplings import NetworkDisplay
from ._display import PLAIN_TEXT, Display, edge_label, names_of, short

_MOST_ROWS = 40


def _label_rows(ax: Any, labels: list[str]) -> None:
    ax.set_yticks(range(len(labels)), labels, fontsize=9 if len(labels) <= 25 else 7, **PLAIN_TEXT)
    ax.set_ylim(max(len(labels), 1) - 0.4, -0.6)
    ax.axvline(0, color="black", linewidth=0.8)


def _checked(result: Any, kind: type, maker: str) -> Any:
    if not isinstance(result, kind):
        raise TypeError(f"Expected the result of network.{maker}, not {type(result).__name__}.")
    return result


class EdgeIntervalDisplay(Display):
    """The strongest edges with their bootstrap intervals, and how often each is chosen.

    Parameters
    ----------
    result : BootstrapResult
        From `network.bootstrap`.
    confidence : float, default=0.95
        As in its `interval`.
    max_edges : int, default=30
        How many edges to show.
    """

    _PANEL_SIZE = 7.5, 7.0

    def __init__(
        self, result: BootstrapResult, confidence: float = 0.95, max_edges: int = 30
    ) -> None:
        self.result, self.confidence = _checked(result, BootstrapResult, "bootstrap"), confidence
        self.max_edges = check_scalar(max_edges, "max_edges", Integral, min_val=1)

    @classmethod
    def from_result(
        cls,
        result: BootstrapResult,
        *,
        confidence: float = 0.95,
        max_edges: int = 30,
        ax: Any = None,
    ) -> Self:
        """Draw a bootstrap.

        Parameters
        ----------
        result : BootstrapResult
            From `network.bootstrap`.
        confidence : float, default=0.95
            As in its `interval`.
        max_edges : int, default=30
            How many edges to show.
        ax : matplotlib Axes, default=None
            Where to draw.

        Returns
        -------
        display : EdgeIntervalDisplay
            The display, drawn.
        """
        return cls(result, confidence, max_edges).plot(ax)

    def _draw(self, *axes: Any) -> None:
        (ax,) = axes
        fit = self.result.estimator
        edges, names = edge_weights(fit), list(map(short, names_of(fit)))
        pairs = np.transpose(np.triu_indices(len(edges), 1))
        pairs = pairs[np.argsort(-np.abs(edges[*pairs.T]), kind="stable")[: self.max_edges]]
        i, j = pairs[np.argsort(-edges[*pairs.T], kind="stable")].T
        low, high = self.result.interval(self.confidence, of="edges")
        rows, label = range(len(i)), f"{100 * self.confidence:g}% of resamples"
        ax.hlines(rows, low[i, j], high[i, j], color="0.7", linewidth=3, label=label)
        ax.scatter(edges[i, j], rows, s=18, zorder=3, label="all rows")
        _label_rows(ax, [f"{names[a]} – {names[b]}" for a, b in zip(i, j, strict=True)])
        ax.set_xlabel(edge_label(fit))
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
        shares = ax.secondary_yaxis("right")
        chosen = [f"{share:.0%}" for share in self.result.selection_frequency[i, j]]
        shares.set_yticks(rows, chosen, fontsize=7)
        shares.set_ylabel("share of resamples that choose the edge")


class CentralityDisplay(Display):
    """The centralities of the strongest 40 variables, and how they hold as rows are dropped.

    Parameters
    ----------
    result : StabilityResult
        From `network.stability`.
    """

    _N_PANELS = 2
    _PANEL_SIZE = 5.2, 5.2

    def __init__(self, result: StabilityResult) -> None:
        self.result = _checked(result, StabilityResult, "stability")

    @classmethod
    def from_result(cls, result: StabilityResult, *, ax: Any = None) -> Self:
        """Draw centrality with its stability.

        Parameters
        ----------
        result : StabilityResult
            From `network.stability`.
        ax : matplotlib Axes or sequence of two, default=None
            Where to draw.

        Returns
        -------
        display : CentralityDisplay
            The display, drawn.
        """
        return cls(result).plot(ax)

    def _draw(self, *axes: Any) -> None:
        left, right = axes
        result, names = self.result, names_of(self.result.estimator)
        measures = centrality(result.estimator)
        order = np.argsort(-measures.strength, kind="stable")[:_MOST_ROWS]
        for k, (name, coefficient) in enumerate(result.coefficient()._asdict().items()):
            if np.isnan(coefficient):
                continue
            label, style = name.replace("_", " "), {"color": f"C{k}", "marker": "ox"[k]}
            left.scatter(measures[k][order], range(len(order)), label=label, **style)
            low, middle, high = np.quantile(
                np.nan_to_num(getattr(result, name)), [0.05, 0.5, 0.95], 1
            )
            right.plot(result.dropped, middle, label=f"{label}: CS = {coefficient:g}", **style)
            right.fill_between(result.dropped, low, high, color=f"C{k}", alpha=0.15, linewidth=0)
        _label_rows(left, [short(names[i]) for i in order])
        left.set_xlabel("centrality")
        left.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
        right.axhline(0.7, color="black", linewidth=0.8, linestyle=":")
        right.set(xlabel="share dropped", ylabel="correlation with the full fit (5% to 95%)")
        right.set_ylim(min(0, right.get_ylim()[0]), 1.02)
        right.legend(loc="lower left")


class ComparisonDisplay(Display):
    """Two networks on one layout and one scale. Edges that differ are marked in yellow.

    Parameters
    ----------
    result : ComparisonResult
        From `network.compare`.
    titles : pair of str, default=("X", "Y")
        The names of the groups.
    alpha : float, default=0.05
        An edge is marked if its corrected p-value is at most this.
    """

    _N_PANELS = 2
    _PANEL_SIZE = 6.0, 5.6

    def __init__(
        self, result: ComparisonResult, titles: tuple[str, str] = ("X", "Y"), alpha: float = 0.05
    ) -> None:
        self.result = _checked(result, ComparisonResult, "compare")
        self.titles, self.alpha = titles, alpha

    @classmethod
    def from_result(
        cls,
        result: ComparisonResult,
        *,
        titles: tuple[str, str] = ("X", "Y"),
        alpha: float = 0.05,
        ax: Any = None,
    ) -> Self:
        """Draw a comparison, with all the edges of both fits.

        Parameters
        ----------
        result : ComparisonResult
            From `network.compare`.
        titles : pair of str, default=("X", "Y")
            The names of the groups.
        alpha : float, default=0.05
            An edge is marked if its corrected p-value is at most this.
        ax : matplotlib Axes or sequence of two, default=None
            Where to draw.

        Returns
        -------
        display : ComparisonDisplay
            The display, drawn.
        """
        return cls(result, titles, alpha).plot(ax)

    def _draw(self, *axes: Any) -> None:
        fits = self.result.estimators
        networks, names, label = (
            list(map(edge_weights, fits)),
            names_of(fits[0]),
            edge_label(fits[0]),
        )
        either = np.abs(networks).max(axis=0)
        positions = NetworkDisplay(either, names).positions
        marked = positions[np.argwhere(np.triu(self.result.edge_pvalues <= self.alpha, 1))]
        for ax, edges, title in zip(axes, networks, self.titles, strict=True):
            lines = NetworkDisplay(edges, names, positions, label)._draw_network(
                ax, either.max() or 1
            )
            ax.plot(*marked.T, color="gold", linewidth=9, alpha=0.6, zorder=0)
            ax.set_title(title, **PLAIN_TEXT)
        ax.figure.colorbar(lines, ax=list(axes), label=label, shrink=0.6)

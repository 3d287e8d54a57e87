"""The expansion itself: the walk down Θ, and its clusters against the noise."""

from typing import Any, Self

import numpy as np

from .._estimators import model_of, unwrap
from ._display import Display


def _expansion_in(source: Any, display: type) -> Any:
    estimator, _ = unwrap(source)
    if not hasattr(estimator, "path_"):
        raise TypeError(
            f"{display.__name__} draws a cluster expansion, so it needs a fitted "
            f"AdaptiveClusterIsing or AdaptiveClusterIsingCV, not {type(estimator).__name__}."
        )
    return estimator


class PathDisplay(Display):
    """The errors, the entropy and the number of clusters against Θ.

    Parameters
    ----------
    path : dict of ndarray
        An estimator's `path_`.
    theta : float
        The threshold to mark.
    tol : float, default=1.0
        The bar to draw for the errors.
    """

    _N_PANELS = 3
    _PANEL_SIZE = 4.0, 3.4

    def __init__(self, path: dict[str, np.ndarray], theta: float, tol: float = 1.0) -> None:
        self.path, self.theta, self.tol = path, theta, tol

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the search of a fitted estimator.

        Parameters
        ----------
        estimator : fitted AdaptiveClusterIsing, its CV twin, or AdaptiveClusterPotts
            A fit at a fixed Θ has a path of one point, without errors.
        ax : matplotlib Axes or sequence of three, default=None
            Where to draw.

        Returns
        -------
        display : PathDisplay
            The display, drawn.
        """
        estimator = _expansion_in(estimator, cls)
        return cls(estimator.path_, estimator.theta_, estimator.tol).plot(ax)

    def _draw(self, *axes: Any) -> None:
        errors, entropy, clusters = axes
        theta = self.path["theta"]
        for name, label, bar in (("p", "ε_p", 1), ("c", "ε_c", 1), ("max", "ε_max / 2", 2)):
            errors.plot(theta, self.path[f"epsilon_{name}"] / bar, ".-", label=label)
        errors.axhline(self.tol, color="black", linewidth=0.8, label="tol")
        errors.set_yscale("symlog", linthresh=self.tol)
        errors.set(ylabel="error of the expansion, in error bars", ylim=(0, None))
        entropy.plot(theta, self.path["entropy"], ".-")
        entropy.set(ylabel="entropy (nats)")
        clusters.plot(theta, self.path["n_clusters"], ".-", label="selected")
        clusters.plot(theta, self.path["n_computed"], ".-", label="computed")
        clusters.set(ylabel="clusters", yscale="log")
        for ax in axes:
            ax.axvline(self.theta, color="grey", linestyle=":", label="Θ used")
            if theta.min() > 0:
                ax.set_xscale("log")
            ax.set_xlabel("threshold Θ")
            ax.xaxis.set_inverted(True)  # the search runs from left to right
        errors.legend()
        clusters.legend()


class ClusterEntropyDisplay(Display):
    """The selected clusters' entropies by size, against what noise alone would give.

    Parameters
    ----------
    sizes, entropies, floors : ndarray of shape (n_clusters,)
        Each cluster's size, its ΔS and its noise floor.
    theta : float
        The threshold to mark.
    """

    _PANEL_SIZE = 6.0, 4.0

    def __init__(
        self, sizes: np.ndarray, entropies: np.ndarray, floors: np.ndarray, theta: float
    ) -> None:
        self.sizes, self.entropies, self.floors, self.theta = sizes, entropies, floors, theta

    @classmethod
    def from_estimator(cls, estimator: Any, *, quantile: float = 0.99, ax: Any = None) -> Self:
        """Draw the clusters of a fitted estimator.

        Parameters
        ----------
        estimator : fitted AdaptiveClusterIsing or AdaptiveClusterIsingCV
            The fit.
        quantile : float, default=0.99
            As in its `noise_floor`.
        ax : matplotlib Axes, default=None
            Where to draw.

        Returns
        -------
        display : ClusterEntropyDisplay
            The display, drawn.
        """
        estimator = _expansion_in(estimator, cls)
        model_of(estimator)  # only an Ising fit has a noise floor
        floors = estimator.noise_floor(quantile)
        sizes = np.array([len(cluster) for cluster in estimator.clusters_])
        return cls(sizes, estimator.cluster_entropies_, floors, estimator.theta_).plot(ax)

    def _draw(self, *axes: Any) -> None:
        (ax,) = axes
        shown = (self.sizes > 1) & (self.entropies != 0)
        sizes, heights, floors = self.sizes[shown], abs(self.entropies[shown]), self.floors[shown]
        ax.set(xlabel="cluster size", ylabel="|ΔS| (nats)")
        if not len(sizes):
            ax.text(0.5, 0.5, "no cluster of two or more", ha="center", transform=ax.transAxes)
            return
        places = sizes + np.random.default_rng(0).uniform(-0.3, 0.3, len(sizes))
        dots = {"s": 8, "linewidths": 0, "alpha": 0.6, "rasterized": len(sizes) > 5000}
        for chosen, color, label in (
            (heights > floors, "C0", "above"),
            (heights <= floors, "C7", "within"),
        ):
            ax.scatter(
                places[chosen], heights[chosen], color=color, label=f"{label} the noise", **dots
            )
        levels, first = np.unique(sizes, return_index=True)
        ax.hlines(floors[first], levels - 0.4, levels + 0.4, color="C3", label="noise floor")
        if self.theta > 0:
            ax.axhline(self.theta, color="grey", linestyle=":", label="Θ used")
        ax.set(yscale="log", xticks=levels)
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), markerscale=2)

"""The contacts that a family of sequences predicts."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_scalar

from .._estimators import any_model_of
from .._models import PottsModel
from ._display import Display


class ContactMapDisplay(Display):
    """The most strongly coupled pairs of sites, over any known contacts. Sites count from 0.

    Parameters
    ----------
    strengths : ndarray of shape (n_sites, n_sites)
        What ranks the pairs. One that is not above zero is never shown.
    contacts : array-like of bool of shape (n_sites, n_sites), default=None
        The known contacts, such as `distances < 8`.
    n_pairs : int, default=None
        How many pairs to show. None is the number of sites.
    min_separation : int, default=5
        Sites nearer than this along the chain touch anyway, and are left out.

    Attributes
    ----------
    pairs : ndarray of shape (n_pairs, 2)
        The pairs shown, strongest first.
    """

    _PANEL_SIZE = 6.0, 6.4

    def __init__(
        self,
        strengths: np.ndarray,
        contacts: ArrayLike | None = None,
        n_pairs: int | None = None,
        min_separation: int = 5,
    ) -> None:
        n = len(strengths)
        n_pairs = check_scalar(n if n_pairs is None else n_pairs, "n_pairs", Integral, min_val=1)
        check_scalar(min_separation, "min_separation", Integral, min_val=1)
        self.strengths, self.contacts = strengths, None
        if contacts is not None:
            known = np.asarray(contacts)
            if known.shape != (n, n) or not np.isin(known, (0, 1)).all():
                raise ValueError(
                    f"contacts must be True or False for each of {n} × {n} pairs, such as "
                    "distances < 8."
                )
            self.contacts = (known != 0) | (known.T != 0)
        pairs = np.argwhere(np.triu(strengths > 0, min_separation))
        self.pairs = pairs[np.argsort(-strengths[*pairs.T], kind="stable")[:n_pairs]]

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        contacts: ArrayLike | None = None,
        *,
        n_pairs: int | None = None,
        min_separation: int = 5,
        ax: Any = None,
    ) -> Self:
        """Draw a fit's interaction strengths, with the average-product correction and no gaps.

        Parameters
        ----------
        estimator : fitted AdaptiveClusterPotts or PottsModel
            Of an alignment.
        contacts : array-like of bool of shape (n_sites, n_sites), default=None
            The known contacts.
        n_pairs : int, default=None
            How many pairs to show. None is the number of sites.
        min_separation : int, default=5
            Sites nearer than this along the chain are left out.
        ax : matplotlib Axes, default=None
            Where to draw.

        Returns
        -------
        display : ContactMapDisplay
            The display, drawn.
        """
        if not isinstance(model := any_model_of(estimator), PottsModel):
            raise TypeError(f"{cls.__name__} takes a Potts model or estimator, not an Ising one.")
        gap = "-" if any("-" in own.tolist() for own in model.categories) else None
        strengths = model.interaction_strengths(apc=True, ignore=gap)
        return cls(strengths, contacts, n_pairs, min_separation).plot(ax)

    def _draw(self, *axes: Any) -> None:
        (ax,) = axes
        n, kinds = len(self.strengths), [(self.pairs, "C0", "predicted")]
        if self.contacts is not None:
            ax.imshow(self.contacts, "Greys", vmin=0, vmax=4, interpolation="nearest")
            is_right = self.contacts[*self.pairs.T]
            kinds = [
                (self.pairs[is_right], "C0", "in contact"),
                (self.pairs[~is_right], "C3", "not in contact"),
            ]
        style = {"s": float(np.clip((300 / n) ** 2, 4, 80)), "linewidths": 0}
        for pairs, color, label in kinds:
            both = np.r_[pairs, pairs[:, ::-1]]
            ax.scatter(*both.T, color=color, label=f"{len(pairs)} {label}", **style)
        ax.set(xlim=(-0.5, n - 0.5), ylim=(n - 0.5, -0.5), xlabel="site", ylabel="site")
        ax.set_aspect("equal")
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)

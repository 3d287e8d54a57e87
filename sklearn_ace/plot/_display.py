"""What the displays share."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from .._estimators import any_model_of

# A name such as "$ spent" or "a_b" must not be read as a formula.
PLAIN_TEXT = {"parse_math": False, "usetex": False}
COUPLING = "coupling J_ij"
_LONGEST_NAME = 30


class Display(ABC):
    """Holds what is to be drawn, and draws it on `plot`."""

    _N_PANELS = 1
    _PANEL_SIZE = 4.4, 4.0

    def plot(self, ax: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes or sequence of Axes, default=None
            One for each panel, or a single one to divide. None makes a new figure.

        Returns
        -------
        display : object
            With `figure_`, and with `ax_`: the Axes, or an array of them for several panels.
        """
        axes = self._axes(ax)
        self.figure_, self.ax_ = axes[0].figure, axes[0] if len(axes) == 1 else axes
        self._draw(*axes)
        return self

    @abstractmethod
    def _draw(self, *axes: Any) -> None: ...

    def _axes(self, ax: Any) -> np.ndarray:
        n, (width, height) = self._N_PANELS, self._PANEL_SIZE
        if ax is None:
            try:
                import matplotlib.pyplot as plt
            except ImportError as error:
                raise ImportError("Plotting needs matplotlib: pip install matplotlib") from error
            return np.ravel(
                plt.subplots(1, n, figsize=(n * width, height), layout="constrained")[1]
            )
        axes = np.ravel(ax)
        if len(axes) == 1 < n:
            axes[0].set_axis_off()
            return np.array([axes[0].inset_axes([(k + 0.2) / n, 0, 0.8 / n, 1]) for k in range(n)])
        if len(axes) != n:
            raise ValueError(f"{type(self).__name__} has {n} panels, but got {len(axes)} axes.")
        return axes


def names_of(source: Any) -> list[str]:
    model = any_model_of(source)
    return list(model.feature_names or map(str, range(len(model.fields))))


def short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def edge_label(source: Any) -> str:
    """What `edge_weights` gives for this fit."""
    return COUPLING if any_model_of(source).fields.ndim == 1 else "interaction strength"

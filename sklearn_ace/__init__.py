"""Fit pairwise maximum-entropy models: Ising for binary data, Potts for categorical.

The folders follow a table on its way to a model:

    _input → _objective → _expansion → _montecarlo → _refine → _models

`_fit` takes those steps, `_uncertainty` judges the result, and `_estimators` offers both to
scikit-learn. The public folders hold what users do before and after a fit.
"""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from . import _compat
from ._estimators import (
    AdaptiveClusterIsing,
    AdaptiveClusterIsingCV,
    AdaptiveClusterPotts,
    IsingClassifier,
)
from ._input import Moments, PottsMoments
from ._models import IsingModel, PottsModel

__version__ = "0.2.0"

__all__ = [
    "AdaptiveClusterIsing",
    "AdaptiveClusterIsingCV",
    "AdaptiveClusterPotts",
    "IsingClassifier",
    "IsingModel",
    "Moments",
    "PottsModel",
    "PottsMoments",
]

# Loaded on first use. They stay out of __all__, where `io` would hide Python's own.
_SUBMODULES = ("baselines", "datasets", "io", "metrics", "network", "plot", "sequences")

_compat.resolve_old_modules(__name__)


def __getattr__(name: str) -> _ModuleType:
    if name not in _SUBMODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _import_module(f"{__name__}.{name}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_SUBMODULES})

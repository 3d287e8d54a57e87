"""Fit pairwise Ising (maximum-entropy) models to binary data."""

from ._cv import AdaptiveClusterIsingCV
from ._estimator import AdaptiveClusterIsing
from ._model import IsingModel
from ._moments import Moments

__version__ = "0.1.0"

__all__ = ["AdaptiveClusterIsing", "AdaptiveClusterIsingCV", "IsingModel", "Moments"]

"""Immutable models, and what they can tell: log Z, moments and samples."""

from .inference import Inference
from .ising import IsingModel
from .pairwise import PairwiseModel
from .potts import PottsModel
from .varying_columns import VaryingColumns
from .varying_levels import VaryingLevels

__all__ = [
    "Inference",
    "IsingModel",
    "PairwiseModel",
    "PottsModel",
    "VaryingColumns",
    "VaryingLevels",
]

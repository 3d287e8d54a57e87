"""Immutable models, and what they can tell: log Z, moments and samples."""

from .inference import Inference
from .ising import IsingModel
from .varying_columns import VaryingColumns

__all__ = ["Inference", "IsingModel", "VaryingColumns"]

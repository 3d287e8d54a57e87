"""Immutable models, and what they can tell: log Z, moments and samples."""

from .ising import IsingModel
from .varying_columns import VaryingColumns

__all__ = ["IsingModel", "VaryingColumns"]

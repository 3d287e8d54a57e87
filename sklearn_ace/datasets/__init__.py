"""Rows drawn at equilibrium from known models."""

from ._binary import (
    make_diluted_grid,
    make_grid,
    make_independent,
    make_random_graph,
    make_ring,
    ring_moments,
)
from ._categorical import make_alignment, make_survey

__all__ = [
    "make_alignment",
    "make_diluted_grid",
    "make_grid",
    "make_independent",
    "make_random_graph",
    "make_ring",
    "make_survey",
    "ring_moments",
]

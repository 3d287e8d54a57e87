"""The adaptive cluster expansion at a given threshold.

`growth` decides which clusters to compute, `increments` computes them from exact fits of
subsets and the reference, and `cluster_table` keeps them for every later threshold.
"""

from .growth import Expansion, Rules
from .increments import subset_frequencies
from .pair_survey import survey_pairs
from .reference import mean_field_reference
from .subset_solver import fit_subsets

__all__ = [
    "Expansion",
    "Rules",
    "fit_subsets",
    "mean_field_reference",
    "subset_frequencies",
    "survey_pairs",
]

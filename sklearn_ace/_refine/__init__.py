"""Refinement: minimise the penalised objective itself, exactly or by Monte Carlo.

`refinement` runs the stages and decides when to stop. The `learner` takes the steps of one.
"""

from .refinement import Refined, is_good_start, refine, typical_work

__all__ = ["Refined", "is_good_start", "refine", "typical_work"]

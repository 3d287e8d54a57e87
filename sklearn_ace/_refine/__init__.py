"""Refinement: minimise the penalised objective itself, exactly or by Monte Carlo."""

from .learning import can_refine, check_refinable, refine, typical_work

__all__ = ["can_refine", "check_refinable", "refine", "typical_work"]

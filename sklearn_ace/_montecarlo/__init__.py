"""Monte Carlo: what a model does at equilibrium, and whether that matches the data.

sweep → chains → annealing → equilibrium → measurement (moments), partition (log Z) or
sampling (rows). `validation` turns a measurement into a verdict.
"""

from . import lanes
from .chains import Chains
from .errors import Errors, errors_of
from .measurement import Measurement, measure
from .moves import Moves, choose_blocks, moves_of
from .partition import (
    FINE,
    FOR_SAMPLING,
    ROUGH,
    USUAL,
    Partition,
    Precision,
    estimate_partition,
    within,
)
from .sampling import draw_rows
from .validation import Trial, Validator

__all__ = [
    "FINE",
    "FOR_SAMPLING",
    "ROUGH",
    "USUAL",
    "Chains",
    "Errors",
    "Measurement",
    "Moves",
    "Partition",
    "Precision",
    "Trial",
    "Validator",
    "choose_blocks",
    "draw_rows",
    "errors_of",
    "estimate_partition",
    "lanes",
    "measure",
    "moves_of",
    "within",
]

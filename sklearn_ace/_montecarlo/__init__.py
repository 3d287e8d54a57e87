"""Monte Carlo: what a model does at equilibrium, and whether that matches the data.

flips (two levels) or heat_bath → moves → chains → annealing → equilibrium → measurement (moments),
partition (log Z) or sampling (rows). `validation` turns a measurement into a verdict, against
moments for which `completion` stands in for any blank cells.
"""

from . import lanes
from .annealing import Effort
from .chains import Chains
from .completion import Completer, RowChains, filled
from .equilibrium import Equilibrium
from .errors import Errors, errors_of
from .flips import Flips
from .measurement import Measurement, measure
from .moves import Moves, changing_moves, compile_moves
from .partition import (
    FOR_SAMPLING,
    GLANCE,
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
    "FOR_SAMPLING",
    "GLANCE",
    "ROUGH",
    "USUAL",
    "Chains",
    "Completer",
    "Effort",
    "Equilibrium",
    "Errors",
    "Flips",
    "Measurement",
    "Moves",
    "Partition",
    "Precision",
    "RowChains",
    "Trial",
    "Validator",
    "changing_moves",
    "compile_moves",
    "draw_rows",
    "errors_of",
    "estimate_partition",
    "filled",
    "lanes",
    "measure",
    "within",
]

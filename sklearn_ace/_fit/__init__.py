"""From moments to a result. Start reading at `solve`."""

from .cross_validation import Rows, SummedRows, first_best, folds, race, splits
from .parameter_grids import default_gammas, default_thetas, solve_path, work_of_path
from .progress import Progress
from .solution import Solution
from .solve import Settings, solve, strength_of

__all__ = [
    "Progress",
    "Rows",
    "Settings",
    "Solution",
    "SummedRows",
    "default_gammas",
    "default_thetas",
    "first_best",
    "folds",
    "race",
    "solve",
    "solve_path",
    "splits",
    "strength_of",
    "work_of_path",
]

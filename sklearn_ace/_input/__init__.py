"""The one path from a user's table to the statistics that a fit needs.

containers → table → coding (words, cuts) or categories → bits → moments, and rows with blanks
"""

from .bits import Bits, Part
from .blanks import BlankRows, Observed, observe
from .categories import Categories, check_size, learn_categories, level_codes, read_levels
from .coding import Coding, learn_coding
from .containers import MAX_COLUMNS, read_table
from .cuts import Binarize
from .joining import joined
from .level_arrays import flattened, padded
from .moments import Moments
from .potts_moments import PottsMoments
from .table import Table
from .weights import weigh

__all__ = [
    "MAX_COLUMNS",
    "Binarize",
    "Bits",
    "BlankRows",
    "Categories",
    "Coding",
    "Moments",
    "Observed",
    "Part",
    "PottsMoments",
    "Table",
    "check_size",
    "flattened",
    "joined",
    "learn_categories",
    "learn_coding",
    "level_codes",
    "observe",
    "padded",
    "read_levels",
    "read_table",
    "weigh",
]

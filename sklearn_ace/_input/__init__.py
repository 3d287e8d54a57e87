"""The one path from a user's table to the statistics that a fit needs.

containers → table → coding (words, cuts) → bits → moments, and the rows that have blanks
"""

from .bits import Bits, Part
from .blanks import BlankRows, Observed, observe
from .coding import Coding, learn_coding
from .containers import MAX_COLUMNS, read_table
from .cuts import Binarize
from .moments import Moments
from .table import Table
from .weights import weigh

__all__ = [
    "MAX_COLUMNS",
    "Binarize",
    "Bits",
    "BlankRows",
    "Coding",
    "Moments",
    "Observed",
    "Part",
    "Table",
    "learn_coding",
    "observe",
    "read_table",
    "weigh",
]

"""The one path from a user's table to the statistics that a fit needs.

table → coding → bits → moments
"""

from .bits import Bits
from .coding import Coding, learn_coding
from .moments import Moments
from .table import MAX_COLUMNS, read_table
from .weights import weigh

__all__ = ["MAX_COLUMNS", "Bits", "Coding", "Moments", "learn_coding", "read_table", "weigh"]

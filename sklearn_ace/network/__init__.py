"""The questions that follow a fit: how stable is it, what is central, do two groups differ?"""

from ._bootstrap import BootstrapResult, bootstrap
from ._centrality import Centrality, StabilityResult, centrality, stability
from ._compare import ComparisonResult, compare

__all__ = [
    "BootstrapResult",
    "Centrality",
    "ComparisonResult",
    "StabilityResult",
    "bootstrap",
    "centrality",
    "compare",
    "stability",
]

"""Pictures of a fit, as Display classes. They need matplotlib."""

from ._contacts import ContactMapDisplay
from ._couplings import CouplingMatrixDisplay, NetworkDisplay
from ._expansion import ClusterEntropyDisplay, PathDisplay
from ._resamples import CentralityDisplay, ComparisonDisplay, EdgeIntervalDisplay
from ._statistics import MomentsDisplay, PredictionsDisplay

__all__ = [
    "CentralityDisplay",
    "ClusterEntropyDisplay",
    "ComparisonDisplay",
    "ContactMapDisplay",
    "CouplingMatrixDisplay",
    "EdgeIntervalDisplay",
    "MomentsDisplay",
    "NetworkDisplay",
    "PathDisplay",
    "PredictionsDisplay",
]

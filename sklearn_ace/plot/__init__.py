"""Pictures of a fit, as Display classes. They need matplotlib."""

from ._contacts import ContactMapDisplay
from ._couplings import CouplingMatrixDisplay, NetworkDisplay
from ._expansion import ClusterEntropyDisplay, PathDisplay
from ._statistics import MomentsDisplay, PredictionsDisplay

__all__ = [
    "ClusterEntropyDisplay",
    "ContactMapDisplay",
    "CouplingMatrixDisplay",
    "MomentsDisplay",
    "NetworkDisplay",
    "PathDisplay",
    "PredictionsDisplay",
]

"""How good a fit is: against a known model, and on held-out rows."""

from ._recovery import bond_recovery, coupling_error, field_error, neighborhood_recovery
from ._scorers import pseudo_likelihood_scorer, reconstruction_scorer

__all__ = [
    "bond_recovery",
    "coupling_error",
    "field_error",
    "neighborhood_recovery",
    "pseudo_likelihood_scorer",
    "reconstruction_scorer",
]

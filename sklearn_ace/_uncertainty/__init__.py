"""What sampling noise does to a fit: error bars, edges, the evidence for γ, the noise floor."""

from .assessment import Assessment, StandardErrors
from .evidence import prior_variance
from .noise_floor import noise_floor

__all__ = ["Assessment", "StandardErrors", "noise_floor", "prior_variance"]

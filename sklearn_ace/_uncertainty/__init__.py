"""What sampling noise does to a fit: error bars, the evidence for γ, the noise floor."""

from .error_bars import StandardErrors, standard_errors
from .evidence import prior_variance
from .noise_floor import noise_floor

__all__ = ["StandardErrors", "noise_floor", "prior_variance", "standard_errors"]

"""What sampling noise does to a fit: error bars, the evidence for γ, the noise floor."""

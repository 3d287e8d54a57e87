"""Refinement: minimise the penalised objective itself, exactly or by Monte Carlo."""

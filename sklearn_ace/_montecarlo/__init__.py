"""Monte Carlo: the sampler, and equilibrium by population annealing."""

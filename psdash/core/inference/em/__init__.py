"""Monte Carlo EM and stochastic approximation EM, with the whitened field as the missing data."""

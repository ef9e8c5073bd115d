"""Monte Carlo EM and stochastic approximation EM (Silva and Montenegro), with the whitened field as missing."""

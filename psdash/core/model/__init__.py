"""Covariances, priors, grids, linear algebra and simulation."""

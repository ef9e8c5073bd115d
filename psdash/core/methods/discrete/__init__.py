"""The Bayesian model on a grid, with Poisson counts."""

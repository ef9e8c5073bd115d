"""Sampling the parameters and a log-Gaussian field on a grid together, for `discrete` and `two-field`."""

"""Sampling the parameters and a log-Gaussian field on a grid together. `discrete` and `two-field` share it."""

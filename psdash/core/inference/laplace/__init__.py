"""Laplace's approximation to a Gaussian field given likelihood terms that are not Gaussian."""

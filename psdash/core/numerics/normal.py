"""The normal distribution function and its latent variables, for compiled kernels."""

import math

import numpy as np

from psdash.core.numerics.compiled import compiled


@compiled
def cdf(x: float) -> float:
    """The standard normal distribution function. It is never quite zero, so that its logarithm is finite."""
    return max(0.5 * math.erfc(-x * math.sqrt(0.5)), 1e-300)


@compiled
def positive_normal(mean: float, rng: np.random.Generator) -> float:
    """N(mean, 1) given that it is positive. In the tail, by the exponential rejection of Robert (1995)."""
    if mean > 0.25:
        while True:
            draw = mean + rng.standard_normal()
            if draw > 0:
                return draw
    rate = (math.sqrt(mean * mean + 4) - mean) / 2
    while True:
        draw = rng.standard_exponential() / rate
        if not 2 * rng.standard_exponential() < (draw - mean - rate) ** 2:
            return draw

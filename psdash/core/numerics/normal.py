"""The normal distribution function and its latent variables, for compiled kernels."""

import math

import numpy as np
from scipy.special import ndtr

from psdash.core.numerics.compiled import compiled, inlined

# The distribution function and the density are tabulated between these scores.
_LOWEST, _HIGHEST, _KNOTS_PER_UNIT = -5.0, 8.5, 128
_KNOTS = _LOWEST + np.arange((_HIGHEST - _LOWEST) * _KNOTS_PER_UNIT + 1) / _KNOTS_PER_UNIT
_CHANCES, _DENSITIES = ndtr(_KNOTS), np.exp(-(_KNOTS**2) / 2) / math.sqrt(2 * math.pi)


@inlined
def cdf(x: float) -> float:
    """The standard normal distribution function. It is never quite zero, so that its logarithm is finite.

    Four terms of its series about the nearest knot are right to ten digits, and several times as quick as erfc.
    """
    if not _LOWEST < x < _HIGHEST:
        return max(0.5 * math.erfc(-x * math.sqrt(0.5)), 1e-300)
    nearest = np.uint32((x - _LOWEST) * _KNOTS_PER_UNIT + 0.5)
    knot = _KNOTS[nearest]
    gap, square = x - knot, knot * knot
    series = 1 + gap * (-0.5 * knot + gap * ((square - 1) * (1 / 6) + gap * knot * (3 - square) * (1 / 24)))
    return _CHANCES[nearest] + _DENSITIES[nearest] * gap * series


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

"""Simulated outlines, as images that are true inside."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from psdash.core.arrays import Array
from training.random_fields import log_uniform, matern_field, standard

PIXELS = 110**2


def simulated_outline(rng: np.random.Generator) -> Array:
    kinds = {_rectangle: 0.4, _ragged: 0.33, _river: 0.13, _ring: 0.06, _islands: 0.08}
    return list(kinds)[rng.choice(len(kinds), p=list(kinds.values()))](rng)


def _rectangle(rng: np.random.Generator) -> Array:
    aspect = log_uniform(1, 4, rng) if rng.random() < 0.6 else 1
    return np.ones((round((PIXELS / aspect) ** 0.5), round((PIXELS * aspect) ** 0.5)), bool)


def _from_centre(shape: tuple[int, ...]) -> Array:
    """It is 1 at the middle of each side."""
    return np.hypot(*np.meshgrid(*(np.linspace(-1, 1, side) for side in shape), indexing="ij"))


def _ragged(rng: np.random.Generator) -> Array:
    """A part of a rectangle, which may have bays, holes and islands."""
    shape = _rectangle(rng).shape
    height = standard(matern_field(shape, 0.1 * PIXELS**0.5, 1.5, rng)) - rng.uniform(0, 5) * _from_centre(shape)
    return height > np.quantile(height, rng.uniform(0.15, 0.6))


def _river(rng: np.random.Generator) -> Array:
    """A straight or winding strip, from about 15 to 500 times as long as it is wide."""
    length, width = round(log_uniform(300, 900, rng)), log_uniform(2, 20, rng)
    course = standard(gaussian_filter1d(rng.standard_normal(length), log_uniform(15, 60, rng)))
    course = rng.uniform(0, 40) * (course - course.min()) / np.ptp(course) + width
    across = np.arange(int(course.max() + width) + 1)[:, None] - course
    return np.abs(across) <= width / 2 * np.hypot(1, np.gradient(course))


def _ring(rng: np.random.Generator) -> Array:
    """The shore of a lake or an atoll."""
    shape = 170, round(170 * rng.uniform(1, 1.5))
    radius = _from_centre(shape) + rng.uniform(0, 0.04) * standard(matern_field(shape, 20, 2.5, rng))
    return (radius < 0.92) & (radius > 0.92 - log_uniform(0.03, 0.4, rng))


def _islands(rng: np.random.Generator) -> Array:
    height = matern_field((190, 190), log_uniform(2, 12, rng), 3, rng)
    return height > np.quantile(height, 1 - log_uniform(0.05, 0.3, rng))

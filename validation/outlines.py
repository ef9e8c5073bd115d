"""Regions that are no rectangle. Each gives an image of the field, and which of its pixels are inside."""

import numpy as np
from scipy.ndimage import zoom

from psdash.core.arrays import Array
from validation.site_designs import Surveyor

# A field's pixels are divided by this much each way, so that a thin region has enough of them.
FINER = 3


def _unrelated(image: Array, width: float, rng: np.random.Generator) -> Array:
    return Surveyor(image, np.ones(image.shape, bool), rng).unrelated(width).reshape(image.shape)


def _from_centre(image: Array) -> Array:
    return np.hypot(*(2 * np.argwhere(np.ones(image.shape)) / image.shape - 1).T).reshape(image.shape)


def _ragged(image: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """About 60% of the rectangle, with bays, holes and islands."""
    height = _unrelated(image, 0.05, rng) - 2.5 * _from_centre(image)
    return image, height > np.quantile(height, 0.4)


def _river(image: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Meanders from side to side, some 300 times as long as they are wide."""
    image = zoom(image, FINER, order=1)
    (rows, columns), waves, phase = image.shape, rng.uniform(1.5, 2.5), rng.uniform(0, 2 * np.pi)
    course = rows * (0.5 + 0.4 * np.sin(2 * np.pi * waves * np.arange(columns) / columns + phase))
    return image, np.abs(np.arange(rows)[:, None] - course) <= 2 * np.hypot(1, np.gradient(course))


def _ring(image: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    image = zoom(image, FINER, order=1)
    return image, np.abs(_from_centre(image) - rng.uniform(0.7, 0.9)) < 0.03


def _archipelago(image: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Dozens of islands, which make up a tenth of the rectangle."""
    image = zoom(image, FINER, order=1)
    height = _unrelated(image, 0.025, rng)
    return image, height > np.quantile(height, 0.9)


THIN = {"river": _river, "ring": _ring, "archipelago": _archipelago}
OUTLINES = {"outline": _ragged, **THIN}

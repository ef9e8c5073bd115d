"""A part of many places that still shows how close ones relate, as a random part would not."""

import numpy as np
from scipy.spatial import KDTree

from psdash.core.arrays import Array


def patches(places: Array, count: int, size: int, rng: np.random.Generator) -> Array:
    """A row for each of `count` random places: the positions of the `size` nearest to it, nearest first."""
    return KDTree(places).query(places[rng.choice(len(places), count, replace=False)], size)[1]

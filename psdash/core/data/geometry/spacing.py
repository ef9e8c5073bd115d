"""How widely places are spread, and how close together they lie."""

import numpy as np
from scipy.spatial import KDTree

from psdash.core.arrays import Array


def diameter(places: Array) -> float:
    """The diagonal of the bounding box of an (n, 2) array of places."""
    return float(np.hypot(*np.ptp(places, axis=0)))


def median_neighbour_distance(places: Array) -> float:
    """The median distance from a place to its nearest neighbour, for an (n, 2) array.

    >>> median_neighbour_distance(np.array([[0, 0], [1, 0], [5, 0]]))
    1.0
    """
    return float(np.median(KDTree(places).query(places, k=2)[0][:, 1]))

"""Which places lie in an area, safely from any thread."""

import numpy as np
import shapely

from psdash.core.arrays import Array

# As a share of the square root of the region's area.
ON_THE_EDGE = 1e-7


def distances_outside(region: shapely.Geometry, places: Array) -> Array:
    """How far each place lies outside the region. It is zero inside, and where only rounding puts it outside."""
    indexed, distances = own_copy(region), np.zeros(len(places))
    beyond = ~shapely.intersects_xy(indexed, *places.T)
    distances[beyond] = shapely.length(shapely.shortest_line(indexed, shapely.points(places[beyond])))
    return np.where(distances > ON_THE_EDGE * np.sqrt(region.area), distances, 0.0)


def holds(region: shapely.Geometry, places: Array) -> Array:
    """Whether each place is in the region, or on its edge."""
    return shapely.intersects_xy(own_copy(region), *places.T)


def own_copy(region: shapely.Geometry) -> shapely.Geometry:
    """Prepared geometries build their index lazily, so threads must not share one."""
    copy = shapely.from_wkb(shapely.to_wkb(region))
    shapely.prepare(copy)
    return copy

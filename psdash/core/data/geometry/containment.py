"""Which places lie in an area, safely from any thread."""

import shapely

from psdash.core.arrays import Array


def holds(region: shapely.Geometry, places: Array) -> Array:
    """Whether each place is in the region, or on its edge."""
    return shapely.intersects_xy(own_copy(region), *places.T)


def own_copy(region: shapely.Geometry) -> shapely.Geometry:
    """Prepared geometries build their index lazily, so threads must not share one."""
    copy = shapely.from_wkb(shapely.to_wkb(region))
    shapely.prepare(copy)
    return copy

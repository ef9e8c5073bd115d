"""The ground that answers are about: its true size, and the places by which a field is averaged over it."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS, Proj

from psdash.core.arrays import Array
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.geometry.true_sizes import distortions, in_degrees, landmarks

# A plane whose areas are off by less than this share is taken as it is, so that they agree with a GIS's.
KEEPS_AREAS = 0.003
# A ragged outline cuts more cells than were wanted. Up to half as many again are let be, and always so many.
AFFORDABLE_NODES = 3000


class Quadrature(NamedTuple):
    """Places and weights that average a field over an area: the centroid and the share of each cell's piece."""

    nodes: Array
    weights: Array


def quadrature(area: shapely.Geometry, wanted: int) -> Quadrature:
    most = max(1.5 * wanted, AFFORDABLE_NODES)
    while np.count_nonzero((grid := Grid.filling(area, wanted)).areas) > most:
        wanted //= 2
    cells = Cells.of(grid)
    return Quadrature(cells.nodes, cells.areas / cells.areas.sum())


class Domain(NamedTuple):
    """A region on a plane. `crs` is None where the plane is local."""

    region: shapely.Geometry
    crs: CRS | None

    def quadrature(self, wanted: int) -> Quadrature:
        """The rule for the whole region. The latest few are kept, since every question asks for the same."""
        return _kept_quadrature(self.region, wanted)

    def true_areas(self, parts: Any) -> Any:
        """The size on the ground of a part of the region, or of each of several, in the square of the plane's unit."""
        region, crs = self
        if crs is None or (equal_area := _equal_area_plane(region, crs)) is None:
            return shapely.area(parts)
        dense = shapely.segmentize(parts, region.envelope.length / 400)
        moved = shapely.transform(dense, lambda places: np.transpose(equal_area(*in_degrees(crs, places))))
        areas = shapely.area(moved) / crs.axis_info[0].unit_conversion_factor ** 2
        return np.where(np.isfinite(areas), areas, shapely.area(parts))[()]


_kept_quadrature = lru_cache(8)(quadrature)


@lru_cache(8)
def _equal_area_plane(region: shapely.Geometry, crs: CRS) -> Proj | None:
    """None if the region's own plane will do."""
    if not crs.is_projected or distortions(crs, places := landmarks(region))[0] <= KEEPS_AREAS:
        return None
    longitude, latitude = np.transpose(in_degrees(crs, places))[0]
    return Proj(proj="laea", lon_0=longitude, lat_0=latitude, ellps="WGS84") if np.isfinite(latitude) else None

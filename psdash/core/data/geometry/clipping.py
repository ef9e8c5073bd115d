"""Polygons from anywhere on the globe, brought onto a survey's plane.

Each is first cut down to the ground around the survey. Projected whole, one that holds the far side of the globe
would turn inside out and cover the survey.
"""

import numpy as np
import shapely
from pyproj import CRS
from shapely import Geometry

from psdash.core.data.geometry.coordinates import reproject_outline, transformer
from psdash.core.data.geometry.outlines import from_greenwich, jumps_the_date_line, repaired

# Around the region, as a share of its longer side.
MARGIN = 0.25
TURNS = (-360, 0, 360)


def onto_plane(
    shapes: np.ndarray, system: CRS | None, region: Geometry, plane: CRS | None
) -> tuple[list[Geometry], list[float]]:
    """Each shape's polygons near the region, on its plane, and the share of its area that those are."""
    if system is None or plane is None or system == plane:
        return [repaired(shape) for shape in shapes], [1.0] * len(shapes)
    window, near, shares = _window(region, plane, system), [], []
    for shape in shapes:
        is_split = system.is_geographic and jumps_the_date_line(np.array([shape]))
        whole = repaired(from_greenwich(shape) if is_split else shape)
        part = whole if window is None or window.covers(whole) else repaired(whole & window)
        near.append(part if part.is_empty else repaired(reproject_outline(part, system, plane)))
        shares.append(1.0 if part is whole or part.is_empty else _area(part, system) / _area(whole, system))
    return near, shares


def _window(region: Geometry, plane: CRS, system: CRS) -> Geometry | None:
    """A box around the region in the shapes' system. In degrees it is repeated a turn to the west and to the east."""
    for margin in (MARGIN, MARGIN / 25):  # the wider one may reach beyond the globe's edge
        around = region.envelope.buffer(margin * region.envelope.length / 4).bounds
        west, south, east, north = transformer(plane, system).transform_bounds(*around)
        if not np.isfinite([west, south, east, north]).all():
            continue
        if not system.is_geographic:
            return shapely.box(west, south, east, north)
        east += 360 * (east < west)
        return shapely.union_all([shapely.box(west + turn, south, east + turn, north) for turn in TURNS])
    return None


def _area(shape: Geometry, system: CRS) -> float:
    """In proportion to the true area, which in degrees goes with the sine of the latitude."""
    if not system.is_geographic:
        return shape.area
    dense = shapely.segmentize(shape, 1)
    return shapely.transform(
        dense, lambda places: np.column_stack([places[:, 0], np.sin(np.radians(places[:, 1]))])
    ).area

"""A region with no sites in it, to simulate on."""

import os
from typing import Any

import geopandas as gpd
import shapely
from pyproj import CRS

from psdash.core.data.files import File
from psdash.core.data.geometry import coordinates
from psdash.core.data.geometry.outlines import outline_of, repaired
from psdash.core.data.geometry.planes import planar_system
from psdash.core.data.reading.formats import read_boundary
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError


def planar_region(given: Any) -> tuple[shapely.Geometry, CRS | None]:
    """A planar region and its system, from a polygon, a survey or a boundary file.

    One in degrees is projected. None is the unit square.
    """
    if isinstance(given, Survey):
        return given.region, given.crs
    if isinstance(given, str | os.PathLike | File | gpd.GeoDataFrame | gpd.GeoSeries):
        return _read(given)
    return checked_polygon(shapely.box(0, 0, 1, 1) if given is None else given, "The region"), None


def checked_polygon(given: Any, subject: str) -> shapely.Geometry:
    if not (isinstance(given, shapely.Polygon | shapely.MultiPolygon) and given.is_valid and given.area > 0):
        raise InputError(f"{subject} must be a valid shapely polygon with an area, such as a survey's `region`.")
    return given


def _read(source: Any) -> tuple[shapely.Geometry, CRS | None]:
    shapes = read_boundary(source)
    declared = shapes.frame.crs
    outline = outline_of(shapes.frame.geometry.to_numpy(), shapes.name, [], bool(declared and declared.is_geographic))
    vertices = shapely.get_coordinates(outline)
    stated = coordinates.believable_crs(declared, vertices, "boundary", [])
    planar = planar_system(stated, vertices, [])
    return repaired(coordinates.reproject_outline(outline, stated, planar)), planar

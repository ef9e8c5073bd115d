"""The analyst's own layer, such as roads or parcels, on a survey's plane."""

from pathlib import PurePath
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from psdash.core.arrays import Array
from psdash.core.data.extras import read_places
from psdash.core.data.geometry.coordinates import reproject
from psdash.core.data.reading.formats import has_geometry, read_points
from psdash.core.data.survey import Survey
from psdash.core.data.targets import system_of
from psdash.core.errors import InputError

# How far beyond the region an overlay is kept, as a share of the region's longer side.
MARGIN = 0.5


class Overlay(NamedTuple):
    lines: list[Array]  # polygons are drawn as their outlines
    points: Array
    name: str


def read_overlay(given: Any, survey: Survey) -> Overlay:
    """Lines, polygons or points, from a file or a (Geo)DataFrame."""
    layer = read_points(gpd.GeoDataFrame(geometry=given) if isinstance(given, gpd.GeoSeries) else given)
    west, south, east, north = survey.region.bounds
    window = survey.region.envelope.buffer(MARGIN * max(east - west, north - south), join_style="mitre")
    if has_geometry(layer.frame):
        shapes, declared = layer.frame.geometry.dropna().to_numpy(), layer.frame.crs
    else:
        shapes, declared = shapely.points(read_places(layer, survey, "overlay").to_numpy()), survey.crs
    system = system_of(shapely.get_coordinates(shapes), declared, survey)
    shapes = shapely.get_parts(shapely.get_parts(shapes))
    shapes = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
    # It is cut in its own system first, since a world layer cannot be projected whole.
    seen = shapely.transform(window.segmentize(window.length / 200), lambda xy: reproject(xy, survey.crs, system))
    near = shapely.get_parts(shapely.intersection(shapes, seen.envelope))
    near = shapely.segmentize(near[~shapely.is_empty(near)], seen.envelope.length / 400)
    near = shapely.transform(near, lambda xy: reproject(xy, system, survey.crs))
    if not len(near):
        raise InputError(f"Nothing in {layer.name} lies near the region. Check its coordinate system.", "overlay")
    is_a_line = shapely.get_dimensions(near) == 1
    lines = [shapely.get_coordinates(line) for line in near[is_a_line]]
    name = PurePath(layer.name).stem if layer.from_file else "Overlay"
    return Overlay(lines, shapely.get_coordinates(near[~is_a_line]), name)

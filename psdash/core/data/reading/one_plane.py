"""Settling the coordinate systems of a survey's points and its boundary."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from psdash.core.data.geometry import coordinates, planes, region
from psdash.core.data.geometry.outlines import repaired
from psdash.core.data.reading.axis_names import names_length
from psdash.core.data.reading.formats import Layer
from psdash.core.data.reading.locating import Placing
from psdash.core.findings import Finding

MOST_KILOMETRES = 40_000


def system_of_boundary(shapes: Layer | None, given: Any) -> CRS | None:
    if shapes is None:
        return None
    return shapes.frame.crs if given is None else coordinates.parse_crs(given, "boundary_crs")


def placing_of(x: str | None, y: str | None, crs: Any, shapes: Layer | None, outline_crs: CRS | None) -> Placing:
    if isinstance(crs, str) and crs.strip().lower() == coordinates.LOCAL:
        return Placing(x, y, is_local=True)
    if crs is not None:
        given = coordinates.parse_crs(crs)
        return Placing(x, y, given, needs_degrees=given.is_geographic)
    is_in_degrees = shapes is not None and outline_crs is not None and outline_crs.is_geographic
    corners = np.reshape(shapes.frame.total_bounds, (2, 2)) if shapes and is_in_degrees else None
    return Placing(x, y, needs_degrees=corners is not None and coordinates.could_be_degrees(corners))


def is_a_small_plot(rows: pd.DataFrame, columns: dict[str, str]) -> bool:
    """Whether the coordinates are named as lengths, yet are so small that they would pass for degrees."""
    in_lengths = names_length(columns["x"]) and names_length(columns["y"])
    return in_lengths and coordinates.could_be_degrees(rows[["x", "y"]].to_numpy())


def onto_one_plane(
    rows: pd.DataFrame,
    given: CRS | None,
    declared: CRS | None,
    outline: shapely.Geometry | None,
    outline_crs: CRS | None,
    notes: list[Finding],
    unit: str | None = None,
) -> tuple[pd.DataFrame, shapely.Geometry | None, CRS | None, CRS | None]:
    """The rows and the outline on the plane that fits are made on, the points' own system, and that plane.

    `unit` is the one that the coordinates' columns are named with.
    """
    places = rows[["x", "y"]].to_numpy()
    stated = given or coordinates.believable_crs(declared, places, "points", notes)
    if outline is not None:
        outline_crs = coordinates.believable_crs(outline_crs, shapely.get_coordinates(outline), "boundary", notes)
    source = named = coordinates.system_of_points(places, stated, outline, outline_crs, notes)
    if source and source.is_projected and unit == "km" and np.abs(places).max() < MOST_KILOMETRES:
        source = planes.in_kilometres(source)
    planar = planes.planar_system(named, coordinates.reproject(places, source, named), notes)
    if outline is not None:
        outline_crs = outline_crs or coordinates.system_of_bare_outline(outline, places, source)
        coordinates.note_unknown_datum_shift(source, outline_crs, "boundary", notes)
        if source and source.is_geographic:
            region.require_unswapped(places, coordinates.reproject_outline(outline.convex_hull, outline_crs, source))
        outline = repaired(coordinates.reproject_outline(outline, outline_crs, planar))
    x, y = coordinates.reproject(places, source, planar).T
    return rows.assign(x=x, y=y), outline, source, planar

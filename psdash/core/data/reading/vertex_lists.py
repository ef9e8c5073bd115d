"""A table of vertices as a polygon."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from psdash.core import limits
from psdash.core.arrays import Array
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.columns import choose_axes
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.data.reading.places import axis_numbers
from psdash.core.errors import InputError, rows_named
from psdash.core.findings import Finding

RING_WORDS = {"part", "ring", "polygon", "poly", "group", "piece", "id", "fid", "shape", "island"}
# Repairing a slip leaves one piece with nearly all of the area. Sites, or vertices out of order, leave many.
LEAST_SHARE_OF_LARGEST_PIECE = 0.8
# A line that runs to and fro would take hours to repair.
MOST_LENGTH_IN_PERIMETERS = 100


def polygons_of(frame: pd.DataFrame, name: str, notes: list[Finding]) -> gpd.GeoDataFrame:
    """A ring ends where it closes, at a blank row, or where a column such as `part` changes."""
    limits.VERTICES.require(len(frame), name, "boundary")
    try:
        axes = choose_axes(frame, None, None, [], ask_about_degrees=False)
        numbers = NumberReader(frame)
        vertices = np.column_stack([axis_numbers(numbers, each, axis) for each, axis in zip(axes, "xy", strict=True)])
    except InputError as error:
        message = f"{name} cannot be read as a list of vertices, which needs the columns x and y. {error}"
        raise InputError(message, "boundary") from error
    if (halved := np.isfinite(vertices[:, 0]) != np.isfinite(vertices[:, 1])).any():
        raise InputError(
            f"{name} has only one coordinate in {rows_named(frame.index[halved])}. Fill it in.", "boundary"
        )
    rings = [ring for stretch in _stretches(frame, vertices) for ring in _rings(stretch)]
    if not rings:
        raise InputError(f"{name} has fewer than three vertices. List every corner of the outline.", "boundary")
    if any((ring[0] != ring[-1]).any() for ring in rings):
        notes.append(Finding.note("The boundary's last vertex was joined to its first, to close it.", "boundary"))
    polygons = [shapely.Polygon(ring) for ring in rings]
    if not all(map(_is_in_order, polygons)):
        raise InputError(
            f"The rows of {name} do not run around an outline: joined in order, they keep crossing. List the vertices "
            "in order. If these are the sites, give them as the points.",
            "boundary",
        )
    if len(polygons) == 1:
        return gpd.GeoDataFrame(geometry=polygons)
    return gpd.GeoDataFrame(geometry=[shapely.MultiLineString([each.exterior for each in polygons])])


def _stretches(frame: pd.DataFrame, vertices: Array) -> list[Array]:
    known = np.isfinite(vertices[:, 0])
    frame, rows, vertices = frame[known], np.flatnonzero(known), vertices[known]
    labels = [frame[name].astype(str).to_numpy() for name in frame if RING_WORDS & set(words(name))]
    changes = [np.flatnonzero(each[1:] != each[:-1]) + 1 for each in labels]
    if named := [each for each in changes if 0 < len(each) < len(frame) / 3]:
        return np.split(vertices, np.unique(np.concatenate(named)))
    # A blank row may part two islands, or just be there. Closing at it then makes the outline shorter, or longer.
    numbers = frame.index if pd.api.types.is_integer_dtype(frame.index) else rows
    apart = np.split(vertices, np.flatnonzero((np.diff(numbers) > 1) | (np.diff(rows) > 1)) + 1)
    is_parted = min(map(len, apart)) > 2 and sum(map(_length_around, apart)) < _length_around(vertices)
    return apart if is_parted else [vertices]


def _length_around(vertices: Array) -> float:
    return float(np.hypot(*(vertices - np.roll(vertices, 1, axis=0)).T).sum())


def _rings(vertices: Array) -> list[Array]:
    rings, start, places = [], 0, vertices.tolist()
    for position, place in enumerate(places):
        if position > start + 2 and place == places[start]:
            rings.append(vertices[start : position + 1])
            start = position + 1
    return [*rings, vertices[start:]] if len(vertices) - start > 2 else rings


def _is_in_order(polygon: shapely.Polygon) -> bool:
    if polygon.is_valid or np.abs(np.diff(polygon.exterior.xy[0])).max() > 180 >= np.abs(polygon.bounds).max():
        return True  # the second crosses the date line, and is mended later
    if polygon.length > MOST_LENGTH_IN_PERIMETERS * polygon.envelope.length:
        return False
    areas = shapely.area(shapely.get_parts(shapely.get_parts(shapely.make_valid(polygon))))
    return bool(areas.max() >= LEAST_SHARE_OF_LARGEST_PIECE * areas.sum())

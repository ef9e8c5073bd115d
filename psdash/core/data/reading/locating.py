"""Where each row of a table lies."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
from pyproj import CRS

from psdash.core.arrays import Array
from psdash.core.data.geometry.coordinates import could_be_degrees
from psdash.core.data.reading.axis_names import degree_axes, find_axes, names_degrees
from psdash.core.data.reading.columns import attribute_names, choose_axes
from psdash.core.data.reading.formats import Layer, has_geometry
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.data.reading.places import axis_numbers
from psdash.core.data.reading.row_systems import in_one_system
from psdash.core.errors import InputError, rows_named
from psdash.core.findings import Finding

GEOMETRY = "geometry"


class Placing(NamedTuple):
    """What the analyst said of the coordinates.

    `needs_degrees` says that planar ones would be of no use, since something else is in degrees.
    """

    x: str | None = None
    y: str | None = None
    crs: CRS | None = None
    is_local: bool = False
    needs_degrees: bool = False


class Located(NamedTuple):
    """Each row's x and y as (n, 2), which may be missing; the system that they declare; and the columns used."""

    places: Array
    x: str
    y: str
    crs: CRS | None = None
    system_column: str | None = None

    @property
    def columns(self) -> list[str]:
        return [name for name in (self.x, self.y, self.system_column) if name]


def locate(layer: Layer, placing: Placing, reader: NumberReader) -> Located:
    frame, guessed, notes = layer.frame, placing.x is None and placing.y is None, reader.notes
    if frame.empty:
        raise InputError(f"There are no data rows in {layer.name}. Add one row for each site.", "points")
    if has_geometry(frame) and guessed:
        return Located(np.column_stack(point_coordinates(frame.geometry, layer.name)), GEOMETRY, GEOMETRY, frame.crs)
    start = len(notes)
    x, y = choose_axes(frame, placing.x, placing.y, notes)
    for name in (x, y):
        layer.reading.require_saved_values(name, "x")
    places = np.column_stack([axis_numbers(reader, x, "x"), axis_numbers(reader, y, "y")])
    places, crs, column = in_one_system(frame, places, placing.crs, placing.is_local, notes)
    known = places[np.isfinite(places).all(axis=1)]
    if guessed and placing.needs_degrees and crs is None and len(known) and not could_be_degrees(known):
        other = degree_axes(attribute_names(frame))
        if other and other != find_axes(attribute_names(frame)):
            text = f"Columns '{other[0]}' and '{other[1]}' were taken as x and y, since '{x}' and '{y}' name no system."
            notes[start:] = [Finding.note(text, "x")]
            return locate(layer, Placing(*other), reader)
    if names_degrees(x, "x") and names_degrees(y, "y"):
        across, up = np.median(np.abs(known), axis=0) if len(known) else (0, 0)
        if guessed and across <= 90 < up <= 180:
            notes.append(Finding.note(f"'{y}' lies beyond 90°, so it was taken as the longitude after all.", "x"))
            return Located(places[:, ::-1], y, x, crs, column)
        if max(across, up) > 360:
            notes.append(Finding.note(f"'{x}' and '{y}' are too large for degrees, so they are planar.", "crs"))
    return Located(places, x, y, crs, column)


def point_coordinates(geometry: gpd.GeoSeries, name: str) -> list[np.ndarray]:
    present = geometry[~(geometry.isna() | geometry.is_empty)]
    others = present[~present.geom_type.isin(["Point", "MultiPoint"]) | (present.count_geometries() > 1)]
    if len(others):
        raise InputError(
            f"The points must be single points, but {name} has a {others.geom_type.iloc[0]} in "
            f"{rows_named(others.index)}. If this is the outline of the region, give it as the boundary.",
            "points",
        )
    return [geometry.bounds["minx"].to_numpy(), geometry.bounds["miny"].to_numpy()]

"""Which columns hold the coordinates and the value."""

import re

import geopandas as gpd
import pandas as pd

from psdash.core.data.notes import Note
from psdash.core.data.numbers import looks_numeric
from psdash.core.errors import InputError, quoted, require_known

# Planar names come first: where a file has both kinds, they need no projection.
AXIS_NAMES = {
    "x": ("x", "easting", "east", "xcoord", "utmx", "utme", "este", "longitude", "lon", "long", "lng"),
    "y": ("y", "northing", "north", "ycoord", "utmy", "utmn", "norte", "latitude", "lat"),
}
COORDINATE_FILLERS = {"coord", "coords", "coordinate", "utm", "point", "pos", "site", "gps", "decimal", "wgs"}
COORDINATE_UNITS = {"m", "km", "ft", "deg", "degrees", "dd", "metres", "meters"}
LABEL_WORDS = {"id", "fid", "objectid", "index", "row", "record", "site", "station", "sample", "unnamed", "column"}
CONTEXT_WORDS = {"year", "date", "survey", "month", "day", "time"}


def _words(name: str) -> list[str]:
    """
    >>> _words("decimalLatitude (WGS84)")
    ['decimal', 'latitude', 'wgs']
    """
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _axis_rank(name: str, axis: str) -> int | None:
    stem = "".join(word for word in _words(name) if word not in COORDINATE_FILLERS | COORDINATE_UNITS)
    return AXIS_NAMES[axis].index(stem) if stem in AXIS_NAMES[axis] else None


def attribute_names(frame: pd.DataFrame) -> list[str]:
    geometry = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    return [name for name in frame.columns if name != geometry]


def numeric_names(frame: pd.DataFrame) -> list[str]:
    return [name for name in attribute_names(frame) if looks_numeric(frame[name])]


def find_axis(frame: pd.DataFrame, axis: str) -> str | None:
    ranks = {name: rank for name in attribute_names(frame) if (rank := _axis_rank(name, axis)) is not None}
    return min(ranks, key=ranks.__getitem__, default=None)


def choose_axes(frame: pd.DataFrame, x: str | None, y: str | None, notes: list[str]) -> tuple[str, str]:
    chosen = []
    for axis, given, usual in (("x", x, "easting or longitude"), ("y", y, "northing or latitude")):
        name = find_axis(frame, axis) if given is None else str(given)
        if name is None:
            raise InputError(
                f"No column is named like {axis}, {usual}. Choose the x and y columns from "
                f"{quoted(attribute_names(frame))}. If those are not names, start the file with one row of names.",
                "x",
            )
        require_known("column", name, attribute_names(frame), "x")
        chosen.append(name)
    if chosen[0] == chosen[1]:
        raise InputError(f"Column '{chosen[0]}' is both x and y. Choose two different columns.", "x")
    if x is None or y is None:
        notes.append(Note(f"Columns '{chosen[0]}' and '{chosen[1]}' were taken as x and y.", "x"))
    return chosen[0], chosen[1]


def choose_value(frame: pd.DataFrame, value: str | None, axes: tuple[str, ...], notes: list[str]) -> str:
    if value is not None:
        require_known("column", str(value), attribute_names(frame), "value")
        return str(value)
    numeric = [
        name
        for name in numeric_names(frame)
        if name not in axes and all(_axis_rank(name, axis) is None for axis in AXIS_NAMES)
    ]
    candidates = [name for name in numeric if not _is_label(name)]
    if not candidates:
        raise InputError(
            f"No column looks like a measurement. The columns are {quoted(attribute_names(frame))}. Choose the "
            "value column, or add one that holds numbers.",
            "value",
        )
    chosen = next((name for name in candidates if name.lower() == "value"), candidates[0])
    others = [name for name in candidates if name != chosen]
    alternatives = f" It could also be {quoted(others, most=5)}." if others else ""
    notes.append(Note(f"Column '{chosen}' was taken as the value.{alternatives}", "value"))
    return chosen


def _is_label(name: str) -> bool:
    words = _words(name)
    if not words:
        return False
    return words[-1] == "id" or (words[0] in LABEL_WORDS | CONTEXT_WORDS and set(words[1:]) <= {"no", "nr", "number"})

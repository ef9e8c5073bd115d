"""The file formats, and the two things read from them. A new format is one reader and one row here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd
from shapely import Geometry

from psdash.core.data import delimited, spatial_files
from psdash.core.data.files import File, load_file
from psdash.core.errors import InputError


class Format(NamedTuple):
    name: str
    matches: Callable[[bytes], bool]  # by content: extensions are often wrong or missing
    read: Callable[[File, list[str]], pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Layer:
    """A table as it was given, with a geometry column if it had one."""

    frame: pd.DataFrame
    name: str
    notes: tuple[str, ...] = ()
    from_file: bool = False


def _spatial_formats(shape: str) -> list[Format]:
    return [
        Format("GeoJSON", spatial_files.is_geojson, spatial_files.read_geojson),
        Format("GeoPackage", spatial_files.is_geopackage, partial(spatial_files.read_geopackage, shape=shape)),
        Format("zipped shapefile", spatial_files.is_zip, spatial_files.read_zipped_shapefile),
    ]


FORMATS = {
    "points": [*_spatial_formats("Point"), Format("CSV", delimited.is_text, delimited.read_delimited)],
    "boundary": _spatial_formats("Polygon"),
}


def read_points(source: Any) -> Layer:
    if isinstance(source, pd.DataFrame):
        names = delimited.distinct_names([str(name) for name in source.columns])
        return Layer(source if names == list(source.columns) else source.set_axis(names, axis=1), "the table")
    return source if isinstance(source, Layer) else _read_file(source, "points")


def read_boundary(source: Any) -> Layer:
    if isinstance(source, Geometry):
        source = gpd.GeoSeries([source])
    if isinstance(source, gpd.GeoSeries | gpd.GeoDataFrame):
        return Layer(gpd.GeoDataFrame(geometry=source.geometry.array), "the boundary")
    return source if isinstance(source, Layer) else _read_file(source, "boundary")


def _read_file(source: Any, role: str) -> Layer:
    file = load_file(source, role)
    found = next((format for format in FORMATS[role] if format.matches(file.content)), None)
    if found is None:
        *others, last = [format.name for format in FORMATS[role]]
        raise InputError(
            f"'{file.name}' is not in a format that psdash reads as {role}. Save it as {', '.join(others)} or {last}.",
            role,
        )
    notes: list[str] = []
    try:
        frame = found.read(file, notes)
    except InputError:
        raise
    except Exception as error:  # each parser has its own ways to fail on a damaged file
        cause = f"it has no {error} entry" if isinstance(error, KeyError) else str(error).split("\n")[0][:200]
        raise InputError(
            f"'{file.name}' looks like {found.name} but cannot be read: {cause}. Export it again from its source.", role
        ) from error
    if isinstance(frame, gpd.GeoDataFrame):
        frame.index += 1
    return Layer(frame, file.name, tuple(notes), from_file=file.name != role)  # a nameless file is called by its role

"""The file formats, and the two things read from them. A new format is one reader and one row here."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import geopandas as gpd
import pandas as pd
import shapely

from psdash.core import limits
from psdash.core.data.files import File, load_file
from psdash.core.data.reading.axis_names import find_axes
from psdash.core.data.reading.pairs import with_pair_split
from psdash.core.data.reading.read_state import PREVIEW_ROWS, PREVIEW_WIDTH, FileOptions, ReadState
from psdash.core.data.reading.readers import (
    archives,
    delimited,
    gdal_files,
    geojson,
    gpx,
    kml,
    parquet,
    raster_files,
    text,
    workbooks,
)
from psdash.core.data.reading.readers.headers import distinct_names
from psdash.core.data.reading.vertex_lists import polygons_of
from psdash.core.data.reading.well_known_text import with_geometry_from_text
from psdash.core.errors import InputError
from psdash.core.findings import Finding

USUAL = "CSV, an Excel workbook, GeoJSON, GeoPackage, KML or a shapefile"
GUESS = FileOptions()
Result = TypeVar("Result")


class Format(NamedTuple):
    name: str
    matches: Callable[[bytes], bool]  # by content: extensions are often wrong or missing
    read: Callable[[File, ReadState], pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Layer:
    """A table as it was given, with a geometry column if it had one."""

    frame: pd.DataFrame
    name: str
    reading: ReadState = field(default_factory=lambda: ReadState("points"))
    from_file: bool = False
    _results: dict[str, tuple[object, Any, list[Finding]]] = field(default_factory=dict, init=False, repr=False)

    @property
    def notes(self) -> list[Finding]:
        return self.reading.notes

    def remembered(self, work: Callable[[list[Finding]], Result], choices: object, notes: list[Finding]) -> Result:
        """The result of some work on the table, and its notes. It is done again only when its `choices` change."""
        kept = self._results.get(work.__name__)
        if kept is None or kept[0] != choices:
            found: list[Finding] = []
            kept = self._results[work.__name__] = choices, work(found), found
        notes += kept[2]
        return kept[1]

    def answering_to(self, names: Collection[object]) -> "Layer":
        """The layer, with the long name of any column that is asked for by it."""
        asked = {short: long for long, short in self.reading.short_names.items() if long in names}
        return replace(self, frame=self.frame.rename(columns=asked)) if asked else self


def _parse(formats: list[Format], file: File, reading: ReadState) -> pd.DataFrame:
    found = next((format for format in formats if format.matches(file.content)), None)
    if found is None:
        raise InputError(f"'{file.name}' is not in a format that psdash reads. Save it as {USUAL}.", reading.role)
    try:
        return found.read(file, reading)
    except InputError:
        raise
    except MemoryError as error:
        raise InputError(f"There is not enough memory to read '{file.name}'. {limits.FEWER}", reading.role) from error
    except Exception as error:  # each parser has its own ways to fail on a damaged file
        cause = f"it has no {error} entry" if isinstance(error, KeyError) else str(error).split("\n")[0][:200]
        message = f"'{file.name}' looks like {found.name} but cannot be read: {cause.rstrip('.')}."
        raise InputError(f"{message} Export it again from its source.", reading.role) from error


def _is_table_text(content: bytes) -> bool:
    return text.is_text(content) and not text.opening(content).lower().startswith(("<?xml", "<ogr", "<html", "<!doc"))


PLAIN_FORMATS = [
    Format("GeoPackage", gdal_files.is_geopackage, gdal_files.read_geopackage),
    Format("Parquet", parquet.is_parquet, parquet.read_parquet),
    Format("an Excel workbook", workbooks.is_old_workbook, workbooks.read_old_workbook),
    Format("GeoJSON", geojson.is_geojson, geojson.read_geojson),
    Format("KML", kml.is_kml, kml.read_kml),
    Format("GPX", gpx.is_gpx, gpx.read_gpx),
    Format("a dBase table", gdal_files.is_dbase, gdal_files.read_dbase),
    Format("an ESRI ASCII grid", raster_files.is_ascii_grid, raster_files.read_ascii_grid),
    Format("a text table", _is_table_text, delimited.read_delimited),
]
_read_inner = partial(_parse, PLAIN_FORMATS)  # so that no archive is opened inside another
FORMATS = [
    Format("a zip archive", archives.is_zip, partial(archives.read_zip, read_inner=_read_inner)),
    Format("a gzip archive", archives.is_gzip, partial(archives.read_gzip, read_inner=_read_inner)),
    *PLAIN_FORMATS,
]


def read_points(source: Any, options: FileOptions = GUESS, wanted_column: str | None = None) -> Layer:
    return read_layer(source, ReadState("points", options, wanted_column=wanted_column))


def read_boundary(source: Any, options: FileOptions = GUESS) -> Layer:
    return read_layer(source, ReadState("boundary", options))


def read_layer(source: Any, reading: ReadState) -> Layer:
    if isinstance(source, Layer):
        return source
    role = reading.role
    if role == "boundary" and isinstance(source, shapely.Geometry | gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=[source] if isinstance(source, shapely.Geometry) else source.array)
    if isinstance(source, pd.DataFrame):
        frame, name, from_file = (
            _with_index_as_columns(source),
            "the table" if role == "points" else "the boundary",
            False,
        )
    else:
        file = load_file(source, role)
        frame, name, from_file = _parse(FORMATS, file, reading), file.name, file.name != role  # a nameless file's name
        if isinstance(frame, gpd.GeoDataFrame):
            frame.index += 1
    if (names := distinct_names([str(each) for each in frame.columns])) != list(frame.columns):
        frame = frame.set_axis(names, axis=1)
    if not reading.first_rows:
        reading.show(_first_rows(frame))
    if not has_geometry(frame) and (role == "boundary" or not all(find_axes(list(frame)))):
        frame = with_geometry_from_text(frame, name, role, reading.notes)
        frame = frame if has_geometry(frame) else with_pair_split(frame, reading.notes)
    if role == "points" and has_geometry(frame):
        frame = _with_heights(frame)
    if role == "boundary":
        frame = frame if has_geometry(frame) else polygons_of(frame, name, reading.notes)
        limits.VERTICES.require(shapely.get_num_coordinates(frame.geometry.array).sum(), f"'{name}'", role)
    return Layer(frame, name, reading, from_file)


def has_geometry(frame: pd.DataFrame) -> bool:
    return isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame.columns


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A named index, such as the analyte and the date, says what its rows are."""
    names = [name for name in frame.index.names if isinstance(name, str) and name not in frame.columns]
    if not names or (frame.index.nlevels == 1 and frame.index.is_unique):
        return frame
    return frame.assign(**{name: frame.index.get_level_values(name) for name in names}).reset_index(drop=True)


def _with_heights(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Points may carry the measurement as their third coordinate, which becomes the column `z`."""
    shapes = frame.geometry.to_numpy()
    if "z" in map(str.lower, frame.columns) or not shapely.has_z(shapes).any():
        return frame
    heights = shapely.get_z(shapely.get_geometry(shapes, 0))
    return frame.assign(z=heights) if pd.Series(heights).nunique() > 1 else frame


def _first_rows(frame: pd.DataFrame) -> list[tuple[int, str]]:
    def shown(cell: Any) -> str:
        brief = isinstance(cell, shapely.Geometry) and shapely.get_num_coordinates(cell) > 1
        return cell.geom_type if brief else str(cell)[:PREVIEW_WIDTH]

    rows = [frame.columns[:20], *frame.iloc[: PREVIEW_ROWS - 1, :20].itertuples(index=False, name=None)]
    return [(number, " | ".join(map(shown, cells))) for number, cells in enumerate(rows)]

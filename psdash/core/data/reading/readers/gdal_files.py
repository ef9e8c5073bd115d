"""GeoPackages, shapefiles and dBase tables.

GDAL picks a driver by content, and some drivers follow references to other files and addresses. So it is only ever
shown files whose first bytes prove their format, under names of our own, in a folder that holds nothing else.
"""

import re
import sqlite3
import struct
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from psdash.core import limits
from psdash.core.data.files import File
from psdash.core.data.reading.axis_names import find_axes
from psdash.core.data.reading.options import doubt
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.readers.text import encoding_of
from psdash.core.errors import InputError, quoted

SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
SHAPES = {"points": ("Point",), "boundary": ("Polygon", "LineString")}
SHAPEFILE_SHAPES = {1: "Point", 8: "Point", 3: "LineString", 5: "Polygon"}
WRITES_AHEAD = 2  # in byte 18 of an SQLite file
FEATURES_LOOKED_AT = 50
DBASE_VERSIONS = b"\x03\x04\x05\x30\x31\x83\x8b\xf5"
SPATIAL_INDEX = re.compile(r'CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree\([\w\s,]*\)', re.IGNORECASE)


def is_geopackage(content: bytes) -> bool:
    return content.startswith(b"SQLite format 3\0") and content[68:72] in (b"GPKG", b"GP10", b"GP11")


def suitable_layers(shapes: Mapping[str, str], role: str) -> list[str]:
    """The layers whose kind of shape suits the role. Lines make a boundary only where there is no polygon."""
    return next(filter(None, ([name for name in shapes if each in shapes[name]] for each in SHAPES[role])), [])


def read_geopackage(file: File, reading: ReadState) -> gpd.GeoDataFrame:
    with _written({".gpkg": file.content}) as path:
        _bring_pending_edits(file, path, reading)
        _keep_only_stored_tables(path)
        shapes = {name: _shapes_in(path, name, kind) for name, kind in pyogrio.list_layers(path) if kind}
        suitable = suitable_layers(shapes, reading.role)
        suitable = reading.having_the_column(suitable, lambda layer: list(pyogrio.read_info(path, layer)["fields"]))
        return _read(path, reading.choose_layer(file.name, list(shapes), suitable), file.name, reading)


def _bring_pending_edits(file: File, path: Path, reading: ReadState) -> None:
    """While a GeoPackage is open in QGIS, the edits that were saved lie in a -wal file, which SQLite takes in."""
    if file.sidecar:
        path.with_suffix(".gpkg-wal").write_bytes(file.sidecar)
        reading.note(f"'{file.name}' was read with the pending edits in its -wal file.", "layer")
    elif file.sidecar is None and file.content[18] == WRITES_AHEAD:
        text = f"'{file.name}' seems to be open in a GIS, which keeps the latest edits in '{file.name}-wal'."
        way_out = "To have them, close it there and give it again, or give both files together."
        reading.notes.append(replace(doubt("pending_edits", text), way_out=way_out))


def _shapes_in(path: Path, layer: str, declared: str) -> str:
    """The kinds of shape in a layer. One of the generic type shows them only in its features."""
    if not declared.startswith(("Unknown", "GeometryCollection")):
        return declared
    first = gpd.read_file(path, layer=layer, columns=[], max_features=FEATURES_LOOKED_AT).geometry.to_numpy()
    return " ".join({part.geom_type for part in shapely.get_parts(first)})


def _keep_only_stored_tables(path: Path) -> None:
    """Views, triggers and virtual tables can run functions that open other files, so our copy loses them."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        entries = database.execute("SELECT rowid, type, rootpage, sql FROM sqlite_master").fetchall()
        database.execute("PRAGMA writable_schema = ON")
        for rowid, kind, page, sql in entries:
            if not (page or (kind == "table" and SPATIAL_INDEX.fullmatch(sql))):
                database.execute("DELETE FROM sqlite_master WHERE rowid = ?", [rowid])


def shapefile_shape(start: bytes) -> str:
    return SHAPEFILE_SHAPES.get(int.from_bytes(start[32:36], "little") % 10, "")


def read_shapefile(parts: Mapping[str, bytes], name: str, reading: ReadState) -> gpd.GeoDataFrame:
    """`parts` are by their endings, such as ".shp"."""
    needed = (".shp", ".shx", ".dbf") if reading.role == "points" else (".shp", ".shx")
    if missing := [ending for ending in needed if ending not in parts]:
        message = f"The shapefile '{name}' has no {' or '.join(missing)} file. Give all of its parts together."
        raise InputError(message, reading.role)
    if not parts[".shp"].startswith(SHAPEFILE_MARK):
        raise ValueError("its .shp part is not a shapefile")
    if len(parts[".shp"]) < 2 * int.from_bytes(parts[".shp"][24:28], "big"):
        raise ValueError("its .shp part is cut short")
    with _written(parts) as path:
        encoding = reading.options.encoding or (None if ".cpg" in parts else _unmarked_utf8(parts.get(".dbf", b"")))
        return _read(path.with_suffix(".shp"), None, name, reading, encoding)


def is_dbase(content: bytes) -> bool:
    """Whether the header's lengths agree with the file's: a table has no mark of its own."""
    if len(content) < 65 or content[0] not in DBASE_VERSIONS:
        return False
    records, header, record = struct.unpack_from("<IHH", content, 4)
    return header > 64 and 0 <= len(content) - header - records * record < 512


def read_dbase(file: File, reading: ReadState) -> pd.DataFrame:
    """The table of a shapefile, or of an old database, with its coordinates in columns."""
    names = dbase_names(file.content)
    if not (all(find_axes(names)) or reading.wanted_column in names):
        raise InputError(
            f"'{file.name}' is a dBase table whose columns name no coordinates: {quoted(names)}. If it is a part of a "
            "shapefile, give the .shp and .shx with it.",
            reading.role,
        )
    with _written({".dbf": file.content}) as path:
        table = _read(path, None, file.name, reading, reading.options.encoding or _unmarked_utf8(file.content))
    return pd.DataFrame(table).set_axis(range(1, len(table) + 1))


def dbase_names(content: bytes) -> list[str]:
    with suppress(DataSourceError, DataLayerError, UnicodeError), _written({".dbf": content}) as path:
        return list(pyogrio.read_info(path, encoding=_unmarked_utf8(content))["fields"]) if is_dbase(content) else []
    return []


def _unmarked_utf8(table: bytes) -> str | None:
    """With no .cpg, GDAL takes a table for Latin-1. A field's name is the first 11 of its 32 bytes in the header."""
    header = int.from_bytes(table[8:10], "little")
    text = b"".join(table[start : start + 11] for start in range(32, header - 31, 32)) + table[header:]
    return "utf-8" if encoding_of(text.replace(b"\0", b" ")) == "utf-8" else None


@contextmanager
def _written(parts: Mapping[str, bytes]) -> Iterator[Path]:
    """The path of the first of some parts, which are given by their endings."""
    with tempfile.TemporaryDirectory() as folder:
        for ending, content in parts.items():
            Path(folder, f"upload{ending}").write_bytes(content)
        yield Path(folder, f"upload{next(iter(parts))}")


def _read(
    path: Path, layer: str | None, name: str, reading: ReadState, encoding: str | None = None
) -> gpd.GeoDataFrame:
    about = pyogrio.read_info(path, layer=layer, encoding=encoding, force_feature_count=True)
    limits.COLUMNS.require(len(about["fields"]), f"'{name}'", reading.role)
    limits.ROWS.require(about["features"], f"'{name}'", reading.role)
    limits.TABLE_CELLS.require(about["features"] * len(about["fields"]), f"'{name}'", reading.role)
    return gpd.read_file(path, layer=layer, encoding=encoding)

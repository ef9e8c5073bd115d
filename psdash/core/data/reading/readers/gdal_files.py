"""GeoPackages and shapefiles.

GDAL picks a driver by content, and some drivers follow references to other files and addresses. So it is only ever
shown files whose first bytes prove their format, under names of our own, in a folder that holds nothing else.
"""

import re
import sqlite3
import tempfile
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pyogrio

from psdash.core import limits
from psdash.core.data.files import File
from psdash.core.data.reading.readers.options import Reading
from psdash.core.errors import InputError

SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
SHAPES = {"points": ("Point",), "boundary": ("Polygon", "LineString")}
SHAPEFILE_SHAPES = {1: "Point", 8: "Point", 3: "LineString", 5: "Polygon"}
SPATIAL_INDEX = re.compile(r'CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree\([\w\s,]*\)', re.IGNORECASE)


def is_geopackage(content: bytes) -> bool:
    return content.startswith(b"SQLite format 3\0") and content[68:72] in (b"GPKG", b"GP10", b"GP11")


def suitable_layers(shapes: Mapping[str, str], role: str) -> list[str]:
    """The layers whose kind of shape suits the role. Lines make a boundary only where there is no polygon."""
    return next(filter(None, ([name for name in shapes if each in shapes[name]] for each in SHAPES[role])), [])


def read_geopackage(file: File, reading: Reading) -> gpd.GeoDataFrame:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "upload.gpkg")
        path.write_bytes(file.content)
        _keep_only_stored_tables(path)
        shapes = {name: kind for name, kind in pyogrio.list_layers(path) if kind}
        layer = reading.choose_layer(file.name, list(shapes), suitable_layers(shapes, reading.role))
        return _read(path, layer, file.name, reading)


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


def read_shapefile(parts: Mapping[str, bytes], name: str, reading: Reading) -> gpd.GeoDataFrame:
    """`parts` are by their endings, such as ".shp"."""
    needed = (".shp", ".shx", ".dbf") if reading.role == "points" else (".shp", ".shx")
    if missing := [ending for ending in needed if ending not in parts]:
        message = f"The shapefile '{name}' has no {' or '.join(missing)} file. Give all of its parts together."
        raise InputError(message, reading.role)
    if not parts[".shp"].startswith(SHAPEFILE_MARK):
        raise ValueError("its .shp part is not a shapefile")
    if len(parts[".shp"]) < 2 * int.from_bytes(parts[".shp"][24:28], "big"):
        raise ValueError("its .shp part is cut short")
    with tempfile.TemporaryDirectory() as folder:
        for ending, content in parts.items():
            Path(folder, f"upload{ending}").write_bytes(content)
        return _read(Path(folder, "upload.shp"), None, name, reading)


def _read(path: Path, layer: str | None, name: str, reading: Reading) -> gpd.GeoDataFrame:
    about = pyogrio.read_info(path, layer=layer, force_feature_count=True)
    limits.ROWS.require(about["features"], f"'{name}'", reading.role)
    limits.TABLE_CELLS.require(about["features"] * len(about["fields"]), f"'{name}'", reading.role)
    encoding = reading.options.encoding if path.suffix == ".shp" else None
    return gpd.read_file(path, layer=layer, encoding=encoding)

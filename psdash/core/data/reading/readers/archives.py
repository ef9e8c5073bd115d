"""Zip and gzip files. Nothing in one is ever written under its own name."""

import gzip
import io
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath

import pandas as pd

from psdash.core import limits
from psdash.core.data.files import SHAPEFILE_PARTS, File, sidecar_name
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.readers import gdal_files
from psdash.core.data.reading.readers.opendocument import MIME_TYPE, read_opendocument
from psdash.core.data.reading.readers.workbooks import read_workbook
from psdash.core.errors import InputError

ReadInner = Callable[[File, ReadState], pd.DataFrame]
# By preference: a shapefile often travels with a table or a text about it.
ENDINGS = (
    (".shp",),
    (".gpkg", ".kml", ".geojson"),
    (".csv", ".tsv", ".parquet"),
    (".json", ".txt", ".dat"),
    (".gpx", ".asc", ".dbf"),
)


def is_zip(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def is_gzip(content: bytes) -> bool:
    return content.startswith(b"\x1f\x8b\x08")


def read_gzip(file: File, reading: ReadState, read_inner: ReadInner) -> pd.DataFrame:
    with gzip.open(io.BytesIO(file.content)) as stream:
        size = 0
        while piece := stream.read(2**22):  # it does not state its size, and counting keeps nothing in memory
            limits.UNPACKED_SIZE.require(size := size + len(piece), f"'{file.name}'", reading.role)
    return read_inner(file._replace(content=gzip.decompress(file.content)), reading)


def read_zip(file: File, reading: ReadState, read_inner: ReadInner) -> pd.DataFrame:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        limits.UNPACKED_SIZE.require(sum(each.file_size for each in archive.infolist()), f"'{file.name}'", reading.role)
        paths = {PurePosixPath(each.filename.replace("\\", "/")): each for each in archive.infolist()}
        members = {path: each for path, each in paths.items() if not path.name.startswith("._")}

        def read(path: PurePosixPath, most: int | None = None) -> bytes:
            with archive.open(members[path]) as member:
                return member.read(most or members[path].file_size)

        if PurePosixPath("xl/workbook.xml") in members:
            return read_workbook(file, reading)
        if PurePosixPath("mimetype") in members and read(PurePosixPath("mimetype"), 100).startswith(MIME_TYPE):
            return read_opendocument(read(PurePosixPath("content.xml")), file.name, reading)
        by_kind = ([path for path in members if path.suffix.lower() in endings] for endings in ENDINGS)
        found = next(filter(None, by_kind), [path for path in members if path.suffix.lower() in SHAPEFILE_PARTS][:1])
        if not found:
            raise InputError(
                f"'{file.name}' holds no shapefile, KML or table. Unpack it, and save the data as CSV, an Excel "
                "workbook (.xlsx) or GeoPackage.",
                reading.role,
            )
        is_a_table_alone = not any(path.suffix.lower() in (".shp", ".shx") for path in members)
        if found[0].suffix.lower() not in SHAPEFILE_PARTS or (found[0].suffix.lower() == ".dbf" and is_a_table_alone):
            names = [str(path) for path in found]
            chosen = names[0] if len(names) == 1 else reading.choose_layer(file.name, names, [], "file")
            beside = next((read(path) for path in members if str(path).lower() == sidecar_name(chosen)), b"")
            return read_inner(File(file.name, read(PurePosixPath(chosen)), beside), reading)
        shapes = {str(path.with_suffix("")): gdal_files.shapefile_shape(read(path, 100)) for path in found}
        tables = {str(path.with_suffix("")): path for path in members if path.suffix.lower() == ".dbf"}
        suitable = reading.having_the_column(
            gdal_files.suitable_layers(shapes, reading.role),
            lambda layer: gdal_files.dbase_names(read(tables[layer])) if layer in tables else [],
        )
        stem = reading.choose_layer(file.name, list(shapes), suitable).lower()
        endings = {path: str(path).lower().removeprefix(stem) for path in members if str(path).lower().startswith(stem)}
        parts = {ending: read(path) for path, ending in endings.items() if ending in SHAPEFILE_PARTS}
        return gdal_files.read_shapefile(parts, file.name, reading)

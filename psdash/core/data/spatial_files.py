"""GeoJSON, GeoPackage and zipped shapefiles.

GDAL picks a driver by content, and some drivers follow references to other files and URLs. So it is only ever
shown files whose first bytes prove them to be a GeoPackage or a shapefile, and GeoJSON is parsed without it.
"""

import io
import json
import tempfile
import zipfile
from pathlib import Path, PurePosixPath

import geopandas as gpd
import pyogrio

from psdash.core.data.files import File, decode
from psdash.core.data.notes import Note
from psdash.core.errors import InputError, quoted

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
MOST_UNZIPPED_BYTES = 1_000_000_000


def is_geojson(content: bytes) -> bool:
    return decode(content[:4096])[0].lstrip().startswith("{")


def is_geopackage(content: bytes) -> bool:
    return content.startswith(b"SQLite format 3\0") and content[68:72] in (b"GPKG", b"GP10", b"GP11")


def is_zip(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def read_geojson(file: File, notes: list[str]) -> gpd.GeoDataFrame:
    document = json.loads(decode(file.content)[0])
    match document["type"]:
        case "FeatureCollection":
            features = document["features"]
        case "Feature":
            features = [document]
        case _:
            features = [{"geometry": document}]
    if not features:
        raise InputError(f"'{file.name}' holds no features. Export it again with the features selected.")
    declared = (document.get("crs") or {}).get("properties", {}).get("name")
    complete = [{"properties": None, **feature} for feature in features]
    return gpd.GeoDataFrame.from_features(complete, crs=declared or "EPSG:4326")


def read_geopackage(file: File, notes: list[str], shape: str) -> gpd.GeoDataFrame:
    """`shape` is "Point" or "Polygon", and picks among the layers."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "upload.gpkg")
        path.write_bytes(file.content)
        layers = [(name, kind) for name, kind in pyogrio.list_layers(path) if kind]
        suitable = [name for name, kind in layers if shape in kind] or [name for name, _ in layers]
        if len(suitable) != 1:
            found = f"several layers that could be meant ({quoted(suitable)})" if suitable else "no vector layer"
            raise InputError(f"'{file.name}' has {found}. Export the one you need to a file of its own.")
        if len(layers) > 1:
            notes.append(Note(f"Layer '{suitable[0]}' of '{file.name}' was read, as its only {shape.lower()} layer."))
        return gpd.read_file(path, layer=suitable[0])


def read_zipped_shapefile(file: File, notes: list[str]) -> gpd.GeoDataFrame:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive, tempfile.TemporaryDirectory() as folder:
        members = {
            PurePosixPath(member.filename.lower()): member
            for member in archive.infolist()
            if not PurePosixPath(member.filename).name.startswith("._")
        }
        shapefiles = [path for path in members if path.suffix == ".shp"]
        if PurePosixPath("xl/workbook.xml") in members:
            raise InputError(f"'{file.name}' is an Excel workbook, which psdash cannot read. Save the sheet as CSV.")
        if len(shapefiles) != 1:
            found = f"several shapefiles ({quoted(shapefiles)})" if shapefiles else "no shapefile"
            raise InputError(f"'{file.name}' holds {found}. Zip one .shp with its .shx, .dbf and .prj files.")
        parts = {suffix: members.get(shapefiles[0].with_suffix(suffix)) for suffix in SHAPEFILE_PARTS}
        if parts[".shx"] is None:
            raise InputError(f"The shapefile in '{file.name}' has no .shx file. Zip all of its parts together.")
        if sum(member.file_size for member in parts.values() if member) > MOST_UNZIPPED_BYTES:
            raise InputError(f"The shapefile in '{file.name}' is over 1 GB. Simplify or clip it in a GIS first.")
        for suffix, member in parts.items():
            if member:
                content = archive.read(member)
                if suffix == ".shp" and not content.startswith(SHAPEFILE_MARK):
                    raise ValueError("its .shp part is not a shapefile")
                Path(folder, "upload" + suffix).write_bytes(content)
        return gpd.read_file(Path(folder, "upload.shp"))

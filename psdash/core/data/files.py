"""Paths and file objects, reduced to a name and bytes."""

import glob
import io
import os
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from psdash.core import limits
from psdash.core.errors import InputError

FORMS = {
    "points": "a path, an open file, a DataFrame or a GeoDataFrame",
    "boundary": "a path, an open file, a geometry, a GeoDataFrame, 'bbox' or 'hull'",
    "layer": "a path, an open file, a DataFrame or a GeoDataFrame",
    "fit": "a path or an open file",
}
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
SHAPEFILE_EXTRAS = (".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".shp.xml")

# The ending of a file's sidecar, by its own: pending edits, what a GIS was told of a raster, and a grid's system.
SIDECARS = {".gpkg": ".gpkg-wal", ".tif": ".tif.aux.xml", ".tiff": ".tiff.aux.xml", ".asc": ".prj"}


class File(NamedTuple):
    """`sidecar` is the content of the file that a GIS keeps beside it: empty if there is none, None if unknown."""

    name: str
    content: bytes
    sidecar: bytes | None = None


def sidecar_name(name: str) -> str | None:
    """
    >>> sidecar_name("Sites.gpkg"), sidecar_name("dem.ASC"), sidecar_name("sites.csv")
    ('sites.gpkg-wal', 'dem.prj', None)
    """
    stem, dot, ending = name.lower().rpartition(".")
    return stem + SIDECARS[dot + ending] if dot + ending in SIDECARS else None


def load_file(source: Any, role: str) -> File:
    """`role` is "points", "boundary", "layer" or "fit". A path brings a shapefile's other parts, or a sidecar."""
    if isinstance(source, File):
        file = source
    elif isinstance(source, str | os.PathLike):
        try:
            file = _from_path(Path(source).expanduser(), role)
        except OSError as error:
            message = f"The {role} file '{source}' cannot be opened: {error.strerror}. Check the path."
            raise InputError(message, role) from error
    elif hasattr(source, "read"):
        content = source.read()
        name = Path(str(getattr(source, "name", role))).name
        file = File(name, content.encode() if isinstance(content, str) else content)
    else:
        raise InputError(f"The {role} cannot be read from a {type(source).__name__}. Give {FORMS[role]}.", role)
    _require_size(len(file.content), file.name, role)
    if not file.content or file.content.isspace():
        raise InputError(f"'{file.name}' is empty. Choose the file that holds the {role}.", role)
    return file


def _from_path(path: Path, role: str) -> File:
    size = path.stat().st_size
    if path.suffix.lower() not in SHAPEFILE_PARTS:
        wanted = sidecar_name(path.name)
        beside = [each for each in path.parent.glob(f"{glob.escape(path.stem)}.*") if each.name.lower() == wanted]
        _require_size(size + sum(each.stat().st_size for each in beside), path.name, role)
        return File(path.name, path.read_bytes(), beside[0].read_bytes() if beside else b"" if wanted else None)
    parts = [each for each in path.parent.iterdir() if shapefile_stem(each.name) == shapefile_stem(path.name)]
    _require_size(sum(each.stat().st_size for each in parts), path.name, role)
    return bundled(File(each.name, each.read_bytes()) for each in parts)


def _require_size(size: int, name: str, role: str) -> None:
    if role != "fit":  # whatever was saved must open
        limits.FILE_SIZE.require(size, f"'{name}'", role)


def shapefile_stem(name: str) -> str | None:
    """
    >>> shapefile_stem("Sites.DBF"), shapefile_stem("sites.shp.xml"), shapefile_stem("sites.csv")
    ('sites', 'sites', None)
    """
    lower = name.lower()
    return next((lower.removesuffix(end) for end in SHAPEFILE_PARTS + SHAPEFILE_EXTRAS if lower.endswith(end)), None)


def family_of(name: str) -> str | None:
    """What the names of files that are given together have in common. None for a file that always comes alone.

    >>> [family_of(name) for name in ("Dem.tif", "dem.tif.aux.xml", "a.gpkg-wal", "b.asc", "b.prj", "c.csv")]
    ['dem.tif', 'dem.tif', 'a.gpkg', 'b', 'b', None]
    """
    found = re.fullmatch(r"(.*\.gpkg)(?:-wal|-shm)?|(.*\.tiff?)(?:\.aux\.xml)?|(.*)\.asc", name.lower())
    return next(filter(None, found.groups()), None) if found else shapefile_stem(name)


def bundled(parts: Iterable[File]) -> File:
    """A shapefile's loose parts as one zip, under the name of the .shp. The same parts always give the same bytes."""
    content, names = io.BytesIO(), []
    with zipfile.ZipFile(content, "w") as archive:
        for part in sorted(parts, key=lambda part: part.name):
            archive.writestr(zipfile.ZipInfo(PurePath(part.name).name), part.content)
            names.append(part.name)
    return File(next((name for name in names if name.lower().endswith(".shp")), names[0]), content.getvalue())

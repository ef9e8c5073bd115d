"""GeoTIFFs and ESRI ASCII grids, which GDAL reads with one driver named. Others would follow references to files."""

import codecs
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from uuid import uuid4

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from psdash.core import limits
from psdash.core.data.files import SIDECARS, File
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.readers.text import parsed_xml
from psdash.core.errors import InputError

GEOTIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
GRID_HEADER = re.compile(rb"(?i)(?:\xef\xbb\xbf)?\s*(?:n(?:cols|rows)[ \t]+\d+\s+){2}(?:[a-z_]{2,}[ \t]+\S+\s+){0,6}")


def is_ascii_grid(content: bytes) -> bool:
    return bool(GRID_HEADER.match(content))


def is_raster(content: bytes) -> bool:
    return content.startswith(GEOTIFF_MARKS) or is_ascii_grid(content)


@contextmanager
def opened(file: File, role: str, **options: str) -> Iterator[Any]:
    """The raster in a folder in memory, which holds nothing but it and its sidecar."""
    from rasterio import MemoryFile, errors  # slow to import

    is_grid = is_ascii_grid(file.content)
    driver, ending, kind = ("AAIGrid", ".asc", "an ESRI ASCII grid") if is_grid else ("GTiff", ".tif", "a GeoTIFF")
    folder, content = uuid4().hex, file.content.removeprefix(codecs.BOM_UTF8).lstrip()
    try:
        with ExitStack() as stack, warnings.catch_warnings(action="ignore", category=errors.NotGeoreferencedWarning):
            if file.sidecar:
                stack.enter_context(MemoryFile(file.sidecar, folder, f"upload{SIDECARS[ending]}"))
            memory = stack.enter_context(MemoryFile(content, folder, f"upload{ending}"))
            yield stack.enter_context(memory.open(driver, **({"DATATYPE": "Float64"} if is_grid else options)))
    except (errors.RasterioError, errors.CRSError) as error:
        message = f"'{file.name}' looks like {kind} but cannot be read: it is damaged or cut short."
        raise InputError(f"{message} Export it again from its source.", role) from error


def require_sound(file: File, role: str) -> None:
    """Refuses what GDAL would pass over in silence: a grid's words or surplus values, or a damaged .aux.xml."""
    if header := GRID_HEADER.match(file.content):
        body, cells = file.content[header.end() :].lower(), math.prod(map(int, re.findall(rb"\d+", header[0])[:2]))
        count = np.count_nonzero(np.diff(np.frombuffer(b" " + body + b" ", np.uint8) > ord(" "))) // 2
        has_words = body.replace(b"nan", b"").translate(None, b"0123456789.,+-e \t\r\n\0\x1a")
        limits.TABLE_CELLS.require(cells, f"'{file.name}'", role)
        if has_words or count != cells:
            cause = "words among its numbers" if has_words else f"{count:,} values for {cells:,} cells"
            message = f"'{file.name}' looks like an ESRI ASCII grid but cannot be read: it has {cause}."
            raise InputError(f"{message} Export it again from its source.", role)
    elif file.sidecar:
        try:
            parsed_xml(file.sidecar.decode("utf-8-sig", errors="replace"))
        except (SyntaxError, ValueError) as error:
            message = f"The .aux.xml of '{file.name}' cannot be read. Export the raster again, or remove that file."
            raise InputError(message, role) from error


def system_of_raster(raster: Any) -> CRS | None:
    return CRS(raster.crs.to_wkt()) if raster.crs else None


def read_ascii_grid(file: File, reading: ReadState) -> pd.DataFrame:
    """The centres of the cells that have a value, as sites."""
    if reading.role == "boundary":
        raise InputError(f"'{file.name}' is an ESRI ASCII grid, and no outline. Give polygons.", reading.role)
    require_sound(file, reading.role)
    with opened(file, reading.role) as raster:
        values, crs = raster.read(1, masked=True).filled(np.nan), system_of_raster(raster)
        rows, columns = np.nonzero(~np.isnan(values))
        x, y = np.reshape(raster.transform, (3, 3))[:2] @ [columns + 0.5, rows + 0.5, np.ones(len(rows))]
    limits.ROWS.require(len(rows), f"'{file.name}'", reading.role)
    reading.note(f"'{file.name}' is an ESRI ASCII grid, so the centre of each cell with a value is a site.", "layer")
    if crs is None:
        return pd.DataFrame({"x": x, "y": y, "value": values[rows, columns]}, range(1, len(rows) + 1))
    return gpd.GeoDataFrame({"value": values[rows, columns]}, geometry=gpd.points_from_xy(x, y), crs=crs)

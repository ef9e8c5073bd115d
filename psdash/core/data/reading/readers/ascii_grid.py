"""ESRI ASCII grids."""

import re
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS
from pyproj.exceptions import CRSError

from psdash.core import limits
from psdash.core.arrays import Array
from psdash.core.data.files import File
from psdash.core.data.geometry.coordinates import NAMES_A_FILE
from psdash.core.data.reading.readers.options import Reading
from psdash.core.data.reading.readers.text import opening
from psdash.core.data.reading.results.missing import is_among
from psdash.core.errors import InputError

HEADER_LINE = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|cent(?:er|re))|cellsize|d[xy]|nodata(?:_value)?)[ \t]+(\S+)", re.IGNORECASE
)


class Grid(NamedTuple):
    """`values` is (rows, columns) from the north-west, with NaN for no data. `pixel` is a width and a height."""

    values: Array
    west: float
    north: float
    pixel: tuple[float, float]
    crs: CRS | None


def is_ascii_grid(content: bytes) -> bool:
    return bool(re.match(r"(?i)n(cols|rows)[ \t]+\d+\s+n(cols|rows)[ \t]+\d+\s", opening(content)))


def parse_grid(file: File, role: str) -> Grid:
    """Its coordinate system is that of the .prj beside it, if it came with one."""
    text, header, position = file.content.decode("latin-1").removeprefix("ï»¿").replace(",", "."), {}, 0
    try:
        while line := HEADER_LINE.match(text, position):
            header[line[1].lower().replace("centre", "center").removesuffix("_value")] = float(line[2])
            position = line.end()
        rows, columns = int(header["nrows"]), int(header["ncols"])
        limits.TABLE_CELLS.require(rows * columns, f"'{file.name}'", role)
        width, height = (header.get("cellsize") or header[name] for name in ("dx", "dy"))
        west = header["xllcorner"] if "xllcorner" in header else header["xllcenter"] - width / 2
        south = header["yllcorner"] if "yllcorner" in header else header["yllcenter"] - height / 2
        numbers = np.fromstring(text[position:].rstrip("\0\x1a \r\n"), sep=" ")
        if len(numbers) != rows * columns or not (width > 0 and height > 0 and np.isfinite(west + south)):
            raise ValueError(f"it has {len(numbers):,} values for {rows:,} rows of {columns:,} cells of size {width:g}")
    except InputError:
        raise
    except (KeyError, ValueError, OverflowError, DeprecationWarning) as error:
        cause = f"its header has no {error}" if isinstance(error, KeyError) else str(error)[:200].rstrip(".")
        message = f"'{file.name}' looks like an ESRI ASCII grid but cannot be read: {cause}."
        raise InputError(f"{message} Export it again from its source.", role) from error
    numbers[is_among(numbers, [header.get("nodata", -9999)])] = np.nan
    return Grid(numbers.reshape(rows, columns), west, south + rows * height, (width, height), system_in(file.sidecar))


def system_in(text: bytes | str | None) -> CRS | None:
    """The system that some well-known text gives, unless it names a file, which PROJ would open."""
    text = text.decode("utf-8-sig", errors="replace") if isinstance(text, bytes) else text
    try:
        return CRS.from_wkt(text.strip()) if text and not NAMES_A_FILE.search(text) else None
    except CRSError:
        return None


def read_ascii_grid(file: File, reading: Reading) -> pd.DataFrame:
    """The centres of the cells that have a value, as sites."""
    if reading.role == "boundary":
        raise InputError(f"'{file.name}' is an ESRI ASCII grid, and no outline. Give polygons.", reading.role)
    grid = parse_grid(file, reading.role)
    rows, columns = np.nonzero(~np.isnan(grid.values))
    limits.ROWS.require(len(rows), f"'{file.name}'", reading.role)
    x, y = grid.west + (columns + 0.5) * grid.pixel[0], grid.north - (rows + 0.5) * grid.pixel[1]
    reading.note(f"'{file.name}' is an ESRI ASCII grid, so the centre of each cell with a value is a site.", "layer")
    if grid.crs is None:
        return pd.DataFrame({"x": x, "y": y, "value": grid.values[rows, columns]}, range(1, len(rows) + 1))
    return gpd.GeoDataFrame({"value": grid.values[rows, columns]}, geometry=gpd.points_from_xy(x, y), crs=grid.crs)

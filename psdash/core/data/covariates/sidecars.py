"""The .aux.xml in which a GIS keeps what it has been told about a GeoTIFF.

It is parsed here, since GDAL would follow its references to other files.
"""

from typing import Any, NamedTuple

from pyproj import CRS

from psdash.core.data.files import File
from psdash.core.data.reading.readers.ascii_grid import system_in
from psdash.core.data.reading.readers.text import parsed_xml
from psdash.core.errors import InputError


class Band(NamedTuple):
    description: str | None = None
    nodata: float | None = None
    scale: float | None = None
    offset: float | None = None


class Sidecar(NamedTuple):
    """What it gives takes the place of the GeoTIFF's own. `placing` is in GDAL's order, and `bands` count from 1."""

    crs: CRS | None
    placing: list[float] | None
    bands: dict[int, Band]


def read_sidecar(file: File) -> Sidecar:
    if not file.sidecar:
        return Sidecar(None, None, {})
    try:
        root = parsed_xml(file.sidecar.decode("utf-8-sig", errors="replace"))
        placing = [float(each) for each in text.split(",")] if (text := root.findtext("GeoTransform")) else None
        if placing and len(placing) != 6:
            raise ValueError("a GeoTransform has six numbers")
        bands = {int(band.get("band", 1)): _band(band) for band in root.iterfind("PAMRasterBand")}
    except (SyntaxError, ValueError) as error:
        message = f"The .aux.xml of '{file.name}' cannot be read. Export the raster again, or remove that file."
        raise InputError(message, "layers") from error
    return Sidecar(system_in(root.findtext("SRS") or root.findtext(".//WKT")), placing, bands)


def _band(band: Any) -> Band:
    texts = (band.findtext(name) for name in ("NoDataValue", "Scale", "Offset"))
    return Band(band.findtext("Description") or None, *(float(text) if text else None for text in texts))

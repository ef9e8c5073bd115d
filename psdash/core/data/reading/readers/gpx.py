"""GPX, from a handheld GPS. Its links are never followed. pyogrio cannot hold GDAL to one driver for it."""

import re
from typing import Any

import geopandas as gpd
import shapely

from psdash.core import limits
from psdash.core.data.files import File
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.readers.kml import NAMED_LINE
from psdash.core.data.reading.readers.records import table_of_records
from psdash.core.data.reading.readers.text import decoded, opening, parsed_xml
from psdash.core.errors import InputError

POINTS = {"waypoints": "wpt", "tracks": "trkpt", "routes": "rtept"}
LINES = {"tracks": "trkseg", "routes": "rte"}


def is_gpx(content: bytes) -> bool:
    start = opening(content)
    return start.startswith("<") and bool(re.search(r"<(\w+:)?gpx[\s>]", start))


def read_gpx(file: File, reading: ReadState) -> gpd.GeoDataFrame:
    """The waypoints as sites, or a walked track as the boundary. Each kind is a layer."""
    text, is_boundary = decoded(file, reading), reading.role == "boundary"
    (limits.VERTICES if is_boundary else limits.ROWS).require(text.count("lat="), f"'{file.name}'", reading.role)
    root = parsed_xml(text)
    layers = [name for name in (LINES if is_boundary else POINTS) if root.find(f".//{{*}}{POINTS[name]}") is not None]
    if not layers:
        lacking = "track or route" if is_boundary else "waypoints or tracks"
        raise InputError(f"'{file.name}' holds no {lacking}. Save it again with those selected.", reading.role)
    layer = reading.choose_layer(file.name, layers, layers[:1])
    tag = f".//{{*}}{POINTS[layer]}"
    if is_boundary:
        lines = ([*map(_place, line.iterfind(tag))] for line in root.iterfind(f".//{{*}}{LINES[layer]}"))
        return gpd.GeoDataFrame(geometry=[shapely.LineString(each) for each in lines if len(each) > 1], crs="EPSG:4326")
    points = root.findall(tag)
    attributes = table_of_records([_attributes(each) for each in points], file.name, reading)
    return gpd.GeoDataFrame(attributes, geometry=shapely.points([_place(each) for each in points]), crs="EPSG:4326")


def _place(point: Any) -> tuple[float, float]:
    return float(point.attrib["lon"]), float(point.attrib["lat"])


def _attributes(point: Any) -> dict[str, str]:
    """A point's own elements and those of its extensions, and lines such as "zinc: 2.95" in its remarks."""
    leaves = [each for each in point.iter() if each is not point and not len(each)]
    own = {each.tag.rpartition("}")[2]: (each.text or "").strip() for each in leaves}
    lines = NAMED_LINE.findall("\n".join(own.get(name, "") for name in ("cmt", "desc")))
    return {name.strip(): text.strip() for name, text in lines if not name[-1].isdigit() or name[0].isalpha()} | own

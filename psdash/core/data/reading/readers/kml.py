"""KML. Links to other files are never followed.

GDAL reads "<0.5" in a numeric field as 0 and "2,5" as 2, and pyogrio cannot hold it to one driver.
"""

import html
import re
from typing import Any

import geopandas as gpd
import shapely

from psdash.core import limits
from psdash.core.data.files import File
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.readers.records import table_of_records
from psdash.core.data.reading.readers.text import decoded, opening, parsed_xml
from psdash.core.errors import InputError, counted

TABLE_ROW = re.compile(r"<t[dh][^<>]*>([^<>]*)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)
NAMED_LINE = re.compile(r"^([^:=\n]{1,60})[:=](.*)$", re.MULTILINE)


def is_kml(content: bytes) -> bool:
    start = opening(content)
    return start.startswith("<") and bool(re.search(r"<(\w+:)?kml[\s>]", start))


def read_kml(file: File, reading: ReadState) -> gpd.GeoDataFrame:
    text = decoded(file, reading)
    limits.ROWS.require(text.count("Placemark>") / 2, f"'{file.name}'", reading.role)
    placemarks = parsed_xml(text).findall(".//{*}Placemark")
    wanted = [each for each in placemarks if (each.find(".//{*}Point") is not None) == (reading.role == "points")]
    # A label's point beside a polygon does not make it a site.
    wanted += [
        each for each in placemarks if reading.role != "points" and _has(each, "Point") and _has(each, "Polygon")
    ]
    if not wanted:
        kind = "points" if reading.role == "points" else "polygons or lines"
        raise InputError(f"'{file.name}' holds no {kind}. Save it again with those selected.", reading.role)
    if others := len(placemarks) - len(wanted):
        reading.note(f"Passed over {counted(others, 'placemark')} of another shape in '{file.name}'.")
    commas = sum((each.text or "").count(",") for mark in wanted for each in mark.iterfind(".//{*}coordinates"))
    limits.VERTICES.require(commas / 2 - len(wanted), f"'{file.name}'", reading.role)
    shapes = [_shape(each, reading.role) for each in wanted]
    attributes = table_of_records([_attributes(each) for each in wanted], file.name, reading)
    return gpd.GeoDataFrame(attributes, geometry=shapes, crs="EPSG:4326")


def _has(placemark: Any, tag: str) -> bool:
    return placemark.find(f".//{{*}}{tag}") is not None


def _vertices(element: Any, axes: int = 2) -> list[list[float]]:
    tuples = re.sub(r"\s*,\s*", ",", element.findtext(".//{*}coordinates") or "").split()
    return [[float(number) for number in each.split(",")[:axes]] for each in tuples]


def _shape(placemark: Any, role: str) -> shapely.Geometry:
    if role == "points":
        places = [place for each in placemark.iterfind(".//{*}Point") for place in _vertices(each, 3)]
        return shapely.MultiPoint([shapely.Point(place) for place in places])
    polygons = [
        shapely.Polygon(
            _vertices(each.find("{*}outerBoundaryIs")),
            [_vertices(ring) for ring in each.iterfind("{*}innerBoundaryIs/{*}LinearRing")],
        )
        for each in placemark.iterfind(".//{*}Polygon")
    ]
    lines = [each for tag in ("LineString", "LinearRing") for each in placemark.iterfind(f".//{{*}}{tag}")]
    return shapely.GeometryCollection(polygons or [shapely.LineString(_vertices(each)) for each in lines])


def _attributes(placemark: Any) -> dict[str, str]:
    """A placemark's attributes: its extended data, or else a table or lines such as "zinc: 2.95" in its description."""
    pairs = [(each.get("name"), each.findtext("{*}value")) for each in placemark.iterfind(".//{*}Data")]
    pairs += [(each.get("name"), each.text) for each in placemark.iterfind(".//{*}SimpleData")]
    if not pairs and (description := placemark.findtext("{*}description")):
        lines = re.sub(r"</?[A-Za-z][^<>]*>", "", re.sub(r"(?i)<br\s*/?>|</p>", "\n", description))
        pairs = TABLE_ROW.findall(description) or NAMED_LINE.findall(lines) or [("description", lines)]
        pairs = [(html.unescape(name), html.unescape(text)) for name, text in pairs]
    named = {str(name).strip(): (text or "").strip() for name, text in pairs if name != "geometry"}
    return {"name": (placemark.findtext("{*}name") or "").strip(), **named}

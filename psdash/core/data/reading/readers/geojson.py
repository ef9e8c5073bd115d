"""GeoJSON, parsed without GDAL, which would follow a file's references to other files and addresses."""

import json
import re
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from psdash.core import limits
from psdash.core.data.files import File
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.readers.records import table_in, table_of_records
from psdash.core.data.reading.readers.text import decoded, opening
from psdash.core.errors import InputError

# The first is the horizontal one, where a vertical one follows.
AUTHORITY_CODE = re.compile(r"(EPSG|ESRI|OGC)\W+(?:[\d.]+[:/])?(\d+|CRS\d+)(?![\w.])", re.IGNORECASE)


def is_geojson(content: bytes) -> bool:
    """Whether the content is GeoJSON or is meant to be, so that a stray comment is named as the fault."""
    return bool(re.match(r'(?:(?://|```).*\n)?[\x1e\[\s]*\{\s*("|//|$)', opening(content)))


def read_geojson(file: File, reading: ReadState) -> pd.DataFrame:
    text, subject = decoded(file, reading), f"'{file.name}'"
    # Counted before parsing, which takes many times the memory of the text.
    features = text.count('"Feature"')
    limits.ROWS.require(max(features, text.count("{") / 4), subject, reading.role)
    limits.VERTICES.require(text.count("[") - 4 * features - 3, subject, reading.role)
    documents = _documents(text)
    if not any(each.get("type") in ("FeatureCollection", "Feature") or _is_shape(each) for each in documents):
        return _with_esri_system(table_in(documents, file.name, reading), documents[0])
    found = [feature for document in documents for feature in _features(document)]
    if not found:
        raise InputError(f"'{file.name}' holds no features. Export it again with the features selected.")
    shapes = [_shape(each["geometry"]) if each.get("geometry") else None for each in found]
    own = table_of_records([each.get("properties") or {} for each in found], file.name, reading)
    return gpd.GeoDataFrame(own, geometry=shapes, crs=_declared_system(documents[0]))


def _shape(geometry: dict[str, Any]) -> shapely.Geometry:
    """Some programs add a fourth number to each position, such as a time."""

    def trimmed(nested: list[Any]) -> list[Any]:
        return [trimmed(each) for each in nested] if nested and isinstance(nested[0], list) else nested[:3]

    if "geometries" in geometry:
        return shapely.GeometryCollection([_shape(each) for each in geometry["geometries"]])
    try:
        return shapely.geometry.shape(geometry)
    except (ValueError, TypeError, shapely.errors.ShapelyError):
        return shapely.geometry.shape(geometry | {"coordinates": trimmed(geometry["coordinates"])})


def _with_esri_system(table: pd.DataFrame, document: dict[str, Any]) -> pd.DataFrame:
    """ArcGIS's own JSON names its system apart from its rows."""
    about = document.get("spatialReference")
    code = isinstance(about, dict) and (about.get("latestWkid") or about.get("wkid"))
    return table.assign(EPSG=code) if isinstance(code, int) and code and "EPSG" not in table else table


def _documents(text: str) -> list[dict[str, Any]]:
    """One, a list of them, or one on each line."""
    try:
        parsed = json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data" and not text.startswith("\x1e"):
            raise
        return [json.loads(line) for line in text.replace("\x1e", "").split("\n") if line.strip()]
    return parsed if isinstance(parsed, list) else [parsed]


def _is_shape(document: dict[str, Any]) -> bool:
    return "type" in document and ("coordinates" in document or "geometries" in document)


def _features(document: dict[str, Any]) -> list[dict[str, Any]]:
    if _is_shape(document):
        return [{"geometry": document}]
    return document["features"] if document["type"] == "FeatureCollection" else [document]


def _declared_system(document: dict[str, Any]) -> str | None:
    """The coordinate system that the file names, if it is a code.

    PROJ would open the files that other forms can name.
    """
    if not (declared := document.get("crs")):
        return "EPSG:4326"
    about = declared.get("properties", {}) if isinstance(declared, dict) else {"name": declared}
    match = AUTHORITY_CODE.search(str(about.get("name") or f"EPSG:{about.get('code', '')}"))
    return f"{match[1]}:{match[2]}".upper() if match else None

"""A design's sites as files for a spreadsheet, a GIS or a GPS receiver."""

import json
from collections.abc import Callable
from xml.etree import ElementTree

import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.families import EFFORT
from psdash.core.data.geometry.coordinates import LONGITUDE_LATITUDE, reproject
from psdash.core.data.reading.locating import GEOMETRY
from psdash.core.data.spreadsheets import csv_text
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError

COORDINATES = ["x", "y", "longitude", "latitude"]


def in_own_coordinates(sites: pd.DataFrame, survey: Survey) -> pd.DataFrame:
    """With `x` and `y` in the system that the survey's points came in."""
    x, y = reproject(sites[["x", "y"]].to_numpy(), survey.crs, survey.source_crs).T
    return sites.assign(x=x, y=y)


def as_csv(sites: pd.DataFrame, survey: Survey) -> str:
    """The sites as CSV in the survey's own columns and system, with the value left for the field crew to fill in."""
    own = COORDINATES[2:] if survey.came_in_degrees else COORDINATES[:2]
    names = own if survey.columns["x"] == GEOMETRY else [survey.columns["x"], survey.columns["y"]]
    first = in_own_coordinates(sites, survey)[own].set_axis(names, axis=1)
    first[survey.value_label if survey.analyte and not survey.has_link else survey.value_name] = ""
    if survey.has_efforts:
        first[survey.columns[EFFORT]] = ""
    rest = sites.reset_index().set_axis(sites.index).drop(columns=["x", "y", *own, *first], errors="ignore")
    return csv_text(pd.concat([first, rest], axis=1), digits=11)


def as_geojson(sites: pd.DataFrame, survey: Survey) -> str:
    """The sites as GeoJSON.

    It is in WGS 84, as the format demands, or in the survey's own coordinates if their system is unknown.
    """
    records = json.loads(_attributes(sites).to_json(orient="records", double_precision=15, default_handler=str))
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": place}, "properties": record}
        for place, record in zip(_on_the_globe(sites, survey).tolist(), records, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1)


def as_gpx(sites: pd.DataFrame, survey: Survey) -> str:
    if not survey.is_on_the_globe:
        raise InputError(
            "GPX needs longitude and latitude, but the survey's coordinate system is unknown. Give it, as a code such "
            "as EPSG:32629, and fit again; or save the sites as CSV."
        )
    root = ElementTree.Element("gpx", version="1.1", creator="psdash", xmlns="http://www.topografix.com/GPX/1/1")
    for (rank, gain), (longitude, latitude) in zip(sites["gain"].items(), _on_the_globe(sites, survey), strict=True):
        waypoint = ElementTree.SubElement(root, "wpt", lat=f"{latitude:.8f}", lon=f"{longitude:.8f}")
        ElementTree.SubElement(waypoint, "name").text = f"Site {rank}"
        ElementTree.SubElement(waypoint, "desc").text = f"Gain {gain:.3g}"
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode")


def _attributes(sites: pd.DataFrame) -> pd.DataFrame:
    return sites.reset_index().drop(columns=COORDINATES, errors="ignore")


def _on_the_globe(sites: pd.DataFrame, survey: Survey) -> Array:
    return reproject(sites[["x", "y"]].to_numpy(), survey.crs if survey.is_on_the_globe else None, LONGITUDE_LATITUDE)


WRITERS: dict[str, Callable[[pd.DataFrame, Survey], str]] = {"csv": as_csv, "geojson": as_geojson, "gpx": as_gpx}

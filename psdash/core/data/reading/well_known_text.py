"""Geometry that stands in a table as text."""

import re

import geopandas as gpd
import pandas as pd
import shapely

from psdash.core import limits
from psdash.core.data.reading.numbers import cells_of
from psdash.core.errors import InputError, rows_named
from psdash.core.findings import Finding

SYSTEM = r"(?i)^\s*SRID=(\d+);"
WELL_KNOWN_TEXT = re.compile(r"\s*(SRID=\d+;)?\s*(MULTI)?(POINT|POLYGON|LINESTRING)\s*(Z|M|ZM)?\s*\(", re.IGNORECASE)


def with_geometry_from_text(frame: pd.DataFrame, name: str, role: str, notes: list[Finding]) -> pd.DataFrame:
    """The frame itself if no column has any."""
    for column in frame:
        if any(isinstance(cell, str) and WELL_KNOWN_TEXT.match(cell) for cell in frame[column].head(20)):
            break
    else:
        return frame
    cells = cells_of(frame[column])
    limits.VERTICES.require(cells.str.count(",").sum(), name, role)
    systems = set(cells.str.extract(SYSTEM, expand=False).dropna()) if cells.str.contains(";").any() else set()
    texts = cells.str.replace(SYSTEM, "", regex=True).to_numpy(object)
    shapes = shapely.from_wkt(texts, on_invalid="ignore")
    if (unread := shapely.is_missing(shapes) & (texts != "")).any():
        message = f"Column '{column}' has text that is not a geometry in {rows_named(frame.index[unread])}."
        raise InputError(f"{message} Export it again, or leave those cells empty.", role)
    if len(systems) > 1:
        raise InputError(f"Column '{column}' mixes several coordinate systems. Export it in one.", role)
    notes.append(Finding.note(f"Column '{column}' was read as geometry.", "x" if role == "points" else role))
    own = frame.drop(columns=column).rename(columns={"geometry": "geometry (given)"})
    return gpd.GeoDataFrame(own, geometry=shapes, crs=next((f"EPSG:{code}" for code in systems if int(code)), None))

"""Polygons as a file for a GIS."""

import io
import warnings

import geopandas as gpd

from psdash.core.errors import InputError

SUFFIXES = (".gpkg", ".geojson")


def polygon_bytes(polygons: gpd.GeoDataFrame, suffix: str) -> bytes:
    """A GeoPackage keeps the survey's system. GeoJSON is in WGS 84, as the format demands, if that system is known."""
    if suffix not in SUFFIXES:
        raise InputError(f"Polygons cannot be saved as {suffix or 'that'}. End the name in .gpkg or .geojson.")
    if suffix == ".geojson":
        return polygons.to_json(drop_id=True, to_wgs84=polygons.crs is not None).encode()
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        polygons.to_file(content, driver="GPKG", layer="limit_areas", promote_to_multi=True)
    return content.getvalue()

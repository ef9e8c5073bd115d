"""Polygons as a file for a GIS."""

import io
import warnings

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from psdash.core.data.geometry.coordinates import LONGITUDE_LATITUDE, reproject
from psdash.core.errors import InputError

SUFFIXES = (".gpkg", ".geojson")


def polygon_bytes(polygons: gpd.GeoDataFrame, suffix: str) -> bytes:
    """A GeoPackage keeps the survey's system. GeoJSON is in WGS 84, as the format demands, if that system is known."""
    if suffix not in SUFFIXES:
        raise InputError(f"Polygons cannot be saved as {suffix or 'that'}. End the name in .gpkg or .geojson.")
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        if suffix == ".gpkg":
            polygons.to_file(content, driver="GPKG", layer="limit_areas", promote_to_multi=True)
        elif polygons.crs is None:
            return polygons.set_geometry(polygons.orient_polygons()).to_json(drop_id=True).encode()
        else:  # GDAL then turns the rings, and cuts at the date line
            _on_wgs_84(polygons).to_file(content, driver="GeoJSON", layer="limit_areas", RFC7946="YES")
    return content.getvalue()


def _on_wgs_84(polygons: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """On a plane that needs no shift of datum, which GDAL would drop offshore."""
    bounds = shapely.box(*polygons.total_bounds)
    longitude, latitude = reproject(np.array(bounds.centroid.coords), polygons.crs, LONGITUDE_LATITUDE)[0]
    plane, step = CRS(proj="laea", lon_0=longitude, lat_0=latitude, datum="WGS84"), bounds.length / 2000
    moved = shapely.transform(polygons.segmentize(step).array, lambda places: reproject(places, polygons.crs, plane))
    return polygons.set_geometry(gpd.GeoSeries(moved, polygons.index, crs=plane))

"""Places to predict at, brought into a survey's planar coordinates."""

import warnings
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from psdash.core.arrays import Array
from psdash.core.data.geometry.coordinates import could_be_degrees, reproject
from psdash.core.data.reading.axis_names import find_axes, names_degrees
from psdash.core.data.reading.locating import point_coordinates
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError

LEAST_AREA_TO_TELL_DEGREES = 10_000**2


def planar_targets(points: Any, survey: Survey) -> Array:
    """Bare numbers are in the coordinates of `survey.table` or of its file, or in longitude and latitude."""
    declared = None
    if isinstance(points, gpd.GeoDataFrame | gpd.GeoSeries):
        declared, points = points.crs, np.column_stack(point_coordinates(points.geometry, "the table"))
    elif isinstance(points, pd.DataFrame):
        if (axes := axis_columns(points, survey)) is None:
            raise InputError("The points to predict at have no coordinate columns. Name them 'x' and 'y'.")
        points, declared = points[axes], system_named(axes[0], axes[1], survey)
    places = finite_pairs(points, "points to predict at")
    places = reproject(places, system_of(places, declared, survey), survey.crs)
    if not _near(places, np.reshape(survey.region.bounds, (2, 2))).any():
        message = (
            "Every point is far outside the region. Check their coordinate system, and that x and y are not swapped."
        )
        warnings.warn(message, stacklevel=3)
    return places


def system_of(places: Array, declared: CRS | None, survey: Survey) -> CRS | None:
    """What places given beside a survey are in: what they declare, or whichever puts them by its sites.

    That is the points' own system, or degrees, or else the survey's plane.
    """
    if not survey.is_on_the_globe:
        return None
    if declared is not None and (declared.is_projected or (declared.is_geographic and could_be_degrees(places))):
        return declared
    if survey.was_reprojected and not survey.came_in_degrees:
        as_given = reproject(survey.sites.places, survey.crs, survey.source_crs)
        if _near(places, as_given).sum() > _near(places, survey.sites.places).sum():
            return survey.source_crs
    if not could_be_degrees(places):
        return survey.crs
    sites = reproject(survey.sites.places, survey.crs, survey.degrees)
    if _near(places, sites).any() or _near(places - [360, 0], sites).any():
        return survey.degrees
    # The plane of a survey in degrees has its origin among the sites, so mistaken degrees would pass for metres there.
    is_wide = survey.came_in_degrees and survey.region.area > LEAST_AREA_TO_TELL_DEGREES
    return survey.degrees if is_wide and len(np.unique(places, axis=0)) > 1 else survey.crs


def system_named(x: str, y: str, survey: Survey) -> CRS | None:
    return survey.degrees if names_degrees(x, "x") and names_degrees(y, "y") else None


def axis_columns(frame: pd.DataFrame, survey: Survey) -> list[str] | None:
    for pair in (["x", "y"], [survey.columns["x"], survey.columns["y"]], find_axes([*map(str, frame.columns)])):
        if pair[0] != pair[1] and all(name in frame.columns for name in pair):
            return [str(name) for name in pair]
    return None


def finite_pairs(points: Any, role: str) -> Array:
    try:
        places = np.atleast_2d(np.asarray(points, float))
    except (TypeError, ValueError) as error:
        raise InputError(f"The {role} are not numbers. Give an (m, 2) array or a table.") from error
    if places.ndim != 2 or places.shape[1] != 2 or not len(places):
        raise InputError(f"The {role} have shape {places.shape}. Give one or more rows of x and y.")
    if not np.isfinite(places).all():
        raise InputError(f"Some {role} have a missing coordinate. Fill it in, or leave them out.")
    return places


def _near(places: Array, others: Array) -> Array:
    low, high = others.min(axis=0), others.max(axis=0)
    margin = (high - low).max()
    return np.all((places >= low - margin) & (places <= high + margin), axis=1)

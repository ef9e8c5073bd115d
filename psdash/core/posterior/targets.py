"""Places to predict at, brought into a survey's planar coordinates."""

import warnings
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.columns import find_axis
from psdash.core.data.coordinates import could_be_degrees, reproject
from psdash.core.data.rows import point_coordinates
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError


def planar_targets(points: Any, survey: Survey) -> Array:
    """Bare numbers are in the coordinates of `survey.table`, or in the survey's own longitude and latitude."""
    declared = None
    if isinstance(points, gpd.GeoDataFrame | gpd.GeoSeries):
        declared, points = points.crs, np.column_stack(point_coordinates(points.geometry, "the table"))
    elif isinstance(points, pd.DataFrame):
        points = points[_axis_columns(points, survey)]
    places = _finite_pairs(points)
    if declared is not None and (declared.is_projected or could_be_degrees(places)):
        places = reproject(places, declared, survey.crs)
    elif _are_degrees_near(places, survey):
        places = reproject(places, survey.source_crs, survey.crs)
    if not _near(places, np.reshape(survey.region.bounds, (2, 2))).any():
        message = "Every point is far outside the region. Check that they are in the coordinates of survey.table."
        warnings.warn(message, stacklevel=3)
    return places


def _axis_columns(frame: pd.DataFrame, survey: Survey) -> list[str]:
    named = frame.rename(columns=str)
    for pair in (["x", "y"], [survey.columns["x"], survey.columns["y"]], [find_axis(named, axis) for axis in "xy"]):
        if all(name in frame.columns for name in pair):
            return [str(name) for name in pair]
    raise InputError("The points to predict at have no coordinate columns. Name them 'x' and 'y'.")


def _finite_pairs(points: Any) -> Array:
    try:
        places = np.atleast_2d(np.asarray(points, float))
    except (TypeError, ValueError) as error:
        raise InputError("The points to predict at are not numbers. Give an (m, 2) array or a table.") from error
    if places.ndim != 2 or places.shape[1] != 2 or not len(places):
        raise InputError(f"The points to predict at have shape {places.shape}. Give one or more rows of x and y.")
    if not np.isfinite(places).all():
        raise InputError("Some points to predict at have a missing coordinate. Fill it in, or leave them out.")
    return places


def _are_degrees_near(places: Array, survey: Survey) -> bool:
    if survey.source_crs == survey.crs or not could_be_degrees(places):
        return False
    return bool(_near(places, reproject(survey.sites.places, survey.crs, survey.source_crs)).any())


def _near(places: Array, others: Array) -> Array:
    low, high = others.min(axis=0), others.max(axis=0)
    margin = (high - low).max()
    return np.all((places >= low - margin) & (places <= high + margin), axis=1)

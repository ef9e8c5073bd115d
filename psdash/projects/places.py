"""Places that a project keeps, such as pins and left-out rows, between a survey's plane and its file's coordinates."""

from collections.abc import Sequence

import numpy as np
import shapely

from psdash.core.arrays import Array
from psdash.core.data.geometry.coordinates import reproject
from psdash.core.data.measures import parse_unit
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.projects.state import LeftOut, Place

# As a share of the region's size. Projecting a place there and back moves it by far less.
SAME_PLACE = 1e-6


def as_in_the_file(survey: Survey, places: Array) -> tuple[Place, ...]:
    return tuple((x, y) for x, y in reproject(np.reshape(places, (-1, 2)), survey.crs, survey.source_crs).tolist())


def on_the_plane(survey: Survey, places: Sequence[Place]) -> Array:
    """None are given if they cannot be in the survey's system, as after the coordinate columns were changed."""
    try:
        return reproject(np.reshape(places, (-1, 2)).astype(float), survey.source_crs, survey.crs)
    except InputError:
        return np.empty((0, 2))


def outline_in_the_file(survey: Survey, corners: Array) -> tuple[Place, ...]:
    """An edge that was drawn straight on the plane is a curve in degrees."""
    ring = shapely.LinearRing(corners)
    return as_in_the_file(
        survey, shapely.get_coordinates(ring.segmentize(ring.length / 100 if survey.was_reprojected else np.inf))
    )


def left_out_of(survey: Survey, rows: Sequence[int]) -> tuple[LeftOut, ...]:
    """`rows` are positions in the survey's table."""
    places, values = as_in_the_file(survey, survey.places[list(rows)]), survey.table["value"].iloc[list(rows)]
    return tuple(LeftOut(place, float(value), survey.units) for place, value in zip(places, values, strict=True))


def rows_of(survey: Survey, left_out: Sequence[LeftOut]) -> Array:
    """The positions in the survey's table of those of the measurements that it has."""
    found, values, places = [], survey.table["value"].to_numpy(), survey.places
    for place, each in zip(on_the_plane(survey, [each.place for each in left_out]), left_out, strict=False):
        own, wanted = parse_unit(each.units or ""), parse_unit(survey.units or "")
        value = own.convert(np.array(each.value), wanted) if own.converts_to(wanted) else each.value
        alike = np.flatnonzero(np.isclose(values, value, rtol=1e-9, atol=0))
        found += alike[np.hypot(*(places[alike] - place).T) < SAME_PLACE * survey.region.area**0.5].tolist()
    return np.unique(found).astype(int)

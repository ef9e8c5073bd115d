"""A place as an analyst types and reads it: in the coordinates of their own file."""

import re

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.geometry.containment import holds
from psdash.core.data.geometry.coordinates import could_be_degrees, reproject
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError


def coordinate_names(survey: Survey) -> tuple[str, str]:
    return ("longitude", "latitude") if survey.came_in_degrees else ("x", "y")


def typed_place(text: str, survey: Survey, axis_factor: float = 1.0) -> Array:
    """Two numbers as a (1, 2) array on the survey's plane.

    They may be as in its file; or as on a map's axes, which are those times `axis_factor`; or degrees, in either
    order.
    """
    names = " and ".join(coordinate_names(survey))
    text = text.strip(" ()").replace("−", "-")
    # A comma is a decimal mark only where something else parts the two numbers.
    parts = re.split(r"\s*;\s*|,?\s+", text) if re.search(r"[;\s]", text) else text.split(",")
    try:
        pair = np.array([[float(part.replace(",", ".")) for part in parts]])
    except ValueError:
        pair = np.empty((0, 0))
    if pair.shape != (1, 2) or not np.isfinite(pair).all():
        middle = survey.place_text(*survey.region.point_on_surface().coords[0]).strip("()")
        raise InputError(f"Type the {names} as two numbers, such as {middle}.")
    readings = [] if survey.came_in_degrees else [(each, survey.source_crs) for each in (pair, pair / axis_factor)]
    if survey.is_on_the_globe:
        readings += [(each, survey.degrees) for each in (pair, pair[:, ::-1]) if could_be_degrees(each)]
    for numbers, system in readings:
        place = reproject(numbers, system or survey.crs, survey.crs) if survey.is_on_the_globe else numbers
        if holds(survey.region, place)[0]:
            return place
    raise InputError(f"That place is outside the region. Check that it is given as {names}.")

"""Totals: the value times the area, in units that mean something."""

import math
import re
import unicodedata
from numbers import Real
from typing import Any, NamedTuple

from psdash.core.analysis.answers.areas import FIGURES, by_zone, over_the_region, read_zones, true_areas
from psdash.core.data.measures import parse_unit
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.posterior.fit import Fit, require_fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar
from psdash.core.posterior.quantities import Value
from psdash.core.units import length_unit


class TotalUnits(NamedTuple):
    """A total in `units` is `factor` times the mean times the area on the survey's plane."""

    factor: float
    units: str


def total(
    fit: Fit, zones: Any = None, *, per: float | str | None = None, noise: bool = True, progress: ShowProgress = None
) -> Any:
    """The value summed over the region, with its `estimate`, `sd`, `lower` and `upper`. `attrs["units"]` has its units.

    Values per area, such as kg/ha, give an amount (kg), and depths such as mm of rain give m³. If each value is an
    amount found on some ground, such as a catch, `per` is the size of that ground: "0.4 ha", or a number in the
    square of the survey's unit of length. Any other total is the mean times the area.

    `zones` and `noise` are as for `area_above`.
    """
    survey = require_fit(fit).survey
    factor, units = total_units(survey, per)
    quantity = Value(fit.measured_scale, noise)
    with progress_bar("Total", progress) as report:
        if zones is None:
            mean = over_the_region(fit, quantity, report).rename(survey.value_name)
            result = mean * true_areas(survey, survey.region) * factor
        else:
            found = read_zones(zones, survey)
            means = by_zone(fit, found, quantity, report)
            areas = found.true_areas(survey).reindex(found.facts.index, fill_value=0.0)
            result = found.table(means[FIGURES].mul(areas * factor, axis=0).assign(area=areas))
    result.attrs = {"units": units}
    return result


def total_units(survey: Survey, per: float | str | None = None) -> TotalUnits:
    square_metres = survey.crs.axis_info[0].unit_conversion_factor ** 2 if survey.crs else None
    amount, ground = _amount_and_ground(survey.units or "")
    if per is not None and per != "":
        if ground:
            raise InputError(
                f"The values are already per area ({survey.units}). Leave out the ground of one value.", "per"
            )
        if survey.units and parse_unit(survey.units).dimension.endswith(("/mass", "/volume")):
            raise InputError(
                f"Values in {survey.units} are concentrations, which do not add up. Leave out the ground of one value.",
                "per",
            )
        return TotalUnits(1 / _ground_of_a_value(per, square_metres), survey.units or "")
    if ground and square_metres:
        return TotalUnits(square_metres / ground, amount)
    if square_metres and survey.units in ("mm", "cm", "in"):  # metres and feet are as often heights, which have no sum
        return TotalUnits(square_metres * parse_unit(survey.units).factor, "m³")
    return TotalUnits(1.0, f"{survey.units or survey.quantity} × {length_unit(survey.crs) or 'units'}²")


def _amount_and_ground(units: str) -> tuple[str, float | None]:
    """Units without the area that they are per, and that area in square metres, if there is one.

    >>> [_amount_and_ground(each) for each in ("kg N/ha/yr", "kg ha-1 yr-1", "g/m2 dry", "kg/ha yr")]
    [('kg N/yr', 10000.0), ('kg/yr', 10000.0), ('g dry', 1.0), ('kg/yr', 10000.0)]
    """
    text = unicodedata.normalize("NFKC", units).replace("−", "-").replace(" per ", "/")
    text = re.sub(r"[ .·]+([a-z]+)\^?-(?:1|(2))", r"/\1\2", text)
    amount, *divisors = (part.strip() for part in text.split("/"))
    for position, divisor in enumerate(divisors):
        if ground := _square_metres(divisor):
            rest = parse_unit(re.sub(r"^[\d.]+\s*", "", _spelled_out(divisor))).basis  # such as "dry", or "yr"
            is_a_time = bool(rest) and parse_unit(rest).dimension == "time"
            others = [*divisors[:position], *([rest] if is_a_time else []), *divisors[position + 1 :]]
            return "/".join([amount, *others]) + (f" {rest}" if rest and not is_a_time else ""), ground
    return units, None


def _spelled_out(text: str) -> str:
    return re.sub(r"(?i)\bacres\b", "acre", re.sub(r"(?i)\bhectares?\b", "ha", text))


def _square_metres(text: str) -> float | None:
    """The size of an area such as "ha" or "100 m2", or None if the text is not one.

    >>> _square_metres("0.4 ha"), _square_metres("km2"), _square_metres("kg")
    (4000.0, 1000000.0, None)
    """
    found = re.fullmatch(r"\s*(\d*\.?\d+(?:[eE][-+]?\d+)?)?\s*(\D.*)", _spelled_out(text))
    if found and found[2].strip() in ("ft2", "ft²", "sq ft"):
        return float(found[1] or 1) * parse_unit("ft").factor ** 2
    if not found or (unit := parse_unit(found[2])).dimension != "area":
        return None
    return float(found[1] or 1) * unit.factor


def _ground_of_a_value(per: Any, square_metres: float | None) -> float:
    """In the square of the survey's unit of length."""
    size = float(per) if isinstance(per, Real) and not isinstance(per, bool) else math.nan
    if isinstance(per, str) and (ground := _square_metres(per)):
        if square_metres is None:
            raise InputError(
                f"The coordinates have no known unit, so '{per}' cannot be set against them. Give their coordinate "
                "system, or give the ground of one value as a bare number in their units squared.",
                "per",
            )
        size = ground / square_metres
    elif isinstance(per, str) and re.fullmatch(r"\s*\d*\.?\d+(?:[eE][-+]?\d+)?\s*", per):
        size = float(per)
    if not 0 < size < math.inf:
        raise InputError(f"The ground of one value cannot be '{per}'. Give an area, such as 0.4 ha or 25 m2.", "per")
    return size

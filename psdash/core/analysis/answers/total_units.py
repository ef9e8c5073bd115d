"""What the mean times the area comes to, in units that mean something."""

import math
import re
import unicodedata
from numbers import Real
from typing import Any, NamedTuple

from psdash.core.data.measures import Unit, parse_unit
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.units import length_unit

QUANTITY = re.compile(r"\s*(\d*\.?\d+(?:[eE][-+]?\d+)?)?\s*(\D.*)?")
# By dimension, the unit of a total, and its size in the base unit.
AMOUNTS = {"mass": ("kg", 1e3), "activity": ("Bq", 1), "amount": ("mol", 1), "charge": ("eq", 1), "volume": ("m³", 1)}
# In g/cm³. Nothing is denser, so a larger bare number was meant in kg/m³.
DENSEST = 23


class TotalUnits(NamedTuple):
    """A total in `units` is `factor` times the mean times the area, in the square of the survey's unit of length."""

    factor: float
    units: str


def needs_a_depth(survey: Survey) -> bool:
    """Whether its values are concentrations."""
    return parse_unit(survey.units or "").dimension.endswith(("/mass", "/volume"))


def needs_a_density(survey: Survey) -> bool:
    return parse_unit(survey.units or "").dimension.endswith("/mass")


def total_units(survey: Survey, per: Any = None, depth: Any = None, bulk_density: Any = None) -> TotalUnits:
    amount, ground = _amount_and_ground(survey.units or "")
    if per not in (None, "") and (ground or needs_a_depth(survey)):
        what = "already per area" if ground else "concentrations, which do not add up"
        raise InputError(f"Values in {survey.units} are {what}. Leave out the ground of one value.", "per")
    if needs_a_depth(survey):
        return _of_a_concentration(survey, depth, bulk_density)
    if depth is not None or bulk_density is not None:
        raise InputError("A depth and a bulk density are for concentrations. Give the values' units, such as mg/kg.")
    if per not in (None, ""):
        return TotalUnits(1 / _ground_of_a_value(per, survey), survey.units or "")
    if ground:
        return TotalUnits(_square_metres_in_a_unit(survey, str(survey.units)) / ground, amount)
    if survey.crs and survey.units in ("mm", "cm", "in"):  # metres and feet are as often heights, which have no sum
        return TotalUnits(_square_metres_in_a_unit(survey, survey.units) * parse_unit(survey.units).factor, "m³")
    return TotalUnits(1.0, f"{survey.units or survey.quantity} × {length_unit(survey.crs) or 'units'}²")


def _of_a_concentration(survey: Survey, depth: Any, bulk_density: Any) -> TotalUnits:
    unit, by_mass = parse_unit(survey.units or ""), needs_a_density(survey)
    if depth is None or (by_mass and bulk_density is None):
        wanted = 'depth and bulk density of the ground, as in depth="30 cm", bulk_density="1.3 g/cm3"'
        wanted = wanted if by_mass else 'depth of the water or air, as in depth="2 m"'
        raise InputError(f"Values in {survey.units} are concentrations. For a total, give the {wanted}.", "depth")
    if bulk_density is not None and not by_mass:
        raise InputError(f"Values in {survey.units} are per volume. Leave out the bulk density.", "bulk_density")
    medium = _square_metres_in_a_unit(survey, "a depth") * _size(depth, parse_unit("m"), "depth", "30 cm")
    if by_mass:
        medium *= _size(
            bulk_density, usual := parse_unit("g/cm3"), "bulk_density", "1300 kg/m3", DENSEST * usual.factor
        )
    name, size = AMOUNTS.get(unit.dimension.partition("/")[0], (unit.symbol.partition("/")[0], None))
    factor = unit.factor / (size or parse_unit(name).factor)
    return TotalUnits(medium * factor, f"{name} {unit.basis}" if unit.basis.startswith("as ") else name)


def _size(given: Any, usual: Unit, option: str, example: str, most: float = math.inf) -> float:
    """In base units. A bare number is in the `usual` unit."""
    text = str(given).replace(",", ".") if isinstance(given, str | Real) else ""
    found = QUANTITY.fullmatch(text)
    unit = parse_unit(found[2]) if found and found[2] else usual
    if not (found and found[1] and unit.dimension == usual.dimension and 0 < float(found[1]) * unit.factor < most):
        words = option.replace("_", " ")
        raise InputError(f"The {words} cannot be '{given}'. Give a number in {usual}, or one like {example}.", option)
    return float(found[1]) * unit.factor


def _square_metres_in_a_unit(survey: Survey, wanting: str) -> float:
    if survey.crs is None:
        raise InputError(
            f"The coordinates have no known unit, so '{wanting}' cannot be set against them. Give their coordinate "
            "system, or put the unit in their columns' names, as in 'x (m)'.",
            "crs",
        )
    return float(survey.crs.axis_info[0].unit_conversion_factor ** 2)


def _amount_and_ground(units: str) -> tuple[str, float | None]:
    """Units without the area that they are per, and that area in square metres, if there is one.

    >>> [_amount_and_ground(each) for each in ("kg N/ha/yr", "kg ha-1 yr-1", "g/m2 dry", "kg/ha yr")]
    [('kg N/yr', 10000.0), ('kg/yr', 10000.0), ('g dry', 1.0), ('kg/yr', 10000.0)]
    """
    text = unicodedata.normalize("NFKC", units).replace("−", "-").replace(" per ", "/")
    text = re.sub(r"[ .·]+([a-z]+)\^?-(?:1|(2))", r"/\1\2", text)
    amount, *divisors = (part.strip() for part in text.split("/"))
    for position, divisor in enumerate(divisors):
        if ground := square_metres(divisor):
            rest = parse_unit(divisor.lstrip("0123456789. ")).basis  # such as "dry", or "yr"
            is_a_time = bool(rest) and parse_unit(rest).dimension == "time"
            others = [*divisors[:position], *([rest] if is_a_time else []), *divisors[position + 1 :]]
            return "/".join([amount, *others]) + (f" {rest}" if rest and not is_a_time else ""), ground
    return units, None


def ground_behind(units: str) -> float | None:
    """The square metres that some units are per, if they are per area."""
    return _amount_and_ground(units)[1]


def square_metres(text: str) -> float | None:
    """The size of an area such as "ha" or "100 m2", or None if the text is not one.

    >>> square_metres("0.4 ha"), square_metres("km2"), square_metres("kg")
    (4000.0, 1000000.0, None)
    """
    found = QUANTITY.fullmatch(text)
    if not (found and found[2]) or (unit := parse_unit(found[2])).dimension != "area":
        return None
    return float(found[1] or 1) * unit.factor


def _ground_of_a_value(per: Any, survey: Survey) -> float:
    """In the square of the survey's unit of length."""
    size = float(per) if isinstance(per, Real) and not isinstance(per, bool) else math.nan
    if isinstance(per, str) and (ground := square_metres(per)):
        size = ground / _square_metres_in_a_unit(survey, per)
    elif isinstance(per, str) and (found := QUANTITY.fullmatch(per)) and found[1] and not found[2]:
        size = float(per)
    if not 0 < size < math.inf:
        raise InputError(f"The ground of one value cannot be '{per}'. Give an area, such as 0.4 ha or 25 m2.", "per")
    return size

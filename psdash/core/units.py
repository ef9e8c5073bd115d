"""Numbers, lengths and areas as people read them."""

import math

from pyproj import CRS

SHORT_UNITS = {"metre": "m", "kilometre": "km", "foot": "ft", "US survey foot": "ft"}
MOST_INFORMATIVE_FACTOR = 1e6


def number_text(number: float, digits: int = 3, resolution: float | None = None) -> str:
    """A number to `digits` significant digits, or more where that is needed to show differences of `resolution`.

    >>> [number_text(number) for number in (4.7172, 29564.2, 0.0421, 2.1e-8)]
    ['4.72', '29,564', '0.0421', '2.10e-08']
    >>> number_text(1013.254, resolution=0.3)
    '1,013.25'
    """
    if not math.isfinite(number):
        return "–" if math.isnan(number) else "infinity" if number > 0 else "-infinity"
    if number == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(number)))
    if resolution and 0 < resolution < abs(number):
        digits = max(digits, min(10, magnitude - math.floor(math.log10(resolution)) + 2))
    if -5 < magnitude < 9:
        return f"{number:,.{max(0, digits - 1 - magnitude)}f}"
    return f"{number:.{digits - 1}e}"


def interval_text(lower: float, upper: float, resolution: float | None = None) -> str:
    """An interval. One whose ends differ by many orders of magnitude says only that nothing is known.

    >>> interval_text(0.3312, 17.68), interval_text(3.41e-21, 3.778132659e18)
    ('0.331 to 17.7', 'not determined')
    """
    if lower > 0 and upper > MOST_INFORMATIVE_FACTOR * lower:
        return "not determined"
    least = None if resolution is None else max(resolution, (upper - lower) / 100)
    return f"{number_text(lower, resolution=least)} to {number_text(upper, resolution=least)}"


def chance_text(chance: float) -> str:
    """
    >>> [chance_text(chance) for chance in (0.724, 0.002, 0.999)]
    ['72%', 'under 1%', 'over 99%']
    """
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def p_value_text(p_value: float) -> str:
    """
    >>> p_value_text(0.0312), p_value_text(1e-7)
    ('p = 0.031', 'p < 0.001')
    """
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def length_unit(crs: CRS | None) -> str | None:
    if crs is None:
        return None
    name = crs.axis_info[0].unit_name
    return SHORT_UNITS.get(name, name)


def length_text(length: float, crs: CRS | None) -> str:
    unit = length_unit(crs) or "units"
    if unit == "m" and length >= 1000:
        length, unit = length / 1000, "km"
    return f"{number_text(length)} {unit}"


def duration_text(seconds: float) -> str:
    """
    >>> [duration_text(seconds) for seconds in (0.2, 23, 200, 9000)]
    ['1 s', '25 s', '3 min', '2.5 h']
    """
    if seconds < 90:
        return f"{max(1, round(seconds)) if seconds < 15 else 5 * round(seconds / 5)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def area_text(area: float, crs: CRS | None) -> str:
    unit = length_unit(crs) or "units"
    if unit == "m" and area >= 1e5:
        area, unit = area / 1e6, "km"
    return f"{number_text(area)} {unit}²"

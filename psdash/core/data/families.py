"""The families that values can follow: what each takes, and its link. `model.responses` has their distributions.

Outside the Gaussian family a survey holds each value per unit of its effort, so that values and maps share their units.
"""

import re
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from psdash.core.arrays import Array
from psdash.core.data.measures import parse_unit
from psdash.core.errors import require_known

GAUSSIAN, POISSON, NEGATIVE_BINOMIAL, GAMMA, TWEEDIE = "gaussian", "poisson", "negative-binomial", "gamma", "tweedie"
BINOMIAL, PRESENCE, TWO_PART = "binomial", "presence", "two-part"
# The column of a survey's table that has the effort or the trials.
EFFORT = "effort"
# Of the positive amounts. Half of the amount at this quantile is what half a count is to counts.
SMALL_AMOUNT = 0.2


class ValueFamily(NamedTuple):
    """`exposure` is the argument of `read_survey` that says how much was examined: "effort" or "trials"."""

    name: str
    label: str
    suits: str
    link: str | None = None
    exposure: str | None = None
    is_whole: bool = False
    takes_zero: bool = True


VALUE_FAMILIES = {
    family.name: family
    for family in (
        ValueFamily(GAUSSIAN, "Gaussian", "measurements"),
        ValueFamily(POISSON, "Poisson", "counts", "log", "effort", is_whole=True),
        ValueFamily(NEGATIVE_BINOMIAL, "negative binomial", "clumped counts", "log", "effort", is_whole=True),
        ValueFamily(BINOMIAL, "binomial", "positives among those examined", "logit", "trials", is_whole=True),
        ValueFamily(PRESENCE, "presence", "found or not", "logit", is_whole=True),
        ValueFamily(GAMMA, "Gamma", "amounts above zero", "log", "effort", takes_zero=False),
        ValueFamily(TWEEDIE, "Tweedie", "amounts with zeros", "log", "effort"),
        ValueFamily(TWO_PART, "two-part", "found or not, then the amount", "log", "effort"),
    )
}
# Each of these takes just the same values as its alternative.
ALTERNATIVES = {POISSON: NEGATIVE_BINOMIAL, NEGATIVE_BINOMIAL: POISSON, TWEEDIE: TWO_PART, TWO_PART: TWEEDIE}


def checked_family(name: str | None, *also: str) -> str:
    require_known("family", name or GAUSSIAN, [*VALUE_FAMILIES, *also], "family")
    return name or GAUSSIAN


def empirical_link(family: ValueFamily, rates: Array, efforts: Array) -> Array:
    """The rates on the link's scale, where a zero is finite. They serve exploring and starting, and never a likelihood.

    Each row borrows a little from the survey's pooled rate. So a zero after much effort is low, and one after little
    effort, which says next to nothing, is near the average.
    """
    amounts = rates * efforts
    pooled = amounts.sum() / efforts.sum()
    if family.link == "logit":
        return logit((amounts + pooled) / (efforts + 1))
    if not family.takes_zero:
        return np.log(rates)
    borrowed = 0.5 if family.is_whole else 0.5 * np.quantile(amounts[amounts > 0], SMALL_AMOUNT)
    return np.log((amounts + borrowed) / (efforts + borrowed / pooled))


def rate_units(family: ValueFamily, units: str | None, value: str, effort: str | None) -> str | None:
    """The units of a value per unit of effort, if the file says those of either.

    >>> rate_units(VALUE_FAMILIES[TWEEDIE], "kg", "catch", "swept (km2)")
    'kg/km²'
    """
    if family.link == "logit":
        return None
    if effort is None or not (units or _effort_unit(effort)):
        return units
    return f"{units or value}/{_effort_unit(effort) or effort}"


def amount_units(units: str | None, value: str, effort: str) -> str | None:
    """The reverse of `rate_units`."""
    of_amounts = units and units.removesuffix(f"/{_effort_unit(effort) or effort}")
    return None if of_amounts == value else of_amounts


def comparable_rate(units: str | None, value: str, effort: str) -> str:
    """The units of a rate in a form that converts, from the names of its two columns where the survey has none.

    >>> comparable_rate(None, "catch_kg", "Hours"), comparable_rate("kg/hooks 2021", "catch", "hooks 2021")
    ('kg/h', 'kg/hooks')
    """
    amount, per = (re.findall(r"[^\W\d_]+", name.lower()) or [name] for name in (value, effort))
    mass = str(parse_unit(amount[-1])) if parse_unit(amount[-1]).dimension == "mass" else "each"
    time = next((str(unit) for unit in map(parse_unit, per) if unit.dimension == "time"), " ".join(per))
    return f"{amount_units(units, value, effort) or mass}/{_effort_unit(effort) or time}"


def _effort_unit(name: str) -> str | None:
    """The area, time or length at the end of a column's name. Unlike a value's units, these are seldom ratios.

    >>> [_effort_unit(name) for name in ("swept (km2)", "area_ha", "soak [h]", "hooks")]
    ['km²', 'ha', 'h', None]
    """
    ending = re.search(r"[(\[]([^()\[\]]+)[)\]]$|[ _.]([^ _.()\[\]]+)$", name)
    unit = parse_unit(ending[1] or ending[2]) if ending else None
    return str(unit) if unit and unit.dimension in ("area", "time", "length", "volume") else None

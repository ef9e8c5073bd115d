"""Two fits brought onto one plane, into one unit, and over the ground that they share."""

import re
from dataclasses import dataclass
from typing import Any

import shapely

from psdash.core.analysis.answers.likeness import YEAR, are_alike, are_different_substances, is_later, year_in
from psdash.core.arrays import Array
from psdash.core.data.families import BINOMIAL, EFFORT, comparable_rate
from psdash.core.data.geometry.coordinates import reproject
from psdash.core.data.geometry.outlines import repaired
from psdash.core.data.measures import parse_unit
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.posterior.fit import Fit

# Regions that share at least this much of each are as good as one.
THE_SAME = 0.995


@dataclass(frozen=True, eq=False)
class Pair:
    """`region` is the shared ground, on the later survey's plane."""

    before: Fit
    after: Fit
    region: shapely.Geometry
    notes: list[str]

    def on_the_earlier_plane(self, places: Array) -> Array:
        return _moved(places, self.after.survey, self.before.survey)

    def in_later_units(self, values: Any) -> Any:
        earlier, later = _units_of(self.before.survey), _units_of(self.after.survey)
        return parse_unit(earlier).convert(values, parse_unit(later)) if earlier and later else values

    @property
    def unit_factor(self) -> float:
        return float(self.in_later_units(1.0) - self.in_later_units(0.0))

    @property
    def has_no_true_zero(self) -> bool:
        """Whether a ratio of two means would say nothing, as for degrees Celsius or anomalies."""
        is_signed = min(fit.survey.table["value"].min() for fit in (self.before, self.after)) < 0
        return bool(is_signed) or self.after.survey.units in ("°C", "°F", "pH", "dB")


def paired(before: Fit, after: Fit) -> Pair:
    earlier, later = before.survey, after.survey
    if are_different_substances(earlier.quantity, later.quantity):
        raise InputError(
            f"The earlier fit is of '{earlier.quantity}' and the later of '{later.quantity}', so there is no change to "
            "give. Compare two surveys of one quantity; or, if they are, give both one name (quantity=)."
        )
    notes = _unit_notes(earlier, later)
    if earlier.is_on_the_globe != later.is_on_the_globe:
        notes.append("Only one survey has a known coordinate system. The other was taken to be in the same one.")
    moved = shapely.transform(
        earlier.region.segmentize(earlier.region.length / 400), lambda xy: _moved(xy, earlier, later)
    )
    shared = repaired(repaired(moved) & later.region)
    if not shared.area > 0:
        raise InputError("The two regions do not overlap. Check their coordinate systems, or give both one boundary.")
    shares = shared.area / moved.area, shared.area / later.region.area
    if min(shares) < THE_SAME:
        notes.append(
            f"The regions differ, so the change is over the ground that they share: {shares[0]:.0%} of the earlier "
            f"region and {shares[1]:.0%} of the later."
        )
    if earlier.measurements_digest == later.measurements_digest:
        notes.append("Both fits are of the same measurements, so any difference is between the models, and no change.")
    elif not are_alike(earlier.quantity, later.quantity):
        notes.append(f"The earlier fit is of '{earlier.quantity}' and the later of '{later.quantity}'.")
    return Pair(before, after, later.region if shares[1] > 1 - 1e-6 else shared, notes)


def require_in_order(earlier: Survey, later: Survey) -> None:
    first, second = (year_in(each.label, each.scope, each.value_name, each.name) for each in (earlier, later))
    if is_later(first, second):
        raise InputError(f"This survey is of {second}, so it has no change since {first}. Ask it of the later fit.")


def names_of_two(earlier: Survey, later: Survey) -> tuple[str, str]:
    """What tells two surveys apart: their labels, their rows of a long table, or the years in their names."""
    for name in ("label", "scope"):
        first, second = getattr(earlier, name), getattr(later, name)
        if first and second and first != second:
            return first, second
    for name in ("value_name", "name"):
        years = [re.findall(YEAR, getattr(each, name)) for each in (earlier, later)]
        if [*map(len, years)] == [1, 1] and years[0] != years[1]:
            return years[0][0], years[1][0]
    return "the earlier survey", "the later"


def _moved(places: Array, source: Survey, target: Survey) -> Array:
    return reproject(places, source.crs, target.crs) if source.is_on_the_globe and target.is_on_the_globe else places


def _units_of(survey: Survey) -> str | None:
    if survey.has_efforts and survey.family != BINOMIAL:
        return comparable_rate(survey.units, survey.value_name, survey.columns[EFFORT])
    return survey.units


def _unit_notes(earlier: Survey, later: Survey) -> list[str]:
    """Refuses two surveys that cannot be brought into one unit."""
    first, second = _units_of(earlier), _units_of(later)
    if (
        earlier.has_efforts != later.has_efforts
        and not (first and second)
        and later.family != BINOMIAL != earlier.family
    ):
        raise InputError("Only one survey is per unit of effort. Give both their effort, or neither (effort='none').")
    if not (first and second):
        known = first or second
        return [f"Only one survey has units. The other was taken to be in {known} too."] if known else []
    was, now = parse_unit(first), parse_unit(second)
    if not was.converts_to(now):
        way_out = "put the units in the efforts' names" if later.has_efforts else "correct their units"
        raise InputError(
            f"The earlier survey is in {first} and the later in {second}, which do not convert. Compare two surveys "
            f"of one quantity, or {way_out}."
        )
    if bool(was.basis) != bool(now.basis) and (was.basis or now.basis).startswith("as "):
        raise InputError(
            f"The earlier survey is in {first} and the later in {second}. Only one says what is weighed, and that can "
            f"change a value several times over. If both are {was.basis or now.basis}, give the other those units too."
        )
    if (was.factor, was.offset) != (now.factor, now.offset):
        return [f"The earlier survey was converted from {first} to {second}.".replace(" each/", " amounts per ")]
    return [] if was.basis == now.basis else [f"Values in {first} and in {second} were taken to be alike."]

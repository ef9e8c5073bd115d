"""Measurements at chosen places, and the region that the places were chosen from."""

import hashlib
import html
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS
from shapely import MultiPolygon, Polygon

from psdash.core.arrays import Array
from psdash.core.data.covariates.covariate_set import NO_COVARIATES, Covariates
from psdash.core.data.families import BINOMIAL, EFFORT, GAUSSIAN, PRESENCE, VALUE_FAMILIES, ValueFamily, empirical_link
from psdash.core.data.geometry.containment import distances_outside
from psdash.core.data.geometry.coordinates import LONGITUDE_LATITUDE, reproject
from psdash.core.data.geometry.distinct import as_complex, count_places
from psdash.core.data.geometry.true_sizes import true_areas
from psdash.core.data.measures import split_name
from psdash.core.data.scales.box_cox import BOX_COX
from psdash.core.data.scales.censored import CensoredValues
from psdash.core.data.scales.table import estimated, transform_of
from psdash.core.data.site_choice import UNKNOWN
from psdash.core.data.sites import Sites, group_by_site
from psdash.core.data.transforms import Transform
from psdash.core.errors import InputError, counted
from psdash.core.findings import Finding
from psdash.core.units import area_text

FEWEST_SITES = 10
# The columns of a table that are no covariate.
OWN_COLUMNS = ("x", "y", "value", "designed")


class Step(NamedTuple):
    """A call to one of psdash's functions that went into a survey, with files given by name."""

    function: str
    arguments: dict[str, Any]
    gives: str  # the fingerprint of its result


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """Measurements and the region that their places were chosen from, made by `read_survey` or `simulate`.

    `table` has the rows in use: planar `x` and `y`, `value` as measured, and the variables of the mean's
    `covariates`. `region` is in the same coordinates, and `crs` names them (None where they are local).
    `source_crs` is the system that the points came in, and `columns` maps x, y and value to their names there.

    In a mixed survey, a column `designed` marks the rows whose places say nothing of the values. `others` holds
    surveys of other fields, by label, and then `label` is this one's.

    If it `has_outside_sites`, those beyond the region inform the field as designed ones do.

    `findings` has a `Finding` for each of the `notes`.

    `sites_chosen` is what the analyst knows of how the other rows were placed, which `robust` makes use of.

    `units` are those of the values. `where` has the conditions that chose the rows of a long table, `analyte` is what
    they measure if a column names that, and `scope` words the other conditions. `called` is any other name for
    headlines. `limits` has a row for each of `table`'s, if the file gives any limit: the `limit`, and whether the value
    was `below` or `above` it.

    `transform_parameters` are what "box-cox" or "normal-score" estimated from the values: the `power`, and the knots.

    Under a `family` other than "gaussian", `transform` is its link. Any effort or trials are in the table's column
    `effort`, and `value` is then per unit of that: a rate, or a share. `is_censored` says that a fit takes the values
    that `limits` marks to lie anywhere beyond their limits. The table still has half the limit for them, to show.

    If it `is_modelled_as_suggested`, nobody chose its transform or its family, and a fit may try another.

    `origins` has the file's `row` and any `site` name of the table's first rows, and `unused_places` has the sites that
    were left out. They are for display, and are not saved.

    `recipe` has the calls that make it again. It is empty if anything came from memory and not from a file.
    """

    table: pd.DataFrame
    region: Polygon | MultiPolygon
    transform: str | None = None
    crs: CRS | None = None
    source_crs: CRS | None = None
    columns: dict[str, str] = field(default_factory=lambda: {"x": "x", "y": "y", "value": "value"})
    findings: list[Finding] = field(default_factory=list)
    name: str = "survey"
    label: str | None = None
    others: dict[str, pd.DataFrame] = field(default_factory=dict)
    recipe: tuple[Step, ...] = ()
    covariates: Covariates = NO_COVARIATES
    sites_chosen: str = UNKNOWN
    units: str | None = None
    where: dict[str, Any] = field(default_factory=dict)
    analyte: str | None = None
    scope: str = ""
    limits: pd.DataFrame | None = None
    transform_parameters: dict[str, Any] = field(default_factory=dict)
    family: str = GAUSSIAN
    is_censored: bool = False
    has_outside_sites: bool = False
    is_modelled_as_suggested: bool = False
    called: str | None = None
    origins: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)
    unused_places: Array = field(default_factory=lambda: np.empty((0, 2)), compare=False)

    def __post_init__(self) -> None:
        # They are kept and not derived, so that a fold of a cross-validation stays on the whole survey's scale.
        if self.transform and not self.transform_parameters:
            has_own_power = self.transform == BOX_COX and self.is_censored and self.all_values.min() > 0
            found = (
                {"power": self.censored_values.power()} if has_own_power else estimated(self.transform, self.all_values)
            )
            object.__setattr__(self, "transform_parameters", found)

    @property
    def notes(self) -> list[str]:
        """Everything that was guessed, dropped or changed, in words. What may change the answer starts "Warning"."""
        return [str(each) for each in self.findings]

    @property
    def censored_values(self) -> CensoredValues:
        assert self.limits is not None, "no row has a limit"
        return CensoredValues.of(self.table["value"].to_numpy(float), self.limits)

    @cached_property
    def known_range(self) -> tuple[float, float]:
        """The values between which it can tell results apart, despite any censoring."""
        return self.censored_values.known_range() if self.is_censored else (-np.inf, np.inf)

    def values_within(self, ends: tuple[float, float]) -> Array:
        """The values, with those beyond a limit or beyond these ends put at the ends."""
        values = self.table["value"].to_numpy(float)
        if self.is_censored:
            sides = self.censored_values.sides
            values = np.select([sides < 0, sides > 0], ends, values)
        return np.clip(values, *ends)

    @property
    def chosen_transform(self) -> str | None:
        """The transform that the values themselves go through. A link acts only on their mean."""
        return None if self.has_link else self.transform

    @property
    def modelled_as(self) -> str:
        """How the values are modelled, in a few words, or nothing for plain Gaussian values."""
        if self.has_link:
            return f"{self.value_family.label} family"
        return ", ".join([f"{self.transform} scale"] * bool(self.transform) + ["censored"] * self.is_censored)

    @property
    def value_family(self) -> ValueFamily:
        return VALUE_FAMILIES[self.family]

    @property
    def has_link(self) -> bool:
        """Whether its family is one of counts, shares or amounts, whose mean is modelled through a link."""
        return self.family != GAUSSIAN

    @property
    def is_gaussian(self) -> bool:
        """Whether every value is the signal plus normal noise, and is known exactly."""
        return not (self.has_link or self.is_censored)

    @property
    def efforts(self) -> Array:
        """Each row's effort or number of trials, which is 1 if none was given."""
        return self.table[EFFORT].to_numpy(float) if self.has_efforts else np.ones(len(self.table))

    @property
    def has_efforts(self) -> bool:
        return self.has_link and EFFORT in self.columns

    @property
    def all_values(self) -> Array:
        """The measured values, with those of any other surveys."""
        return np.concatenate([table["value"].to_numpy(float) for table in (self.table, *self.others.values())])

    @property
    def value_name(self) -> str:
        return self.columns["value"]

    @property
    def quantity(self) -> str:
        """What was measured: what it is `called`, or the analyte, or the value's column without its units."""
        if self.called:
            return self.called
        name = self.analyte or self.value_name
        name = split_name(name)[0] if self.units else name
        if self.family == PRESENCE or (self.family == BINOMIAL and not self.has_efforts):
            return f"chance of {name}"
        if self.family == BINOMIAL:
            return f"{name} / {self.columns[EFFORT]}"
        if self.has_efforts:
            return f"{name} rate" if self.units else f"{name} / {self.columns[EFFORT]}"
        return name

    @property
    def subject(self) -> str:
        """The quantity, and which rows or which survey of it, as in "Lead (2021)"."""
        which = ", ".join(filter(None, [self.scope, self.label if self.others else None]))
        return f"{self.quantity} ({which})" if which else self.quantity

    @property
    def value_label(self) -> str:
        """The quantity and its units, as in "Lead (mg/kg)"."""
        return self.labelled(self.quantity)

    @property
    def described(self) -> dict[str, str]:
        """The `quantity` and the `value_units`, where the value's name does not say them, for a file's attributes."""
        known = {"quantity": self.subject if self.subject != self.value_name else None, "value_units": self.units}
        return {name: text for name, text in known.items() if text}

    def labelled(self, text: str) -> str:
        """The title of an axis or a box for measured values, with their units."""
        return f"{text} ({self.units})" if self.units else text

    def with_units(self, number: str) -> str:
        return f"{number} {self.units}" if self.units else number

    def rows_at(self, rows: Array) -> "Survey":
        """A survey of some rows alone, by position or by a mask. No recipe makes it."""
        limits = None if self.limits is None else self.limits.iloc[rows].reset_index(drop=True)
        table, origins = (
            each.iloc[rows].reset_index(drop=True)
            for each in (self.table, self.origins.reindex(range(len(self.table))))
        )
        return replace(self, table=table, limits=limits, origins=origins, recipe=())

    @cached_property
    def model_scale(self) -> Transform:
        return transform_of(self.transform, self.transform_parameters, self.all_values)

    @cached_property
    def model_values(self) -> Array:
        """The values on the model's scale. Unless it `is_gaussian` they are rough, and no likelihood uses them."""
        values = self.table["value"].to_numpy(float)
        if self.has_link:
            return empirical_link(self.value_family, values, self.efforts)
        return self.model_scale.at_places(values, self.places)

    @property
    def places(self) -> Array:
        """The x and y of each row, as (n, 2)."""
        return np.array([self.table["x"], self.table["y"]], float).T

    @cached_property
    def sites(self) -> Sites:
        """The distinct places, with their values on the model's scale."""
        sites = group_by_site(self.places, self.model_values)
        if not self.covariates:
            return sites
        return sites._replace(covariates=self.covariates, columns=self.covariates.design(self.site_targets))

    @cached_property
    def site_targets(self) -> Array:
        """The places of `sites`, with their own covariates."""
        first = np.unique(self.site_of_rows, return_index=True)[1]
        return self.covariates.targets(self.places[first], self.table.iloc[first])

    @cached_property
    def open_ground(self) -> Polygon | MultiPolygon:
        """The part of the region where sites could have been put."""
        closed = self.covariates.no_sampling
        return self.region if closed is None else self.region.difference(closed)

    @cached_property
    def site_of_rows(self) -> Array:
        """Each row's position in `sites`."""
        return np.unique(as_complex(self.places), return_inverse=True)[1]

    @cached_property
    def preferential(self) -> Array:
        """Whether each of `sites` is part of the point pattern, as it is if it lies in the region and any row there
        was not designed."""
        chosen = ~self.table["designed"].to_numpy(bool) if "designed" in self.table else np.ones(len(self.table))
        is_chosen = np.bincount(self.site_of_rows, chosen) > 0
        return (
            is_chosen & (distances_outside(self.region, self.sites.places) == 0)
            if self.has_outside_sites
            else is_chosen
        )

    @cached_property
    def pattern(self) -> Array:
        """The places that may have been chosen for their values."""
        return self.sites.places[self.preferential]

    @property
    def n_preferential(self) -> int:
        return len(self.pattern)

    def true_areas(self, parts: Any) -> Any:
        """The size on the ground of a polygon on its plane, or of several, in the square of the plane's unit."""
        return true_areas(parts, self.region, self.crs)

    @cached_property
    def area(self) -> float:
        """The region's size on the ground."""
        return float(self.true_areas(self.region))

    @property
    def even_intensity(self) -> float:
        """The preferential sites per unit area, if they were spread evenly."""
        return self.n_preferential / self.region.area

    @cached_property
    def n_sites(self) -> int:
        return count_places(self.places)

    @property
    def is_on_the_globe(self) -> bool:
        """Whether its places have a known longitude and latitude."""
        return self.crs is not None and self.crs.is_projected

    @property
    def came_in_degrees(self) -> bool:
        return self.source_crs is not None and self.source_crs.is_geographic

    @property
    def was_reprojected(self) -> bool:
        """Whether its plane is other than the system that the points came in."""
        return self.source_crs is not None and self.source_crs != self.crs

    @property
    def degrees(self) -> CRS:
        """The system that longitude and latitude are taken to be in: the points' own, or else WGS 84."""
        return self.source_crs if self.source_crs and self.came_in_degrees else LONGITUDE_LATITUDE

    def place_text(self, x: float, y: float, digits: int = 7) -> str:
        """A place in the coordinates of the user's file, so that they can find its row."""
        x, y = reproject(np.array([[x, y]]), self.crs, self.source_crs)[0]
        return "({:.7g}, {:.7g})".format(*(float(f"{each:.{digits}g}") for each in (x, y)))

    @property
    def crs_label(self) -> str:
        if self.crs is None or not self.is_on_the_globe:
            return "local"
        authority = self.crs.to_authority(min_confidence=100)
        return ":".join(authority) if authority else self.crs.to_string()

    @cached_property
    def fingerprint(self) -> str:
        """A digest that is equal for two surveys whose fits describe the same thing.

        Users' scripts hold it, so it must not change.
        """
        digest = hashlib.sha256(ascii((self.transform, list(self.others), list(self.table))).encode())
        labelled = [term.variable for term in self.covariates.mean if term.levels]
        digest.update(self.table.drop(columns=labelled).to_numpy(float).tobytes())
        digest.update(self.region.wkb + self.covariates.identity())
        for name in labelled:
            digest.update(ascii(self.table[name].tolist()).encode())
        if self.transform_parameters:
            digest.update(ascii(self.transform_parameters["power"]).encode())
        if self.has_link:
            digest.update(self.family.encode())
        if self.is_censored and self.limits is not None:
            digest.update(np.nan_to_num(self.limits.to_numpy(float)).tobytes())
        return digest.hexdigest()

    @cached_property
    def measurements_digest(self) -> str:
        """A digest that is equal for two surveys of the same values and region, however they are modelled."""
        rows = self.table[["x", "y", "value"]].to_numpy(float)
        return hashlib.sha256(rows.tobytes() + self.region.wkb).hexdigest()

    def same_as(self, other: "Survey") -> bool:
        return self.fingerprint == other.fingerprint

    def __repr__(self) -> str:
        scale = f", {self.modelled_as}" if self.modelled_as else ""
        measurements = counted(len(self.table), "measurement")
        details = ", ".join(filter(None, [self.scope, self.units]))
        what = f"'{self.quantity}' ({details})" if details else f"'{self.quantity}'"
        return f"<Survey: {measurements} of {what} at {counted(self.n_sites, 'site')}{scale}>"

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        figures = self.table.describe().loc[["min", "mean", "max"]].to_html(float_format="{:.7g}".format)
        ground = f"Region: {area_text(self.area, self.crs)}, coordinate system {self.crs_label}"
        return f"<p><b>{html.escape(repr(self)[1:-1])}</b><br>{html.escape(ground)}</p>{figures}<ul>{notes}</ul>"


def require_survey(survey: Any) -> Survey:
    if not isinstance(survey, Survey):
        raise InputError(f"This needs a Survey, not a {type(survey).__name__}. Make one with psdash.read_survey.")
    return survey

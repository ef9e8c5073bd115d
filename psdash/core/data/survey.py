"""Measurements at chosen places, and the region that the places were chosen from."""

import html
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.families import EFFORT, empirical_link
from psdash.core.data.geometry.containment import distances_outside
from psdash.core.data.geometry.distinct import count_places, distinct_places
from psdash.core.data.locations import Locations
from psdash.core.data.scales.box_cox import BOX_COX
from psdash.core.data.scales.censored import CensoredValues
from psdash.core.data.scales.table import estimated, transform_of
from psdash.core.data.sites import Sites, group_by_site
from psdash.core.data.survey_parts.digests import SurveyDigests
from psdash.core.data.survey_parts.ground import SurveyGround
from psdash.core.data.survey_parts.wording import SurveyWording
from psdash.core.data.transforms import Transform
from psdash.core.errors import InputError, counted
from psdash.core.units import area_text

FEWEST_SITES = 10
# The columns of a table that are no covariate.
OWN_COLUMNS = ("x", "y", "value", "designed")


@dataclass(frozen=True, eq=False, repr=False)
class Survey(SurveyWording, SurveyGround, SurveyDigests):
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

    def __post_init__(self) -> None:
        # They are kept and not derived, so that a fold of a cross-validation stays on the whole survey's scale.
        if self.transform and not self.transform_parameters:
            has_own_power = self.transform == BOX_COX and self.is_censored and self.all_values.min() > 0
            found = (
                {"power": self.censored_values.power()} if has_own_power else estimated(self.transform, self.all_values)
            )
            object.__setattr__(self, "transform_parameters", found)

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
    def efforts(self) -> Array:
        """Each row's effort or number of trials, which is 1 if none was given."""
        return self.table[EFFORT].to_numpy(float) if self.has_efforts else np.ones(len(self.table))

    @property
    def all_values(self) -> Array:
        """The measured values, with those of any other surveys."""
        return np.concatenate([table["value"].to_numpy(float) for table in (self.table, *self.others.values())])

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

    @property
    def locations(self) -> Locations:
        return Locations(self.places, {axis: self.table[axis].to_numpy(float) for axis in self.axes})

    @cached_property
    def sites(self) -> Sites:
        """The distinct places, with their values on the model's scale."""
        sites = group_by_site(self.locations, self.model_values)
        if not self.covariates:
            return sites
        return sites._replace(covariates=self.covariates, columns=self.covariates.design(self.site_locations))

    @cached_property
    def site_locations(self) -> Locations:
        return self.locations_of(self.table.iloc[np.unique(self.site_of_rows, return_index=True)[1]])

    def locations_of(self, rows: pd.DataFrame) -> Locations:
        names = *self.axes, *self.covariates.variables
        return Locations(rows[["x", "y"]].to_numpy(float), {name: np.asarray(rows[name]) for name in names})

    @property
    def site_targets(self) -> Array:
        """The places of `sites`, with their own covariates."""
        return np.hstack([self.sites.places, self.sites.design])

    @cached_property
    def site_of_rows(self) -> Array:
        """Each row's position in `sites`."""
        return distinct_places(self.locations)[1]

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

    @property
    def even_intensity(self) -> float:
        """The preferential sites per unit area, if they were spread evenly."""
        return self.n_preferential / self.region.area

    @cached_property
    def n_sites(self) -> int:
        return len(self.sites.means) if self.axes else count_places(self.places)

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

"""What is held out, and what that means for the scores."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from psdash.core.analysis.explore.arguments import generator
from psdash.core.analysis.validation.folds import random_folds, spatial_blocks
from psdash.core.analysis.validation.row_scores import how_scored
from psdash.core.arrays import Array
from psdash.core.data.extras import read_measurements
from psdash.core.data.geometry.containment import holds
from psdash.core.data.locations import Locations
from psdash.core.data.reading.rows import table_and_limits
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, counted

LEAVE_ONE_OUT = "loo"
ONLY_AT_SITES = (
    "Cross-validation scores a fit only where samples were taken, and kriging's bias lies where they were not. So "
    "kriging can win here and still give the worse map."
)


@dataclass(frozen=True, eq=False)
class Scheme:
    """What a cross-validation holds out.

    `targets` has `x`, `y`, `fold`, the `observed` value, and the `count` of measurements that it is the mean of.

    If any fit's values are not Gaussian, each row is scored by itself, as the `judge` has it: see `row_scores`.
    """

    survey: Survey
    targets: pd.DataFrame
    notes: list[str]
    refit: bool = True
    keep_locations: bool = True
    in_blocks: bool = False
    is_external: bool = False
    test: Any = None
    test_rows: Survey | None = None
    judge: Survey | None = None

    @property
    def measured(self) -> Survey:
        """The rows that are predicted."""
        return self.test_rows or self.survey

    @cached_property
    def locations(self) -> Locations:
        """The targets' places, with their own covariates."""
        return self.survey.locations_of(self.measured.table) if self.is_external else self.survey.site_locations

    @property
    def target_of_rows(self) -> Array:
        return np.arange(len(self.targets)) if self.is_external else self.survey.site_of_rows

    def for_all(self, surveys: Iterable[Survey]) -> "Scheme":
        """This scheme, with a judge if these models of the measurements need one."""
        other = next((each for each in (self.survey, *surveys) if not each.is_gaussian), None)
        if other is None:
            return self
        judge = self.for_survey(other).measured
        return replace(self, judge=judge, notes=[*self.notes, how_scored(judge)])

    def for_survey(self, survey: Survey) -> "Scheme":
        """The same sites and folds, on the scale and with the covariates of another model of the measurements."""
        if survey.same_as(self.survey):
            return self
        if self.is_external:
            return replace(self.of_test_file(survey, self.test), judge=self.judge)
        targets = _located(survey.sites.places).assign(fold=self.targets["fold"], observed=survey.sites.means)
        return replace(self, survey=survey, targets=targets.assign(count=survey.sites.counts))

    @classmethod
    def of_folds(
        cls, survey: Survey, folds: Any, blocks: bool, keep_locations: bool, refit: bool | None, seed: int | None
    ) -> "Scheme":
        sites, count = survey.sites, survey.n_sites
        if folds != LEAVE_ONE_OUT and (
            isinstance(folds, bool) or not (isinstance(folds, Integral) and int(folds) >= 2)
        ):
            raise InputError(f"folds cannot be {folds!r}. Give a whole number, at least 2, or '{LEAVE_ONE_OUT}'.")
        if folds == LEAVE_ONE_OUT and blocks:
            raise InputError("Blocks hold several sites each. Give their number as folds, or leave blocks out.")
        closed_form = folds == LEAVE_ONE_OUT and keep_locations
        if refit is False and not closed_form:
            raise InputError("Only leave-one-out with the locations kept has a closed form. Leave refit out.")
        if folds == LEAVE_ONE_OUT or folds >= count:
            numbers, held = np.arange(count), f"Each of the {count:,} sites was held out in turn"
        elif blocks:
            numbers, held = spatial_blocks(sites.places, folds), f"Each of {folds} blocks of sites was held out in turn"
        else:
            numbers, held = (
                random_folds(count, folds, generator(seed)),
                f"The sites were held out in {folds} random folds",
            )
        refit = bool(refit) or not closed_form
        how = (
            "and the parameters were estimated again each time."
            if refit
            else "in closed form from the full fit, which flatters a likelihood fit a little: it saw every value."
        )
        locations = (
            "A held-out site's location stayed in the point pattern: only its value was hidden."
            if keep_locations
            else "A held-out site's location left the point pattern too, so its ground looked as if passed over."
        )
        targets = _located(survey.sites.places).assign(fold=numbers, observed=sites.means)
        notes = [f"{held}, {how}", locations, ONLY_AT_SITES]
        return cls(survey, targets.assign(count=sites.counts), notes, refit, keep_locations, bool(blocks))

    @classmethod
    def of_test_file(cls, survey: Survey, test: Any) -> "Scheme":
        rows, name, found = read_measurements(survey, test)
        outside = int(np.sum(~holds(survey.region, rows[["x", "y"]].to_numpy())))
        if outside == len(rows):
            raise InputError(f"No site of {name} is in the region. Check its coordinate system, and its x and y.")
        rows, limits = table_and_limits(rows)
        if survey.is_censored and limits is None:
            limits = pd.DataFrame({"limit": np.nan, "below": False, "above": False}, rows.index)
        measured, observed = replace(survey, table=rows, limits=limits, others={}, recipe=()), rows["value"].to_numpy()
        if not survey.has_link:
            observed = survey.model_scale.at_places(observed, measured.places)
        notes = [
            f"The fits to the whole survey were scored on {counted(len(rows), 'measurement')} in {name}.",
            "Their locations are not in the point pattern. Unless they were placed without regard to the values, the "
            "scores say little of the ground that the survey passed over.",
        ]
        if outside:
            notes.append(f"{outside:,} of them {'lies' if outside == 1 else 'lie'} outside the region.")
        notes += [f"In {name}: {note}" for note in found]
        located = _located(measured.places)
        targets = located.assign(fold=0, observed=observed, count=1.0)
        return cls(survey, targets, notes, is_external=True, test=test, test_rows=measured)


def _located(places: Array) -> pd.DataFrame:
    return pd.DataFrame(places, columns=["x", "y"])

"""The units that every method works in, so that no result depends on the user's."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from psdash.core.arrays import Array
from psdash.core.data.locations import Places
from psdash.core.data.sites import Sites, group_by_site
from psdash.core.data.survey import Survey
from psdash.core.model.model import Model
from psdash.core.model.parameters import Parameter

# Zeros all look alike, however much the signal varies beneath them. This is on the link's scale.
VARIANCE_BEHIND_A_ZERO = 2.0


def _share_at_a_bound(survey: Survey) -> float:
    """The share of values that the link cannot take: zeros, and shares of one."""
    return float(np.mean(~survey.model_scale.accepts(survey.table["value"].to_numpy(float))))


@dataclass(frozen=True)
class StandardUnits:
    """Units in which the region has area 1, the values have mean 0 and variance 1, and each covariate has sd 1.

    `coefficients` has the size, in the user's units, of one standard unit of each covariate's coefficient.
    """

    origin: Array
    length: float
    level: float
    spread: float
    parameters: Mapping[str, Parameter]
    coefficients: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, survey: Survey, model: Model) -> "StandardUnits":
        values, sites, covariates = survey.model_values, survey.sites, survey.covariates
        # Exact sums, so that reordering or copying rows cannot change the last digit, and with it a chain's whole path.
        level = math.fsum(values) / len(values)
        spread = math.sqrt(math.fsum((values - level) ** 2) / len(values))
        if survey.has_link:
            spread = math.sqrt(spread**2 + VARIANCE_BEHIND_A_ZERO * _share_at_a_bound(survey))
        scales = dict(zip(covariates.mean_names, spread / sites.design.std(axis=0), strict=True))
        if covariates.sampling:
            sds = covariates.sampling_design(survey.pattern).std(axis=0)
            scales |= dict(zip(covariates.sampling_names, 1 / sds, strict=True))
        origin, length = sites.places.mean(axis=0), survey.region.area**0.5
        return cls(origin, length, level, spread, model.parameters, scales)

    def shift_and_scale(self, name: str) -> tuple[float, float]:
        """The two numbers for which a parameter in the user's units is shift + scale * its standard value."""
        if name in self.coefficients:
            return 0.0, self.coefficients[name]
        units = self.parameters[name].units
        return self.level if units.is_level else 0.0, self.spread**units.value * self.length**units.length

    def to_user(self, standard: Mapping[str, Any]) -> dict[str, Any]:
        units = {name: self.shift_and_scale(name) for name in standard}
        return {name: shift + scale * standard[name] for name, (shift, scale) in units.items()}

    def to_standard(self, user: dict[str, float]) -> dict[str, float]:
        units = {name: self.shift_and_scale(name) for name in user}
        return {name: (user[name] - shift) / scale for name, (shift, scale) in units.items()}

    def places(self, places: Array) -> Array:
        return (places - self.origin) / self.length

    def user_places(self, places: Array) -> Array:
        return self.origin + self.length * places

    def sites(self, places: Places, model_values: Array) -> Sites:
        sites = group_by_site(places, (model_values - self.level) / self.spread)
        return sites._replace(places=self.places(sites.places))

    def _of_columns(self, sites: Sites) -> Array:
        return np.array([self.spread / self.coefficients[name] for name in sites.covariates.mean_names])

    def survey_sites(self, survey: Survey) -> Sites:
        columns = survey.sites.design / self._of_columns(survey.sites)
        return self.sites(survey.locations, survey.model_values)._replace(covariates=survey.covariates, columns=columns)

    def user_sites(self, sites: Sites) -> Sites:
        means, scatter = self.level + self.spread * sites.means, self.spread**2 * sites.scatter
        columns = sites.design * self._of_columns(sites)
        noise = None if sites.noise is None else self.spread**2 * sites.noise
        places = self.user_places(sites.places)
        return sites._replace(places=places, means=means, scatter=scatter, columns=columns, noise=noise)

    def open_ground(self, survey: Survey) -> shapely.Geometry:
        return shapely.transform(survey.open_ground, self.places)

"""The model's parameters, and the standard units that methods work in."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from scipy.special import log_ndtr

from psdash.core.arrays import Array
from psdash.core.data.covariates.covariate_set import SAMPLING_PREFIX
from psdash.core.data.survey import Sites, Survey, group_by_site

MEANINGS = {
    "mu": "mean of the field",
    "tau2": "variance of the noise (nugget)",
    "sigma2": "variance of the field",
    "phi": "range of correlation",
    "beta": "preference for high values",
    "lambda_star": "peak intensity",
}
NAMES = tuple(MEANINGS)
MU, TAU2, SIGMA2, PHI, BETA, LAMBDA_STAR = range(len(NAMES))
GAUSSIAN_NAMES, LIKELIHOOD_NAMES = NAMES[:BETA], NAMES[:LAMBDA_STAR]
LINKS = ("probit", "log")
OF_TWO_FIELDS = {
    "a": "rise in the value for one unit of the log density of sites",
    "sigma2_sampling": "variance of the sampling field",
    "phi_sampling": "range of the sampling field",
    "kappa": "smoothness of the field",
    "kappa_sampling": "smoothness of the sampling field",
}
TWO_FIELD_NAMES = (*GAUSSIAN_NAMES, "a", "sigma2_sampling", "phi_sampling")
POSITIVE = ("tau2", "sigma2", "phi", "lambda_star", "sigma2_sampling", "phi_sampling", "kappa", "kappa_sampling")


def meaning(name: str, link: str | None, survey: Survey) -> str:
    """Of any row of a summary."""
    known = MEANINGS | OF_TWO_FIELDS | {f"mu_{label}": "mean of another survey" for label in survey.others}
    known |= {"lambda_star": "intensity at the mean", "alpha": "log of lambda_star"} if link == "log" else {}
    known |= {"mu": "mean where every covariate is zero"} if survey.covariates.mean_names else {}
    return known.get(name, f"effect on the {'log density of sites' if name.startswith(SAMPLING_PREFIX) else 'value'}")


@dataclass(frozen=True)
class StandardUnits:
    """Units in which the region has area 1 and the values have mean 0 and variance 1."""

    origin: Array
    length: float
    level: float
    spread: float
    link: str = "probit"  # under "log", beta multiplies S and not U, and so has units
    coefficients: Mapping[str, float] = field(default_factory=dict)  # their scales: a covariate's sd is 1 at the sites

    @classmethod
    def of(cls, survey: Survey, link: str = "probit") -> "StandardUnits":
        values, sites, covariates = survey.model_values, survey.sites, survey.covariates
        scales = dict(zip(covariates.mean_names, values.std() / sites.design.std(axis=0), strict=True))
        if covariates.sampling:
            sds = covariates.sampling_design(survey.pattern).std(axis=0)
            scales |= dict(zip(covariates.sampling_names, 1 / sds, strict=True))
        return cls(sites.places.mean(axis=0), survey.region.area**0.5, values.mean(), values.std(), link, scales)

    def shift_and_scale(self, name: str) -> tuple[float, float]:
        """user's value = shift + scale * standard value."""
        scales = {
            "mu": self.spread,
            "tau2": self.spread**2,
            "sigma2": self.spread**2,
            "phi": self.length,
            "beta": 1 / self.spread if self.link == "log" else 1.0,
            "lambda_star": self.length**-2,
            "a": self.spread,
            "phi_sampling": self.length,
            **dict.fromkeys(("sigma2_sampling", "kappa", "kappa_sampling"), 1.0),
            **self.coefficients,
        }
        return self.level if name == "mu" else 0.0, scales[name]

    def to_user(self, standard: dict[str, Any]) -> dict[str, Any]:
        units = {name: self.shift_and_scale(name) for name in standard}
        return {name: shift + scale * standard[name] for name, (shift, scale) in units.items()}

    def to_standard(self, user: dict[str, float]) -> dict[str, float]:
        units = {name: self.shift_and_scale(name) for name in user}
        return {name: (user[name] - shift) / scale for name, (shift, scale) in units.items()}

    def places(self, places: Array) -> Array:
        return (places - self.origin) / self.length

    def user_places(self, places: Array) -> Array:
        return self.origin + self.length * places

    def sites(self, places: Array, model_values: Array) -> Sites:
        sites = group_by_site(places, (model_values - self.level) / self.spread)
        return sites._replace(places=self.places(sites.places))

    def _of_columns(self, sites: Sites) -> Array:
        return np.array([self.spread / self.coefficients[name] for name in sites.covariates.mean_names])

    def survey_sites(self, survey: Survey) -> Sites:
        columns = survey.sites.design / self._of_columns(survey.sites)
        return self.sites(survey.places, survey.model_values)._replace(covariates=survey.covariates, columns=columns)

    def user_sites(self, sites: Sites) -> Sites:
        means, scatter = self.level + self.spread * sites.means, self.spread**2 * sites.scatter
        columns = sites.design * self._of_columns(sites)
        return Sites(self.user_places(sites.places), means, sites.counts, scatter, sites.covariates, columns)

    def open_ground(self, survey: Survey) -> shapely.Geometry:
        return shapely.transform(survey.open_ground, self.places)


def log_density_ratio(theta: Mapping[str, Any], link: str) -> Array:
    """log(the sampling density at +1 sd of the field / that at -1 sd), which unlike beta compares across links."""
    beta = theta["beta"]
    return np.ravel(2 * beta * np.sqrt(theta["sigma2"]) if link == "log" else log_ndtr(beta) - log_ndtr(-beta))


def diameter(places: Array) -> float:
    """The diagonal of the places' bounding box."""
    return float(np.hypot(*np.ptp(places, axis=0)))

"""The model's parameters, and the standard units that methods work in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from psdash.core.arrays import Array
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
GAUSSIAN_NAMES = NAMES[:BETA]
POSITIVE = ("tau2", "sigma2", "phi", "lambda_star")


@dataclass(frozen=True)
class StandardUnits:
    """Units in which the region has area 1 and the values have mean 0 and variance 1."""

    origin: Array
    length: float
    level: float
    spread: float

    @classmethod
    def of(cls, survey: Survey) -> "StandardUnits":
        values = survey.model_values
        return cls(survey.sites.places.mean(axis=0), survey.region.area**0.5, values.mean(), values.std())

    def shift_and_scale(self, name: str) -> tuple[float, float]:
        """user's value = shift + scale * standard value."""
        scales = {
            "mu": self.spread,
            "tau2": self.spread**2,
            "sigma2": self.spread**2,
            "phi": self.length,
            "beta": 1.0,
            "lambda_star": self.length**-2,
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

    def sites(self, survey: Survey) -> Sites:
        sites = group_by_site(
            survey.table[["x", "y"]].to_numpy(float), (survey.model_values - self.level) / self.spread
        )
        return sites._replace(places=self.places(sites.places))

    def region(self, survey: Survey) -> shapely.Geometry:
        return shapely.transform(survey.region, self.places)


def diameter(places: Array) -> float:
    """The diagonal of the places' bounding box."""
    return float(np.hypot(*np.ptp(places, axis=0)))

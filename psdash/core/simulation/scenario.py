"""All that a simulated survey is drawn from."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from psdash.core import limits
from psdash.core.data.families import GAUSSIAN, VALUE_FAMILIES, checked_family
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.lone_region import checked_polygon, planar_region
from psdash.core.data.survey import FEWEST_SITES
from psdash.core.errors import InputError, require_known
from psdash.core.model.covariance import Covariance
from psdash.core.model.kernels.anisotropy import Anisotropy, checked_axis_and_ratio
from psdash.core.model.kernels.matern import DEFAULT_KAPPA, Matern
from psdash.core.model.kernels.table import correlation_function_named
from psdash.core.model.model import Model
from psdash.core.model.parameters import BY_NAME, KRIGING_NAMES, SYMBOLS
from psdash.core.model.responses.censored import CensoredResponse
from psdash.core.model.responses.gaussian import GaussianResponse
from psdash.core.model.responses.response import Response
from psdash.core.model.responses.table import linked_response
from psdash.core.model.sampling.log_link import LogLink
from psdash.core.model.sampling.probit_link import ProbitLink
from psdash.core.model.sampling.second_field import SecondField
from psdash.core.units import length_text

TWO_FIELDS = "two-field"
SIMULATED_LINKS = ("probit", "log", TWO_FIELDS)
DESIGNS = {
    "preferential": "The sites follow the field.",
    "random": "The sites are spread evenly.",
    "clustered": "The sites follow another, unrelated field.",
    "adaptive": "The first sites are spread evenly, and the rest go beside those with high readings.",
}
NUMBERS = {
    "beta": "the preference for high values; below zero, for low ones",
    "mu": "the mean of the field",
    "sigma2": "the partial sill: the variance of the field",
    "tau2": "the nugget: the variance of the measurement noise",
    "phi": "the distance scale of the field; by default 0.15 of the region's longer side",
    "kappa": "the Matérn smoothness of the field, of which 0.5 is the exponential",
    "a": "with two fields, the rise in the value for one unit of the log density of sites",
    "sigma2_sampling": "with two fields, the variance of the log density of sites",
    "phi_sampling": "with two fields, the distance scale of the log density of sites",
    "kappa_sampling": "with two fields, the smoothness of the log density of sites",
}
# What is measured at a site.
MEASURING = {
    "effort": "for counts and amounts, the effort at each site; for the binomial, the number examined",
    "size": "of the negative binomial: the smaller, the more clumped",
    "shape": "of the Gamma and of the two-part's amounts: the squared mean over the variance",
    "dispersion": "of the Tweedie: the variance over the mean to the power",
    "power": "of the Tweedie, between 1 and 2",
    "group_size": "of the two-part: the mean amount at which 63% of samples find something",
    "detection_limit": "for Gaussian values, the limit below which they are censored",
}
OF_THE_SAMPLING_FIELD = ("a", "sigma2_sampling", "phi_sampling")
USUAL_RANGE = 0.15  # of the region's longer side


@dataclass(frozen=True)
class Scenario:
    """The truth of a simulation, whose parts `psdash.simulate` describes. Make one with `checked`."""

    region: Any = None
    crs: CRS | None = None
    n: int = 100
    design: str = "preferential"
    link: str = "probit"
    beta: float = 2.0
    mu: float = 4.0
    tau2: float = 0.1
    sigma2: float = 1.5
    phi: Any = None
    covariance: str = "exponential"
    kappa: Any = None
    a: float = 1.0
    sigma2_sampling: float = 1.0
    phi_sampling: Any = None
    kappa_sampling: float = DEFAULT_KAPPA
    off_limits: Any = None
    grid: Any = 200
    anisotropy: Any = None
    family: str = GAUSSIAN
    effort: float = 1.0
    size: float = 2.0
    shape: float = 2.0
    dispersion: float = 2.0
    power: float = 1.5
    group_size: float = 1.0
    detection_limit: Any = None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Scenario":
        """A scenario from a user's keywords, with every default settled."""
        for name in given:
            require_known("option", name, [each.name for each in fields(cls)])
        parts = cls(**given).as_dict()
        require_known("design", parts["design"], DESIGNS)
        require_known("link", parts["link"], SIMULATED_LINKS)
        region, crs = planar_region(parts["region"])
        parts |= {"region": region, "crs": parts["crs"] or crs, "n": _count(parts["n"])}
        function = correlation_function_named(parts["covariance"], parts["kappa"] and _number("kappa", parts["kappa"]))
        of_sampling = Matern.checked(_number("kappa_sampling", parts["kappa_sampling"]))
        parts |= {"kappa": function.kappa, "kappa_sampling": of_sampling.kappa}
        is_isotropic = parts["anisotropy"] is None or parts["anisotropy"] is False
        parts["anisotropy"] = None if is_isotropic else checked_axis_and_ratio(parts["anisotropy"])
        usual = usual_range(region)
        ranges = {"phi": usual, "phi_sampling": usual / of_sampling.reach}
        for name in (*KRIGING_NAMES, "beta", *OF_THE_SAMPLING_FIELD):
            parts[name] = _number(name, ranges.get(name) if parts[name] is None else parts[name])
        if parts["off_limits"] is not None and checked_polygon(parts["off_limits"], "off_limits").covers(region):
            raise InputError("The whole region is off limits. Leave some of it for the sites.")
        parts |= _checked_measuring(parts)
        cells = Grid.over(region, parts["grid"])
        parts["grid"] = cells.nx, cells.ny
        return cls(**parts)

    def as_dict(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __getstate__(self) -> dict[str, Any]:
        return self.as_dict()

    @cached_property
    def cells(self) -> Grid:
        return Grid.over(self.region, self.grid)

    @property
    def model(self) -> Model:
        """The model that the field, and any preferential sites, are drawn from."""
        sampling = {"probit": ProbitLink(), "log": LogLink(), TWO_FIELDS: SecondField(self.kappa_sampling)}[self.link]
        anisotropy = self.anisotropy and Anisotropy.of(*self.anisotropy)
        return Model(
            Covariance(correlation_function_named(self.covariance, self.kappa), anisotropy), sampling, self.response
        )

    @property
    def response(self) -> Response:
        if self.family != GAUSSIAN:
            return linked_response(self.family, self.effort)
        return GaussianResponse() if self.detection_limit is None else CensoredResponse()

    @property
    def parameters(self) -> dict[str, float]:
        """The true values of the model's parameters. The number of sites stands in for lambda_star."""
        return {name: getattr(self, name) for name in self.model.parameters if name != "lambda_star"}

    @property
    def favours(self) -> str:
        """What a method should find. Sites chosen from earlier readings need no correction."""
        slope = getattr(self, str(self.model.sampling.preference))
        if self.design != "preferential" or slope == 0:
            return "neither"
        return "high" if slope > 0 else "low"

    def __str__(self) -> str:
        shown = {name: value for name, value in self.parameters.items() if (name, self.design) != ("beta", "random")}
        parts = [f"{self.n:,} sites", f"{self.design} design"]
        if self.family != GAUSSIAN:
            family = VALUE_FAMILIES[self.family]
            parts += [f"{family.label} family"] + [f"{family.exposure} {self.effort:g}"] * (self.effort != 1)
        elif self.detection_limit is not None:
            parts.append(f"censored below {self.detection_limit:g}")
        if {"beta", "a"} & set(shown):
            parts.append("two fields" if self.link == TWO_FIELDS else f"{self.link} link")
        terms = {symbol: term for term, symbol in SYMBOLS.items()} | {"mu": "mean", "phi": "range"}
        shown["phi"] *= self.model.covariance.function.practical_range
        parts += [f"{terms.get(name, name)} {self._text(name, value)}" for name, value in shown.items()]
        if self.covariance == "matern":
            parts.append(f"Matérn {self.kappa:g}")
        elif self.covariance != "exponential":
            parts.append(f"{self.model.covariance.function} covariance")
        if self.anisotropy:
            parts.append("azimuth {:.3g}, ratio {:.3g}".format(*self.anisotropy))
        return ", ".join(parts)

    def _text(self, name: str, value: float) -> str:
        if name.startswith("phi") and self.crs:
            return length_text(value, self.crs)
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def usual_range(region: shapely.Geometry) -> float:
    return USUAL_RANGE * float(np.ptp(np.reshape(region.bounds, (2, 2)), axis=0).max())


def _checked_measuring(parts: Mapping[str, Any]) -> dict[str, Any]:
    family = VALUE_FAMILIES[checked_family(parts["family"])]
    checked: dict[str, Any] = {name: _number(name, parts[name]) for name in MEASURING if name in BY_NAME}
    effort, limit = _finite("effort", parts["effort"]), parts["detection_limit"]
    if effort <= 0 or (family.exposure == "trials" and effort % 1):
        raise InputError(f"effort cannot be {effort:g}. Give a number above zero, and a whole one for the binomial.")
    if effort != 1 and family.exposure is None:
        raise InputError(f"The {family.label} family takes no effort. Leave it out, or choose another family.")
    if limit is not None and family.link:
        raise InputError(f"The {family.label} family has no detection limit. Leave it out, or choose the Gaussian.")
    limit = None if limit is None else _finite("detection_limit", limit)
    return checked | {"family": family.name, "effort": effort, "detection_limit": limit}


def _count(n: Any) -> int:
    if not (isinstance(n, Integral) and int(n) >= FEWEST_SITES):
        raise InputError(f"n cannot be {n}. Ask for a whole number of sites, at least {FEWEST_SITES}.")
    limits.SIMULATED_SITES.require(int(n), f"A survey of {int(n):,}")
    return int(n)


def _finite(name: str, given: Any) -> float:
    if not (isinstance(given, Real) and math.isfinite(given)):
        raise InputError(f"{name} cannot be {given!r}. Give a number.")
    return float(given)


def _number(name: str, given: Any) -> float:
    if not BY_NAME[name].allows(value := _finite(name, given)):
        raise InputError(f"{name} cannot be {value:g}. Give a value {BY_NAME[name].allowed_text}.")
    return value

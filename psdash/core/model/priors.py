"""Prior distributions, in the user's units."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, require_known
from psdash.core.model.parameters import NAMES, StandardUnits, diameter
from psdash.core.numerics.compiled import compiled

NORMAL, GAMMA, INVERSE_GAMMA, LOG_NORMAL = range(4)


@dataclass(frozen=True)
class Prior:
    family: ClassVar[int]

    def __post_init__(self) -> None:
        for field, number in zip(fields(self), astuple(self), strict=True):
            needed = "finite" if field.name == "mean" else "positive"
            if not (isinstance(number, int | float | np.number) and math.isfinite(number)) or (
                needed == "positive" and number <= 0
            ):
                raise InputError(f"The {field.name} of a {type(self).__name__} prior must be a {needed} number.")

    def __str__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{number:.4g}' for number in astuple(self))})"

    def in_full(self) -> str:
        """As text that `parse_prior` reads back to the last digit."""
        return f"{type(self).__name__}{tuple(map(float, astuple(self)))}"

    def distribution(self) -> Any:
        """As a frozen SciPy distribution."""
        raise NotImplementedError

    def rescaled(self, shift: float, scale: float) -> "Prior":
        """The prior of shift + scale * parameter. Only a normal one can be shifted."""
        raise NotImplementedError


@dataclass(frozen=True)
class Normal(Prior):
    mean: float
    sd: float
    family = NORMAL

    def distribution(self) -> Any:
        return stats.norm(self.mean, self.sd)

    def rescaled(self, shift: float, scale: float) -> Prior:
        return Normal(shift + scale * self.mean, scale * self.sd)


@dataclass(frozen=True)
class Gamma(Prior):
    shape: float
    rate: float
    family = GAMMA

    def distribution(self) -> Any:
        return stats.gamma(self.shape, scale=1 / self.rate)

    def rescaled(self, shift: float, scale: float) -> Prior:
        return Gamma(self.shape, self.rate / scale)


@dataclass(frozen=True)
class InverseGamma(Prior):
    shape: float
    scale: float
    family = INVERSE_GAMMA

    def distribution(self) -> Any:
        return stats.invgamma(self.shape, scale=self.scale)

    def rescaled(self, shift: float, scale: float) -> Prior:
        return InverseGamma(self.shape, self.scale * scale)


@dataclass(frozen=True)
class LogNormal(Prior):
    median: float
    log_sd: float
    family = LOG_NORMAL

    def distribution(self) -> Any:
        return stats.lognorm(self.log_sd, scale=self.median)

    def rescaled(self, shift: float, scale: float) -> Prior:
        return LogNormal(self.median * scale, self.log_sd)


PUBLISHED: dict[str, Prior] = {
    "mu": Normal(0, 1000),
    "tau2": InverseGamma(0.001, 0.001),
    "sigma2": InverseGamma(0.001, 0.001),
    "phi": Gamma(2, 4),
    "beta": Normal(0, 1),
    "lambda_star": Gamma(0.001, 0.001),
}
PRESETS = ("default", "published")
_FAMILIES = {family.__name__.lower(): family for family in (Normal, Gamma, InverseGamma, LogNormal)}
_ALLOWED: dict[str, tuple[type[Prior], ...]] = dict.fromkeys(("mu", "beta", "a"), (Normal,)) | {"lambda_star": (Gamma,)}
# In sds of the values, or units of the log density, for one sd of a covariate.
COEFFICIENT_SD = 5


def default_priors(survey: Survey, kappa: float, link: str) -> dict[str, Prior]:
    """Weakly informative, and scaled by the data so that units do not matter.

    Preferential samples miss part of the field's spread, so those on mu and sigma2 reach well beyond the samples'.
    That on tau2 is half-normal in tau: a flatter one takes fine detail for noise, and narrows the map's intervals.
    """
    units = StandardUnits.of(survey)
    # mu is the mean where the covariates are zero, which may be far from the data.
    distances = survey.sites.design.mean(axis=0) / survey.sites.design.std(axis=0)
    return {
        **{name: Normal(0, COEFFICIENT_SD * scale) for name, scale in units.coefficients.items()},
        "mu": Normal(units.level, 5 * units.spread * math.sqrt(1 + distances @ distances)),
        "tau2": Gamma(0.5, 1 / units.spread**2),
        "sigma2": Gamma(1, 1 / (2 * units.spread**2)),
        "phi": LogNormal(0.15 * diameter(survey.sites.places) / math.sqrt(2 * kappa), 1),
        "beta": Normal(0, 1.5 if link == "probit" else 1.5 / units.spread),
        "lambda_star": Gamma(1, survey.region.area / (3 * max(survey.n_preferential, 1))),
    }


def sampling_field_priors(survey: Survey, kappa: float) -> dict[str, Prior]:
    return {
        "a": Normal(0, survey.model_values.std()),
        "sigma2_sampling": Gamma(1, 1 / 2),
        "phi_sampling": LogNormal(0.15 * diameter(survey.sites.places) / math.sqrt(2 * kappa), 1),
        **dict.fromkeys(("kappa", "kappa_sampling"), LogNormal(1.2, 0.6)),
    }


def checked_priors(choice: str | Mapping[str, Prior | str], names: tuple[str, ...]) -> dict[str, Prior]:
    """The priors that a user's choice sets, among the parameters `names`. The others keep their defaults."""
    if isinstance(choice, str):
        require_known("set of priors", choice, PRESETS)
        return {name: PUBLISHED[name] for name in names if name in PUBLISHED} if choice == "published" else {}
    priors = {}
    for name, given in choice.items():
        require_known("parameter", name, names)
        priors[name] = given if isinstance(given, Prior) else parse_prior(str(given))
        allowed = _ALLOWED.get(name, (Gamma, InverseGamma, LogNormal))
        if not isinstance(priors[name], allowed):
            families = " or ".join(family.__name__ for family in allowed)
            raise InputError(f"{name} cannot have the prior {priors[name]}. Choose a {families} prior.")
    return priors


def parse_prior(text: str) -> Prior:
    """
    >>> parse_prior("inverse_gamma(2, 0.5)")
    InverseGamma(shape=2.0, scale=0.5)
    """
    number = r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*"
    match = re.fullmatch(rf"\s*([a-z_]+)\s*\({number},{number}\)\s*", text.lower())
    if not match:
        raise InputError(f"'{text}' is not a prior. Write a family and two numbers, such as Gamma(2, 4).")
    require_known("prior family", match[1].replace("_", ""), _FAMILIES)
    return _FAMILIES[match[1].replace("_", "")](float(match[2]), float(match[3]))


def standard_priors(priors: Mapping[str, Prior], units: StandardUnits) -> dict[str, Prior]:
    scales = {name: units.shift_and_scale(name) for name in priors}
    return {name: priors[name].rescaled(-shift / scale, 1 / scale) for name, (shift, scale) in scales.items()}


def encode_priors(priors: Mapping[str, Prior], units: StandardUnits) -> Array:
    """In standard units, as one row (family, first number, second number) for each of `NAMES`."""
    rows = np.full((len(NAMES), 3), np.nan)
    for name, prior in standard_priors(priors, units).items():
        if name in NAMES:
            rows[NAMES.index(name)] = prior.family, *astuple(prior)
    return rows


def mean_priors(priors: Mapping[str, Prior], names: Sequence[str], fixed: Mapping[str, float]) -> Array:
    """The means and the sds of normal priors, as two rows. A fixed parameter has no spread."""
    return np.reshape([(fixed[name], 0) if name in fixed else astuple(priors[name]) for name in names], (-1, 2)).T


def log_priors(priors: Mapping[str, Prior], theta: Mapping[str, float]) -> float:
    """The sum of `log_prior` over these parameters."""
    rows = np.array([(priors[name].family, *astuple(priors[name])) for name in theta], float)
    return sum(log_prior(rows, number, float(value)) for number, value in enumerate(theta.values()))


@compiled
def log_prior(priors: Array, parameter: int, value: float) -> float:
    """Up to a constant. For a positive parameter it is the density of its logarithm, where samplers step."""
    family, first, second = priors[parameter, 0], priors[parameter, 1], priors[parameter, 2]
    if family == NORMAL:
        return -0.5 * ((value - first) / second) ** 2
    if family == GAMMA:
        return first * math.log(value) - second * value
    if family == INVERSE_GAMMA:
        return -first * math.log(value) - second / value
    return -0.5 * (math.log(value / first) / second) ** 2

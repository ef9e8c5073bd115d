"""The families of prior distributions, and their log densities."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from psdash.core.arrays import Array
from psdash.core.errors import InputError, require_known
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

    @cached_property
    def encoded(self) -> tuple[float, float, float]:
        """The family's number and its two parameters, as compiled code takes them."""
        first, second = astuple(self)
        return float(self.family), float(first), float(second)

    def in_full(self) -> str:
        """The prior as text that `parse_prior` reads back to the last digit."""
        return f"{type(self).__name__}{tuple(map(float, astuple(self)))}"

    def distribution(self) -> Any:
        """The prior as a frozen SciPy distribution."""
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


_FAMILIES = {family.__name__.lower(): family for family in (Normal, Gamma, InverseGamma, LogNormal)}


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


def mean_priors(priors: Mapping[str, Prior], names: Sequence[str], fixed: Mapping[str, float]) -> Array:
    """The means and the sds of normal priors, as two rows. A fixed parameter has no spread."""
    return np.reshape([(fixed[name], 0) if name in fixed else priors[name].encoded[1:] for name in names], (-1, 2)).T


def log_priors(priors: Mapping[str, Prior], theta: Mapping[str, float]) -> float:
    """The sum of `log_prior` over these parameters."""
    return sum(_log_density(*priors[name].encoded, float(value)) for name, value in theta.items())


@compiled
def log_prior(priors: Array, parameter: int, value: float) -> float:
    """The log prior density, up to a constant. A positive parameter's is that of its logarithm."""
    return _log_density(priors[parameter, 0], priors[parameter, 1], priors[parameter, 2], value)


@compiled
def log_prior_slope(priors: Array, parameter: int, value: float) -> float:
    """The derivative of `log_prior` by the value or, for a positive parameter, by its logarithm."""
    family, first, second = priors[parameter, 0], priors[parameter, 1], priors[parameter, 2]
    if family == NORMAL:
        return (first - value) / second**2
    if family == GAMMA:
        return first - second * value
    if family == INVERSE_GAMMA:
        return second / value - first
    return -math.log(value / first) / second**2


@compiled
def _log_density(family: float, first: float, second: float, value: float) -> float:
    if family == NORMAL:
        return -0.5 * ((value - first) / second) ** 2
    if family == GAMMA:
        return first * math.log(value) - second * value
    if family == INVERSE_GAMMA:
        return -first * math.log(value) - second / value
    return -0.5 * (math.log(value / first) / second) ** 2

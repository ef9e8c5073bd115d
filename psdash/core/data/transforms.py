"""The scales on which values can be modelled."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy.special import ndtr

from psdash.core.arrays import Array
from psdash.core.errors import InputError, require_known


@dataclass(frozen=True)
class Transform:
    """An increasing map from the measured scale to the model's.

    `moments(mean, variance)` gives the mean and variance of `inverse` applied to a Gaussian.
    """

    name: str | None
    forward: Callable[[Array], Array]
    inverse: Callable[[Array], Array]
    moments: Callable[[Array, Array], tuple[Array, Array]]
    accepts: Callable[[Array], Array] = np.isfinite
    refused: str = "not finite"

    def threshold(self, measured: float | None) -> float:
        """A threshold, moved to the model's scale."""
        if not (isinstance(measured, Real) and math.isfinite(measured)):
            raise InputError("The threshold is missing or is not a finite number. Give a number.")
        if not self.accepts(np.asarray(measured)):
            raise InputError(
                f"The threshold {measured:g} is {self.refused}, where the {self.name} transform has no values. "
                "Choose a higher one."
            )
        return float(self.forward(np.asarray(measured)))


def _lognormal_moments(mean: Array, variance: Array) -> tuple[Array, Array]:
    expected = np.exp(mean + variance / 2)
    return expected, expected**2 * np.expm1(variance)


def _shifted_lognormal_moments(mean: Array, variance: Array) -> tuple[Array, Array]:
    expected, spread = _lognormal_moments(mean, variance)
    return expected - 1, spread


def _squared_moments(mean: Array, variance: Array) -> tuple[Array, Array]:
    """The mean and variance of max(T, 0)^2. A negative root stands for zero, which keeps the inverse increasing."""
    sd = np.sqrt(variance)
    positive = ndtr(mean / sd)
    edge = sd * np.exp(-0.5 * (mean / sd) ** 2) / np.sqrt(2 * np.pi)
    second = (mean**2 + variance) * positive + mean * edge
    fourth = (mean**4 + 6 * mean**2 * variance + 3 * variance**2) * positive + (mean**3 + 5 * mean * variance) * edge
    return second, np.maximum(fourth - second**2, 0)


IDENTITY = Transform(None, np.asarray, np.asarray, lambda mean, variance: (mean, variance))
TRANSFORMS = {
    "none": IDENTITY,
    "log": Transform("log", np.log, np.exp, _lognormal_moments, lambda values: values > 0, "at or below zero"),
    "log1p": Transform(
        "log1p", np.log1p, np.expm1, _shifted_lognormal_moments, lambda values: values > -1, "at or below -1"
    ),
    "sqrt": Transform(
        "sqrt",
        np.sqrt,
        lambda roots: np.maximum(roots, 0) ** 2,
        _squared_moments,
        lambda values: values >= 0,
        "below zero",
    ),
}


def transform_named(name: str | None) -> Transform:
    require_known("transform", name or "none", TRANSFORMS, "transform")
    return TRANSFORMS[name or "none"]

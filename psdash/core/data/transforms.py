"""What a transform is, and those that have nothing to estimate. The others are in `scales`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from scipy.special import ndtr

from psdash.core.arrays import Array
from psdash.core.errors import InputError


@dataclass(frozen=True)
class Transform:
    """An increasing map from the measured scale to the model's.

    `moments(mean, variance)` gives the mean and variance of `inverse` applied to a Gaussian, and `quick_mean` the
    first alone, where that saves work.

    Where many values are equal, `inverse` may be flat. `along_flat(values, shares)` then gives the image that has a
    share of each value's flat below it, and `smooth` is a like transform that has no flat.

    `doubt` is the sd that not knowing the true transform adds to the logarithm of a mean.
    """

    name: str | None
    forward: Callable[[Array], Array]
    inverse: Callable[[Array], Array]
    moments: Callable[[Array, Array], tuple[Array, Array]]
    accepts: Callable[[Array], Array] = np.isfinite
    refused: str = "not finite"
    quick_mean: Callable[[Array, Array], Array] | None = None
    along_flat: Callable[[Array, Array], Array] | None = None
    smooth: "Transform | None" = None
    doubt: float = 0.0

    def mean(self, mean: Array, variance: Array) -> Array:
        return self.quick_mean(mean, variance) if self.quick_mean else self.moments(mean, variance)[0]

    def threshold(self, measured: float | None) -> float:
        """A threshold, moved to the model's scale."""
        if not (isinstance(measured, Real) and math.isfinite(measured)):
            raise InputError("The threshold is missing or is not a finite number. Give a number.")
        if not self.accepts(np.asarray(measured)):
            raise InputError(
                f"The threshold {measured:g} is {self.refused}, where the {self.name} transform has no values. "
                + ("Give a share, such as 0.2 for 20%." if self.name == "logit" else "Choose a higher one.")
            )
        limit = np.asarray(measured)
        return float(self.along_flat(limit, np.ones(())) if self.along_flat else self.forward(limit))

    def at_places(self, values: Array, places: Array) -> Array:
        """Measurements on the model's scale. Equal ones are spread over their flat, which is called despiking.

        Put at one point of it they would lose their share of the variance, and every mean would come out too low.
        """
        return self.along_flat(values, lots(places)) if self.along_flat else self.forward(values)


def lots(places: Array) -> Array:
    """A number between 0 and 1 for each place, as if drawn at random, but the same whichever other places there are."""

    def mixed(bits: Array) -> Array:  # the last steps of the SplitMix64 generator
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
        return bits ^ (bits >> np.uint64(31))

    x, y = np.ascontiguousarray(places, float).view(np.uint64).T
    return ((mixed(mixed(x) + y + np.uint64(1)) >> np.uint64(44)) + 0.5) / 2**20


def _lognormal_mean(mean: Array, variance: Array) -> Array:
    return np.exp(mean + variance / 2)


def _lognormal_moments(mean: Array, variance: Array) -> tuple[Array, Array]:
    expected = _lognormal_mean(mean, variance)
    return expected, expected**2 * np.expm1(variance)


def _shifted_lognormal_moments(mean: Array, variance: Array) -> tuple[Array, Array]:
    expected, spread = _lognormal_moments(mean, variance)
    return expected - 1, spread


def _floored_log1p_mean(mean: Array, variance: Array) -> Array:
    sd = np.sqrt(variance)
    return np.maximum(np.exp(mean + variance / 2) * ndtr(mean / sd + sd) - ndtr(mean / sd), 0)


def _floored_log1p_moments(mean: Array, variance: Array) -> tuple[Array, Array]:
    """The mean and variance of max(exp(T) - 1, 0), from E[exp(kT); T > 0] = exp(k m + k² v / 2) Phi(m / sd + k sd)."""
    sd, first = np.sqrt(variance), _floored_log1p_mean(mean, variance)
    second = np.exp(2 * mean + 2 * variance) * ndtr(mean / sd + 2 * sd) - 2 * first - ndtr(mean / sd)
    return first, np.maximum(second - first**2, 0)


def _squared_mean(mean: Array, variance: Array) -> Array:
    sd = np.sqrt(variance)
    return (mean**2 + variance) * ndtr(mean / sd) + mean * sd * np.exp(-0.5 * (mean / sd) ** 2) / math.sqrt(2 * math.pi)


def _squared_moments(mean: Array, variance: Array) -> tuple[Array, Array]:
    """The mean and variance of max(T, 0)^2. A negative root stands for zero, which keeps the inverse increasing."""
    sd = np.sqrt(variance)
    positive = ndtr(mean / sd)
    edge = sd * np.exp(-0.5 * (mean / sd) ** 2) / np.sqrt(2 * np.pi)
    second = _squared_mean(mean, variance)
    fourth = (mean**4 + 6 * mean**2 * variance + 3 * variance**2) * positive + (mean**3 + 5 * mean * variance) * edge
    return second, np.maximum(fourth - second**2, 0)


def _unchanged(mean: Array, variance: Array) -> tuple[Array, Array]:
    return mean, variance


def _squared(roots: Array) -> Array:
    return np.maximum(roots, 0) ** 2


def _floored_expm1(logs: Array) -> Array:
    return np.maximum(np.expm1(logs), 0)


def _is_positive(values: Array) -> Array:
    return values > 0


def _is_above_minus_one(values: Array) -> Array:
    return values > -1


def is_not_negative(values: Array) -> Array:
    return values >= 0


# A survey keeps its transform and may be sent to another process, so there is no lambda here.
IDENTITY = Transform(None, np.asarray, np.asarray, _unchanged)
TRANSFORMS = {
    "none": IDENTITY,
    "log": Transform("log", np.log, np.exp, _lognormal_moments, _is_positive, "at or below zero", _lognormal_mean),
    "log1p": Transform("log1p", np.log1p, np.expm1, _shifted_lognormal_moments, _is_above_minus_one, "at or below -1"),
    "sqrt": Transform("sqrt", np.sqrt, _squared, _squared_moments, is_not_negative, "below zero", _squared_mean),
}
# For values that are never negative. Plain log1p would let their predictions go down to -1.
FLOORED_LOG1P = replace(
    TRANSFORMS["log1p"], inverse=_floored_expm1, moments=_floored_log1p_moments, quick_mean=_floored_log1p_mean
)

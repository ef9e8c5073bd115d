"""The cells' counts of sites, given T = strength * U at their nodes.

`log_density` and `gradient` take one T or a row for each of many. Constants that matter are kept, and no factorial.
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import log_ndtr

from psdash.core.arrays import Array

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
# Keeps exp finite, far beyond any value that could be accepted.
HIGHEST_EXPONENT = 300.0


class Counts(Protocol):
    def log_density(self, field: Array) -> Array: ...

    def gradient(self, field: Array) -> Array: ...


class GivenTotal(NamedTuple):
    """The density of n sites when n is given: prod exp(T_j)^n_j / (sum w_j exp(T_j))^n."""

    counts: Array
    log_areas: Array

    def _scaled(self, field: Array) -> tuple[Array, Array]:
        """w exp(T) over its largest value, which cannot overflow; and the logarithm of that value."""
        scaled = field + self.log_areas
        top = scaled.max(axis=-1, keepdims=True)
        scaled -= top
        return np.exp(scaled, out=scaled), top[..., 0]

    def log_density(self, field: Array) -> Array:
        scaled, top = self._scaled(field)
        return field @ self.counts - self.counts.sum() * (top + np.log(scaled.sum(axis=-1)))

    def expected(self, field: Array) -> Array:
        scaled = self._scaled(field)[0]
        scaled *= self.counts.sum() / scaled.sum(axis=-1, keepdims=True)
        return scaled

    def gradient(self, field: Array) -> Array:
        return self.counts - self.expected(field)


class Poisson(NamedTuple):
    """Counts of mean w_j lambda_star link(T_j), where the link is Phi ("probit") or exp ("log")."""

    counts: Array
    areas: Array
    lambda_star: float
    link: str

    def log_link(self, field: Array) -> Array:
        return log_ndtr(field) if self.link == "probit" else np.minimum(field, HIGHEST_EXPONENT)

    def _slope_and_mean(self, field: Array) -> tuple[Array | float, Array]:
        """The slope of the link's logarithm, and the counts' means."""
        log_link = self.log_link(field)
        slope = np.exp(-0.5 * field**2 - LOG_ROOT_TWO_PI - log_link) if self.link == "probit" else 1.0
        return slope, self.lambda_star * self.areas * np.exp(log_link)

    def log_density(self, field: Array) -> Array:
        log_intensity = np.log(self.lambda_star) + self.log_link(field)
        return log_intensity @ self.counts - np.exp(log_intensity) @ self.areas

    def gradient(self, field: Array) -> Array:
        slope, mean = self._slope_and_mean(field)
        return (self.counts - mean) * slope

    def curvature(self, field: Array) -> Array:
        """The negative second derivatives. Under the probit link some can be below zero."""
        slope, mean = self._slope_and_mean(field)
        return slope * (self.counts * (slope + field) - mean * field) if self.link == "probit" else mean


class Blurred(NamedTuple):
    """The Poisson log density averaged over T + sd and T - sd, which stands for its average over T's posterior.

    Its mode and curvature give a far better Gaussian than those of the density itself, which is skewed.
    """

    counts: Poisson
    sds: Array

    def _both(self, field: Array) -> Array:
        return np.array([field - self.sds, field + self.sds])

    def log_density(self, field: Array) -> Array:
        return self.counts.log_density(self._both(field)).sum() / 2

    def gradient(self, field: Array) -> Array:
        return self.counts.gradient(self._both(field)).sum(axis=0) / 2

    def weights(self, field: Array) -> Array:
        return np.maximum(self.counts.curvature(self._both(field)).sum(axis=0) / 2, 0)

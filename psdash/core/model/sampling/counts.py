"""The cells' counts of sites, given T = strength * U at their nodes.

`log_density` and `gradient` take one T or a row for each of many. Constants that matter are kept, and no factorial.
"""

from typing import NamedTuple, Protocol

import numpy as np

from psdash.core.arrays import Array

# Keeps exp finite, far beyond any value that could be accepted.
HIGHEST_EXPONENT = 300.0


class Counts(Protocol):
    def log_density(self, field: Array) -> Array: ...

    def gradient(self, field: Array) -> Array: ...


class Multinomial(NamedTuple):
    """The density of n sites when n is given: prod exp(T_j)^n_j / (sum w_j exp(T_j))^n."""

    counts: Array
    log_areas: Array

    def raised(self, lift: Array) -> "Multinomial":
        """With each cell's weight times exp(lift)."""
        return self._replace(log_areas=self.log_areas + lift)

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
    """Counts of mean w_j lambda_star exp(T_j)."""

    counts: Array
    areas: Array
    lambda_star: float

    def raised(self, lift: Array) -> "Poisson":
        return self._replace(areas=self.areas * np.exp(lift))

    def expected(self, field: Array) -> Array:
        return self.lambda_star * self.areas * np.exp(np.minimum(field, HIGHEST_EXPONENT))

    def log_density(self, field: Array) -> Array:
        return (np.log(self.lambda_star) + field) @ self.counts - self.expected(field).sum(axis=-1)

    def gradient(self, field: Array) -> Array:
        return self.counts - self.expected(field)

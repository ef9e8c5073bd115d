"""The likelihood terms for the number of sites in each cell, given T = strength * driver at the cells' nodes.

Each cell j has a count n_j and an exposure w_j. Factorials are left out, and every other constant is kept.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from psdash.core.arrays import Array

# Keeps exp finite, far beyond any value that could be accepted.
HIGHEST_EXPONENT = 300.0


class _Counts:
    """What follows from the expected counts, under either distribution."""

    counts: Array

    def expected(self, field: Array) -> Array:
        raise NotImplementedError

    def gradient(self, field: Array) -> Array:
        return self.counts - self.expected(field)

    def weights(self, field: Array) -> Array:
        return self.expected(field)

    def weight_slopes(self, field: Array) -> Array:
        return self.expected(field)


@dataclass(frozen=True)
class Multinomial(_Counts):
    """The density of n sites when n is given: prod exp(T_j)^n_j / (sum w_j exp(T_j))^n."""

    fixes_total: ClassVar[bool] = True

    counts: Array
    log_areas: Array

    def raised(self, lift: Array) -> "Multinomial":
        """This term with each cell's exposure multiplied by exp(lift)."""
        return replace(self, log_areas=self.log_areas + lift)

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


@dataclass(frozen=True)
class Poisson(_Counts):
    """Independent counts of mean w_j lambda_star exp(T_j)."""

    fixes_total: ClassVar[bool] = False

    counts: Array
    areas: Array
    lambda_star: float

    def raised(self, lift: Array) -> "Poisson":
        """This term with each cell's exposure multiplied by exp(lift)."""
        return replace(self, areas=self.areas * np.exp(lift))

    def expected(self, field: Array) -> Array:
        return self.lambda_star * self.areas * np.exp(np.minimum(field, HIGHEST_EXPONENT))

    def log_density(self, field: Array) -> Array:
        return (np.log(self.lambda_star) + field) @ self.counts - self.expected(field).sum(axis=-1)

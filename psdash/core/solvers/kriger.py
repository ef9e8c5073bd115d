"""Kriging a signal of mean 0 and variance 1, and the dense way to do it. sparse/kriger.py has the other."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.correlations import Correlation
from psdash.core.model.kernels.tabulated import JITTER
from psdash.core.numerics.linalg import TRANSPOSED, Cholesky, subtract_gram

# From a count and a generator, joint draws of shape (targets, count).
Draw = Callable[[int, np.random.Generator], Array]
# As a correlation's `across`.
Across = Callable[[Array, Array, Array], Array]


class Readings(NamedTuple):
    correlation: Correlation
    places: Array
    values: Array
    noise: Array
    at_node: Array  # those that are come last
    loadings: Array  # a row for each level, such as mu, that is found by least squares


class Targets(NamedTuple):
    places: Array
    loadings: Array  # a column for each level


# From rows and a count, their covariance with so many of the first columns.
Covariance = Callable[[Targets, int], Array]


class Kriger(Protocol):
    def marginals(self, targets: Targets) -> tuple[Array, Array]:
        """The mean and variance at each."""

    def joint(self, targets: Targets) -> tuple[Array, Array, Draw]:
        """The same, with a way to draw their errors."""

    def covariance_with(self, columns: Targets) -> Covariance: ...

    def left_out(self) -> tuple[Array, Array]:
        """At each site, the diagonal of the readings' precision, and that precision times their values."""

    def expected(self, places: Array, across: Across) -> Array:
        """Of another field, which is correlated with the readings in this way. The levels are taken as zero."""


def squares(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)


class DenseKriger:
    def __init__(self, readings: Readings) -> None:
        self._readings, self._correlation = readings, readings.correlation
        self._factor = Cholesky(readings.correlation.among(readings.places, readings.at_node, readings.noise))
        self._residuals = self._factor.whiten(readings.values)
        # Q and R^-1, where Q R is the whitened loadings.
        self._basis, self._inverse = np.empty((len(readings.places), 0)), np.empty((0, 0))
        if len(readings.loadings):
            self._basis, triangle = np.linalg.qr(self._factor.whiten(readings.loadings).T)
            self._inverse = np.linalg.inv(triangle)

    def _with_readings(self, places: Array) -> Array:
        return self._correlation.across(places, self._readings.places, self._readings.at_node)

    def _krige(self, targets: Targets) -> tuple[Array, Array, Array]:
        """The mean; and E and M such that the covariance is R - E E' + M M'."""
        explained = self._factor.whiten_rows(self._with_readings(targets.places))
        from_levels = targets.loadings @ self._inverse - explained @ self._basis
        return explained @ self._residuals + from_levels @ (self._residuals @ self._basis), explained, from_levels

    def marginals(self, targets: Targets) -> tuple[Array, Array]:
        mean, explained, from_levels = self._krige(targets)
        return mean, 1 - squares(explained) + squares(from_levels)

    def joint(self, targets: Targets) -> tuple[Array, Array, Draw]:
        mean, explained, from_levels = self._krige(targets)
        unexplained = self._correlation.among(targets.places, np.zeros(len(mean), bool), 0.0)
        subtract_gram(unexplained, 1.0, explained)
        root = Cholesky(unexplained)

        def draw(count: int, rng: np.random.Generator) -> Array:
            errors = root.colour(rng.standard_normal((count, len(mean)))).T
            errors += from_levels @ rng.standard_normal((from_levels.shape[1], count))
            return errors

        return mean, 1 + JITTER - squares(explained) + squares(from_levels), draw

    def covariance_with(self, columns: Targets) -> Covariance:
        """The kriging weights are the columns', so that no row needs a triangular solve."""
        _, explained, from_levels = self._krige(columns)
        explained += (self._basis @ from_levels.T).T
        weights, offsets = self._factor.whiten(explained, TRANSPOSED), self._inverse @ from_levels.T

        def covariance(rows: Targets, count: int) -> Array:
            total = self._correlation.between(columns.places[:count], rows.places).T
            total -= self._with_readings(rows.places) @ weights[:count].T
            if rows.loadings.any():
                total += rows.loadings @ offsets[:, :count]
            return total

        return covariance

    def precision(self) -> Array:
        """The inverse of the readings' covariance, with the levels integrated out."""
        precision = self._factor.inverse()
        for direction in self._basis.T:
            level = self._factor.whiten(direction, TRANSPOSED)
            precision -= np.outer(level, level)
        return precision

    def left_out(self) -> tuple[Array, Array]:
        precision, sites = self.precision(), ~self._readings.at_node
        return np.diag(precision)[sites], (precision @ self._readings.values)[sites]

    def expected(self, places: Array, across: Across) -> Array:
        readings = self._readings
        return across(places, readings.places, readings.at_node) @ self._factor.whiten(self._residuals, TRANSPOSED)

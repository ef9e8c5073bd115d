"""Kriging from all the readings at once, by one Cholesky factorisation."""

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.kernels.tabulated import JITTER
from psdash.core.numerics.linalg import TRANSPOSED, Cholesky, subtract_gram
from psdash.core.solvers.kriger import Across, CovarianceWith, Draw, KrigingSystem, Targets, squares


class DenseKriger:
    def __init__(self, system: KrigingSystem) -> None:
        self._system, self._correlation = system, system.correlation
        self._factor = Cholesky(system.correlation.among(system.places, system.at_node, system.noise))
        self._residuals = self._factor.whiten(system.values)
        # Q and R^-1, where Q R is the whitened loadings.
        self._basis, self._inverse = np.empty((len(system.places), 0)), np.empty((0, 0))
        if len(system.loadings):
            self._basis, triangle = np.linalg.qr(self._factor.whiten(system.loadings).T)
            self._inverse = np.linalg.inv(triangle)

    def _with_readings(self, places: Array) -> Array:
        return self._correlation.across(places, self._system.places, self._system.at_node)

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

    def covariance_with(self, columns: Targets) -> CovarianceWith:
        """The kriging weights are the columns', so that no row needs a triangular solve."""
        _, explained, from_levels = self._krige(columns)
        explained += (self._basis @ from_levels.T).T
        weights, offsets = self._factor.whiten(explained, TRANSPOSED), self._inverse @ from_levels.T

        def covariance(rows: Targets, count: int) -> Array:
            total = self._correlation.signal.between(columns.places[:count], rows.places).T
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
        precision, sites = self.precision(), ~self._system.at_node
        return np.diag(precision)[sites], (precision @ self._system.values)[sites]

    def expected(self, places: Array, across: Across) -> Array:
        system = self._system
        return across(places, system.places, system.at_node) @ self._factor.whiten(self._residuals, TRANSPOSED)

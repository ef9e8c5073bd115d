"""Kriging from all the readings at once, by one Cholesky factorisation."""

import numpy as np
from scipy.linalg.blas import dsymv

from psdash.core.arrays import Array
from psdash.core.model.kernels.tabulated import JITTER
from psdash.core.numerics.linalg import TRANSPOSED, Cholesky, SingleFactor, subtract_gram
from psdash.core.parallel import once
from psdash.core.solvers.kriger import Across, CovarianceWith, Draw, KrigingSystem, Targets, squares

# Each takes a row of correlations with all the readings.
TARGETS_AT_ONCE = 768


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
        explained = self._factor.whiten_in_place(self._with_readings(targets.places))
        from_levels = targets.loadings @ self._inverse - explained @ self._basis
        return explained @ self._residuals + from_levels @ (self._residuals @ self._basis), explained, from_levels

    def marginals(self, targets: Targets) -> tuple[Array, Array]:
        means, variances = np.empty((2, len(targets.places)))
        for start in range(0, len(means), TARGETS_AT_ONCE):
            some = slice(start, start + TARGETS_AT_ONCE)
            means[some], explained, from_levels = self._krige(Targets(targets.places[some], targets.loadings[some]))
            variances[some] = 1 - squares(explained) + squares(from_levels)
        return means, variances

    def joint(self, targets: Targets) -> tuple[Array, Array, Draw]:
        mean, explained, from_levels = self._krige(targets)
        unexplained = self._correlation.among(targets.places, np.zeros(len(mean), bool), 0.0)
        subtract_gram(unexplained, 1.0, explained)
        root = SingleFactor(Cholesky(unexplained))  # draws need no more, and take half the time

        def draw(count: int, rng: np.random.Generator) -> Array:
            errors = root.colour(rng.standard_normal((count, len(mean)))).T
            levels = rng.standard_normal((from_levels.shape[1], count))
            errors += (levels.T.astype(np.float32) @ from_levels.T.astype(np.float32)).T
            return errors

        return mean, 1 + JITTER - squares(explained) + squares(from_levels), draw

    def variance_of_sum(self, targets: Targets, weights: Array) -> float:
        among = self._correlation.among(targets.places, np.zeros(len(weights), bool), 0.0)
        explained = self._factor.whiten(weights @ self._with_readings(targets.places))
        from_levels = weights @ targets.loadings @ self._inverse - explained @ self._basis
        return float(
            weights @ dsymv(1.0, among, weights, lower=True) - explained @ explained + from_levels @ from_levels
        )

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

    @once
    def _inverse_factor(self) -> Array:
        return self._factor.inverse_factor()

    def left_out(self) -> tuple[Array, Array]:
        (weights, _, scores), sites = self.weights(), ~self._system.at_node
        precisions = squares(self._inverse_factor.T) - squares(weights[:, 1:])
        return precisions[sites], (weights[:, 0] - weights[:, 1:] @ scores)[sites]

    def weights(self) -> tuple[Array, Array, Array]:
        """The readings' weights in the mean and in each level's share of it; and the levels' root and scores."""
        weights = self._factor.whiten(np.vstack([self._residuals, self._basis.T]), TRANSPOSED)
        return weights.T, self._inverse, self._residuals @ self._basis

    def explained(self, places: Array) -> Array:
        """The share of the variance at each place that the readings would explain, if the levels were known."""
        return squares(self._factor.whiten_in_place(self._with_readings(places)))

    def explained_among(self, readings: Array, correlation: Array) -> Array:
        """R V^-1 R among some readings, for their `correlation` R without the noise D. It is R - D + D V^-1 D."""
        noise = self._system.noise[readings]
        columns = self._inverse_factor.T[readings, readings.min() :]
        return correlation - np.diag(noise) + columns @ columns.T * np.outer(noise, noise)

    def expected(self, places: Array, across: Across) -> Array:
        system = self._system
        return across(places, system.places, system.at_node) @ self._factor.whiten(self._residuals, TRANSPOSED)

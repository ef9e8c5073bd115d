"""Universal kriging from all the readings at once, by one Cholesky factorisation (Cressie, 1993, 3.4).

The readings y have the covariance V = L L', and a mean X b whose levels b, such as mu, are unknown. Targets have the
correlation K with the readings and C among themselves, and the loadings X0 on the levels. Whiten everything by L:

    r = L^-1 y          the whitened residuals
    L^-1 X = Q R        so that least squares gives b = R^-1 Q' r, with the covariance R^-1 R^-T
    E = K L^-T          what the readings explain of each target
    M = X0 R^-1 - E Q   how each target's error moves with the levels' standardised errors

Then the targets have the mean E r + M Q' r, and the covariance C - E E' + M M'. In the code r is `_residuals`,
Q is `_basis`, R^-1 is `_level_root`, E is `explained` and M is `from_levels`.
"""

import numpy as np
from scipy.linalg.blas import dsymv

from psdash.core.arrays import Array
from psdash.core.data.locations import Locations
from psdash.core.model.kernels.tabulated import JITTER
from psdash.core.numerics.linalg import TRANSPOSED, Cholesky, SingleFactor, subtract_gram
from psdash.core.parallel import once
from psdash.core.solvers.kriger import CovarianceWith, Draw, KrigingSystem, Targets, squares

# Each takes a row of correlations with all the readings.
TARGETS_AT_ONCE = 768


class DenseKriger:
    def __init__(self, system: KrigingSystem) -> None:
        self._system, self._kernel = system, system.kernel
        self._factor = Cholesky(system.kernel.among(system.places, system.noise))
        self._residuals = self._factor.whiten(system.values)
        self._basis, self._level_root = np.empty((len(system.places), 0)), np.empty((0, 0))
        if len(system.loadings):
            self._basis, triangle = np.linalg.qr(self._factor.whiten(system.loadings).T)
            self._level_root = np.linalg.inv(triangle)

    def _with_readings(self, places: Locations) -> Array:
        """K."""
        return self._kernel.between(places, self._system.places)

    def _krige(self, targets: Targets) -> tuple[Array, Array, Array]:
        """The mean, E and M."""
        explained = self._factor.whiten_in_place(self._with_readings(targets.places))
        from_levels = targets.loadings @ self._level_root - explained @ self._basis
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
        unexplained = self._kernel.among(targets.places)
        subtract_gram(unexplained, 1.0, explained)
        root = SingleFactor(Cholesky(unexplained))  # draws need no more, and take half the time

        def draw(count: int, rng: np.random.Generator) -> Array:
            errors = root.colour(rng.standard_normal((count, len(mean)))).T
            levels = rng.standard_normal((from_levels.shape[1], count))
            errors += (levels.T.astype(np.float32) @ from_levels.T.astype(np.float32)).T
            return errors

        return mean, 1 + JITTER - squares(explained) + squares(from_levels), draw

    def variance_of_sum(self, targets: Targets, weights: Array) -> float:
        """w' (C - E E' + M M') w. The weights are applied first, so that only one vector is whitened."""
        among = self._kernel.among(targets.places)
        explained = self._factor.whiten(weights @ self._with_readings(targets.places))
        from_levels = weights @ targets.loadings @ self._level_root - explained @ self._basis
        return float(
            weights @ dsymv(1.0, among, weights, lower=True) - explained @ explained + from_levels @ from_levels
        )

    def covariance_with(self, columns: Targets) -> CovarianceWith:
        """The covariance is also C - K W' + X0 R^-1 M', where W = (E + M Q') L^-1 has the kriging weights.

        W and M are the columns', so no row needs a triangular solve.
        """
        _, explained, from_levels = self._krige(columns)
        explained += (self._basis @ from_levels.T).T
        weights, offsets = self._factor.whiten(explained, TRANSPOSED), self._level_root @ from_levels.T

        def covariance(rows: Targets, count: int) -> Array:
            total = self._kernel.between(columns.places[:count], rows.places).T
            total -= self._with_readings(rows.places) @ weights[:count].T
            if rows.loadings.any():
                total += rows.loadings @ offsets[:, :count]
            return total

        return covariance

    def precision(self) -> Array:
        """P = V^-1 - L^-T Q Q' L^-1: the inverse of the readings' covariance, with the levels integrated out."""
        precision = self._factor.inverse()
        for direction in self._basis.T:
            level = self._factor.whiten(direction, TRANSPOSED)
            precision -= np.outer(level, level)
        return precision

    @once
    def _inverse_factor(self) -> Array:
        return self._factor.inverse_factor()

    def left_out(self) -> tuple[Array, Array]:
        """The diagonal of P, and P y, at the sites. Left out, a reading errs by their ratio (Dubrule, 1983)."""
        (weights, _, scores), sites = self.weights(), slice(self._system.n_sites)
        precisions = squares(self._inverse_factor.T) - squares(weights[:, 1:])
        return precisions[sites], (weights[:, 0] - weights[:, 1:] @ scores)[sites]

    def weights(self) -> tuple[Array, Array, Array]:
        """L^-T [r Q], which K multiplies to give [E r, E Q]; then R^-1; and Q' r."""
        weights = self._factor.whiten(np.vstack([self._residuals, self._basis.T]), TRANSPOSED)
        return weights.T, self._level_root, self._residuals @ self._basis

    def explained(self, places: Locations) -> Array:
        """The share of the variance at each place that the readings would explain, if the levels were known."""
        return squares(self._factor.whiten_in_place(self._with_readings(places)))

    def explained_among(self, readings: Array, correlation: Array) -> Array:
        """E E' among some of the readings, for their `correlation` C without the noise D. It is C - D + D V^-1 D."""
        noise = self._system.noise[readings]
        columns = self._inverse_factor.T[readings, readings.min() :]
        return correlation - np.diag(noise) + columns @ columns.T * np.outer(noise, noise)

    def expected(self, places: Locations) -> Array:
        return self._with_readings(places) @ self._factor.whiten(self._residuals, TRANSPOSED)

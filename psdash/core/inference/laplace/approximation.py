"""Laplace's approximation to E[f(X | T)] and to T given the sites, with the total given."""

from functools import cached_property

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.laplace.curvature import Curvature, NewtonSolver
from psdash.core.model.sampling.counts import Multinomial
from psdash.core.solvers.latent_gaussian import LatentGaussian

# A factorisation is kept for as long as each step promises this much less than the last.
QUICK_PROGRESS = 0.05
MOST_STEPS = 200
LEAST_WEIGHT = 1e-200


class LaplaceApproximation:
    """`log_value` is log E[f(X | T)]. A `previous` one, at other parameters, affects only the time taken."""

    mode: Array
    curvature: Curvature

    def __init__(
        self,
        given: LatentGaussian,
        strength: float,
        counts: Multinomial,
        previous: "LaplaceApproximation | None" = None,
        precision: float = 1e-7,
    ) -> None:
        self.given, self.strength, self.counts = given, strength, counts

        def curvature_at(field: Array) -> Curvature:
            return Curvature(given, strength, np.maximum(counts.expected(field), LEAST_WEIGHT), total_given=True)

        near = previous.mode if previous else np.zeros(len(given.nodes))
        curvature = previous.curvature if previous else curvature_at(near)
        newton, last_gain, is_fresh = NewtonSolver(counts, given, strength, curvature, near), 1.0, False
        for _ in range(MOST_STEPS):
            gain = newton.step(curvature)
            if is_fresh and gain < precision**2:
                break
            if is_fresh := gain < precision**2 or gain > QUICK_PROGRESS * last_gain:
                curvature = curvature_at(newton.field)
            last_gain = min(gain, 1.0)
        self.mode, self.alpha, self.curvature = (
            newton.field,
            newton.alpha,
            curvature if is_fresh else curvature_at(newton.field),
        )
        self.log_value = newton.log_posterior - self.curvature.log_determinant / 2

    @cached_property
    def _leverages(self) -> Array:
        """d_j times the variance of T_j about the sites' mean T."""
        weights = self.curvature.weights
        return 1 - weights / weights.sum() - self.curvature.inner_diagonal()

    @cached_property
    def skew(self) -> Array:
        """Half the third derivatives of log f(X | T) summed against T's covariance.

        As a force it moves the mode to the mean. It is also the derivative of `log_value` through its determinant.
        """
        weights = self.curvature.weights
        return (weights * self._leverages.sum() / weights.sum() - self._leverages) / 2

    @cached_property
    def mean_alpha(self) -> Array:
        """The posterior mean of T is m + K times this."""
        return self.alpha + self.curvature.damped(self.skew)

    def expected_counts(self) -> Array:
        """Their posterior means."""
        mean = self.strength * self.given.mean + self.curvature.times_prior(self.mean_alpha)
        # Where a cell's weight is tiny, rounding swamps the quotient.
        variances = np.clip(self._leverages / self.curvature.weights, 0, 4 * self.strength**2)
        return self.counts.expected(mean + variances / 2)

    def derivatives(self) -> tuple[Array, Array]:
        """Of `log_value`, by m and by K."""
        return self.mean_alpha, self.curvature.less_half_inverse(self.alpha, self.mean_alpha / 2 - self.alpha / 4)

"""Laplace's approximation for a latent Gaussian field T = strength * U, given a list of likelihood terms.

T's posterior is taken as normal about its mode, with the curvature there. That gives the marginal likelihood

    log E[f(data | T)] = log f(data | mode) - alpha' K alpha / 2 - log |I + K W| / 2,

where the mode is m + K alpha. `curvature` defines the symbols. The third derivatives then move the mode to the mean.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.laplace.curvature import Curvature
from psdash.core.inference.laplace.newton import NewtonSolver
from psdash.core.model.likelihood_terms import LikelihoodTerm, TermSum
from psdash.core.model.sampling.counts import Multinomial
from psdash.core.solvers.latent_gaussian import LatentGaussian

# A factorisation is kept for as long as each step promises this much less than the last.
QUICK_PROGRESS = 0.05
MOST_STEPS = 200
LEAST_WEIGHT = 1e-200


class LaplaceApproximation:
    """The normal approximation to T's posterior.

    `log_value` is log E[f(data | T)]. A `previous` one, at other parameters, affects only the time taken.
    """

    mode: Array
    alpha: Array
    curvature: Curvature

    def __init__(
        self,
        prior: LatentGaussian,
        strength: float,
        terms: Sequence[LikelihoodTerm],
        previous: "LaplaceApproximation | None" = None,
        precision: float = 1e-7,
    ) -> None:
        self.prior, self.strength, self.likelihood = prior, strength, TermSum(terms)
        guess = previous.mode if previous else np.zeros(len(prior.mean))
        curvature = previous.curvature if previous else self._curvature_at(guess)
        newton = NewtonSolver(self.likelihood, prior, strength, curvature, guess)

        last_gain, is_fresh = 1.0, False  # whether the curvature was taken where the field now is
        for _ in range(MOST_STEPS):
            gain = newton.step(curvature)
            is_at_mode = gain < precision**2
            if is_at_mode and is_fresh:
                break
            is_fresh = is_at_mode or gain > QUICK_PROGRESS * last_gain
            if is_fresh:
                curvature = self._curvature_at(newton.field)
            last_gain = min(gain, 1.0)

        self.mode, self.alpha = newton.field, newton.alpha
        self.curvature = curvature if is_fresh else self._curvature_at(self.mode)
        self.log_value = newton.log_posterior - self.curvature.log_determinant / 2

    def _curvature_at(self, field: Array) -> Curvature:
        free = sum((term.weights(field) for term in self.likelihood.free_terms), np.zeros(len(field)))
        if self.likelihood.fixed_total is None:
            return Curvature(self.prior, self.strength, np.maximum(free, LEAST_WEIGHT))
        centred = np.maximum(self.likelihood.fixed_total.weights(field), LEAST_WEIGHT)
        return Curvature(self.prior, self.strength, centred + free, centred)

    @cached_property
    def skew(self) -> Array:
        """Half the third derivatives of log f(data | T), summed against T's posterior covariance.

        As a score it moves the mode to the mean. It is also the derivative of `log_value` through its determinant.
        """
        curvature, skew = self.curvature, np.zeros(len(self.mode))
        for term in self.likelihood.free_terms:
            skew -= term.weight_slopes(self.mode) / curvature.weights * curvature.leverages / 2
        if (centred := curvature.centred) is not None:
            leverages = centred / curvature.weights * curvature.centred_leverages
            skew += (centred * leverages.sum() / centred.sum() - leverages) / 2
        return skew

    @cached_property
    def mean_alpha(self) -> Array:
        """The posterior mean of T is m + K times this."""
        return self.alpha + self.curvature.damped(self.skew)

    @property
    def mean(self) -> Array:
        return self.strength * self.prior.mean + self.curvature.times_prior(self.mean_alpha)

    def expected_counts(self, counts: Multinomial) -> Array:
        """The posterior mean of each cell's expected count, for the term that fixes its total."""
        # Where a cell's weight is tiny, rounding swamps the quotient.
        variances = np.clip(self.curvature.centred_leverages / self.curvature.weights, 0, 4 * self.strength**2)
        return counts.expected(self.mean + variances / 2)

    def derivatives(self) -> tuple[Array, Array]:
        """The derivatives of `log_value` by the prior's mean m and by its covariance K."""
        return self.mean_alpha, self.curvature.less_half_inverse(self.alpha, self.mean_alpha / 2 - self.alpha / 4)

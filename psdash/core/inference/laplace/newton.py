"""Newton's method for the mode of a Gaussian field given likelihood terms (Rasmussen and Williams, 2006, 3.4)."""

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.laplace.curvature import Curvature
from psdash.core.model.likelihood_terms import LikelihoodTerm, TermSum
from psdash.core.solvers.latent_gaussian import LatentGaussian

MOST_HALVINGS = 30
# The least change in a log posterior that is not rounding: in itself, and as a share of the log posterior.
ROUNDING, RELATIVE_ROUNDING = 1e-10, 1e-13


class NewtonSolver:
    """T = strength * U has the prior N(m, K), and is written T = m + K alpha, so that K is never inverted.

    `field` is the current T, and `log_posterior` is log f(data | T) - alpha' K alpha / 2 there.
    """

    def __init__(
        self,
        likelihood: LikelihoodTerm | TermSum,
        prior: LatentGaussian,
        strength: float,
        curvature: Curvature,
        guess: Array,
    ) -> None:
        """Starts with a step from the `guess` at which the curvature was taken, unless m itself is better."""
        self._likelihood, self._prior, self._strength = likelihood, prior, strength
        self._prior_mean = strength * prior.mean
        self.alpha = np.zeros(len(guess))
        self.field = self._prior_mean
        self.log_posterior = float(likelihood.log_density(self.field))

        alpha = curvature.damped(likelihood.gradient(guess) + curvature.times(guess - self._prior_mean))
        self._move_if_better(alpha, self._prior_mean + self._times_prior(alpha))

    def step(self, curvature: Curvature) -> float:
        """Takes one step, halved until it leads uphill. Returns twice the gain it promised, which is 0 at the mode.

        Any curvature under this prior leads uphill. One from other parameters usually does, and saves a factorisation.
        """
        gradient = self._likelihood.gradient(self.field) - self.alpha
        alpha_step = curvature.damped(gradient)
        field_step = self._times_prior(alpha_step)
        decrement = float(gradient @ field_step)
        if not decrement > 0:
            return 0.0
        for halvings in range(MOST_HALVINGS):
            length = 0.5**halvings
            if self._move_if_better(self.alpha + length * alpha_step, self.field + length * field_step):
                return decrement
        return 0.0

    def _times_prior(self, alpha: Array) -> Array:
        return self._strength**2 * self._prior.times(alpha)

    def _move_if_better(self, alpha: Array, field: Array) -> bool:
        log_posterior = float(self._likelihood.log_density(field) - alpha @ (field - self._prior_mean) / 2)
        rounding = max(ROUNDING, RELATIVE_ROUNDING * abs(self.log_posterior))
        is_better = log_posterior >= self.log_posterior - rounding
        if is_better:
            self.alpha, self.field, self.log_posterior = alpha, field, log_posterior
        return is_better

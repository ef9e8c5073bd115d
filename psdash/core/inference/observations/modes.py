"""Laplace's approximation to the likelihood of counts, shares or amounts, as glmmTMB and GPBoost compute it.

At the predictors' posterior mode each row is stood for by the reading z = mode + gradient / weight, whose noise is
1 / weight. Then, with f for a row's own density and N for its reading's,

    log f(y) = log f(z) + the sum over rows of [log f(y | mode) - log N(z | mode)].

Its gradient is that of log f(z) with the readings held, plus what the mode's move does to the determinant (Rasmussen
and Williams, 2006, 5.5.1).
"""

import math
from collections.abc import Callable

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.sites import Sites
from psdash.core.inference.given_values import GivenValues
from psdash.core.inference.observations.rows import Pooled, PseudoObservations, Rows, log_normal
from psdash.core.model.parameters import Theta

MOST_STEPS, MOST_CHEAP_STEPS = 100, 8
# On the link's scale. A longer step could overshoot into ground where the weights are astronomical, or nil.
LONGEST_STEP = 2.0


class AtTheMode:
    """The rows' evidence at one value of the parameters. The `guess` at the mode affects only the time taken."""

    def __init__(
        self, rows: Rows, theta: Theta, condition: Callable[[Sites], GivenValues], guess: Array, tolerance: float
    ) -> None:
        """`tolerance` is the most that the mode may be out by, in root mean square on the link's scale."""
        self._rows, self._theta, self.mode = rows, theta, guess
        for _ in range(MOST_STEPS):
            self._derivatives = rows.derivatives(self.mode, theta)
            self._pooled = Pooled(rows, rows.readings_at(self.mode, self._derivatives), theta["tau2"])
            self.given = condition(self._pooled.sites)
            step = self._step(self.mode, self._derivatives.gradient)
            if self._size(step) < tolerance:
                break
            self.mode = self._further(self.mode, step, tolerance)
        else:
            raise np.linalg.LinAlgError("The predictors' mode was not found.")

    @property
    def readings(self) -> PseudoObservations:
        return self._pooled.readings

    def _size(self, step: Array) -> float:
        return self._rows.spread * math.sqrt(step @ step / len(step))

    def _solved(self, of_rows: Array) -> Array:
        """The readings' precision matrix times a vector."""
        at_sites = self.given.conditioning.solve(self._pooled.at_sites(of_rows)) / self._theta["sigma2"]
        return self._pooled.solved(of_rows, at_sites)

    def _step(self, predictor: Array, gradient: Array) -> Array:
        """Newton's step, with the curvature that was last factorised."""
        rows, noise = self._rows, self.readings.noise
        means = (self._theta["mu"] + rows.sites.covariates_effect(self._theta))[rows.site_of_rows]
        return noise * (gradient - self._solved(predictor + noise * gradient - means))

    def _further(self, predictor: Array, step: Array, tolerance: float) -> Array:
        """Takes a step, and more with the same factorisation for as long as they shrink quickly."""
        longest = LONGEST_STEP / self._rows.spread
        for _ in range(MOST_CHEAP_STEPS):
            predictor = predictor + np.clip(step, -longest, longest)
            last, step = (
                self._size(step),
                self._step(predictor, self._rows.derivatives(predictor, self._theta).gradient),
            )
            if not tolerance / 10 < self._size(step) < last / 2:
                break
        return predictor

    @property
    def log_likelihood(self) -> float:
        of_rows = self._rows.log_density(self.mode, self._theta) - log_normal(self.readings, self.mode)
        return self.given.log_likelihood + self._pooled.log_density_within_sites + float(of_rows.sum())

    def gradient(self) -> dict[str, float]:
        given, pooled, noise, sigma2 = self.given, self._pooled, self.readings.noise, self._theta["sigma2"]
        precisions = pooled.precisions(given.conditioning.precisions() / sigma2)
        variances = np.maximum(noise * (1 - noise * precisions), 0)
        # Adding this to the readings would move the mode to the posterior mean, which is `shift` away.
        skew = -noise * variances * self._derivatives.weight_slope / 2
        solved_skew = self._solved(skew)
        shift = skew - noise * solved_skew

        # The mode's part in the gradient is the change of skew' V^-1 residuals: a difference of two squares.
        spared = pooled.at_sites(skew) / math.sqrt(sigma2)
        slopes = given.conditioning.slopes(given.residuals + spared, spared)
        by_name = given.gradient(slopes)
        by_name["sigma2"] += given.residuals @ given.conditioning.solve(spared) / (2 * sigma2)
        weights = pooled.solved(self.readings.values + skew, -slopes.by_values / math.sqrt(sigma2))
        by_name["tau2"] = float(weights @ weights - solved_skew @ solved_skew - precisions.sum()) / 2

        def at_other_parameters(theta: Theta) -> Array:
            gradient, weight, _ = self._rows.derivatives(self.mode, theta)
            return self._rows.log_density(self.mode, theta) - variances * weight / 2 + shift * gradient

        return by_name | self._rows.linked.own_slopes(at_other_parameters, self._theta)

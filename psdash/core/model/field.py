"""The signal mu + sigma U at one value of the parameters, given noisy readings of it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.model.covariance import JITTER, correlation_matrix, cross_correlation
from psdash.core.model.linalg import Cholesky


@dataclass(frozen=True)
class ConditionalField:
    """A Gaussian process. Every posterior in psdash is an equal mixture of these, in the user's units.

    What is known of the signal is put as `readings` at `places` with independent errors of variance `noise`:
    measurements, and whatever stands in for the evidence of the sites' locations.
    """

    theta: Mapping[str, float]
    kappa: float
    places: Array
    readings: Array
    noise: Array
    mu_is_estimated: bool = False  # adds the error of its least-squares estimate, as ordinary kriging does

    @classmethod
    def given_values(
        cls, sites: Sites, theta: Mapping[str, float], kappa: float, mu_is_estimated: bool = False
    ) -> "ConditionalField":
        """Given the measurements alone, ignoring how the sites were chosen."""
        return cls(theta, kappa, sites.places, sites.means, theta["tau2"] / sites.counts, mu_is_estimated)

    def marginals(self, targets: Array) -> tuple[Array, Array]:
        """The mean and variance at each target."""
        mean, explained, from_mu = self._krige(targets)
        variance = 1 - np.einsum("ij,ij->i", explained, explained) + from_mu**2
        return mean, self.theta["sigma2"] * np.maximum(variance, JITTER**2)

    def draws(self, targets: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """The mean and variance at each target, and joint draws of shape (targets, count)."""
        mean, explained, from_mu = self._krige(targets)
        covariance = correlation_matrix(targets, self.theta["phi"], self.kappa)
        remaining = Cholesky(covariance, less_gram_of=explained)
        errors = remaining.colour(rng.standard_normal((len(targets), count)))
        errors += np.outer(from_mu, rng.standard_normal(count))
        variance = 1 + JITTER - np.einsum("ij,ij->i", explained, explained) + from_mu**2
        return mean, self.theta["sigma2"] * variance, mean[:, None] + self.theta["sigma2"] ** 0.5 * errors

    def expected_intensity(self, mean: Array, variance: Array) -> Array | None:
        """E[lambda_star Phi(beta U)] where the signal has these moments. None if the sites were not modelled."""
        if "lambda_star" not in self.theta:
            return None
        slope = self.theta["beta"] / self.theta["sigma2"] ** 0.5
        return self.theta["lambda_star"] * ndtr(slope * (mean - self.theta["mu"]) / np.sqrt(1 + slope**2 * variance))

    def _krige(self, targets: Array) -> tuple[Array, Array, Array]:
        """The mean; and E and m such that the covariance is sigma2 (R - E E' + m m')."""
        mu, phi = self.theta["mu"], self.theta["phi"]
        factor = Cholesky(correlation_matrix(self.places, phi, self.kappa, self.noise / self.theta["sigma2"]))
        explained = factor.whiten_rows(cross_correlation(targets, self.places, phi, self.kappa))
        from_mu = np.zeros(len(targets))
        if self.mu_is_estimated:
            ones = factor.whiten(np.ones(len(self.places)))
            from_mu = (1 - explained @ ones) / np.linalg.norm(ones)
        return mu + explained @ factor.whiten(self.readings - mu), explained, from_mu

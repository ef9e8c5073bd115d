"""Predictive distributions of measurements, and how each fares against the value that was measured."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri_exp
from scipy.stats import norm

from psdash.core.arrays import Array
from psdash.core.data.locations import Places
from psdash.core.posterior.posterior import Posterior


class PredictiveMixture(NamedTuple):
    """A prediction that is a mixture of Gaussians at each place.

    The arrays are (components, places), and the weights sum to 1.
    """

    means: Array
    variances: Array
    weights: Array

    @classmethod
    def at(cls, posterior: Posterior, places: Places, counts: Array) -> "PredictiveMixture":
        """The prediction of the mean of `counts` new measurements at each place."""
        means, variances = np.swapaxes([each.marginals(places) for each in posterior.components], 0, 1)
        noise = np.array([each.model.response.noise_variance(each.theta, counts) for each in posterior.components])
        return cls(means, variances + noise, np.broadcast_to(posterior.weights[:, None], means.shape))

    def moments(self) -> tuple[Array, Array]:
        mean = np.sum(self.weights * self.means, axis=0)
        return mean, np.sum(self.weights * (self.variances + (self.means - mean) ** 2), axis=0)

    def standardised(self, observed: Array) -> Array:
        """The normal score of each value's place in its distribution, right far into either tail."""
        z = (observed - self.means) / np.sqrt(self.variances)
        below, above = (logsumexp(log_ndtr(side), axis=0, b=self.weights) for side in (z, -z))
        return np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above))

    def crps(self, observed: Array) -> Array:
        """E|X - y| - E|X - X'| / 2, in the closed form of Grimit et al. (2006)."""
        total = np.sum(self.weights * _mean_size(self.means - observed, self.variances), axis=0)
        for i, (mean, variance, weight) in enumerate(zip(*self, strict=True)):
            earlier = self.weights[:i] * _mean_size(self.means[:i] - mean, self.variances[:i] + variance)
            total -= weight * (earlier.sum(axis=0) + weight * np.sqrt(variance / np.pi))
        return total

    def against(self, observed: Array) -> pd.DataFrame:
        mean, variance = self.moments()
        densities = norm.logpdf(observed, self.means, np.sqrt(self.variances))
        columns = {
            "observed": observed,
            "mean": mean,
            "sd": np.sqrt(variance),
            "residual": self.standardised(observed),
            "log_score": logsumexp(densities, axis=0, b=self.weights),
            "crps": self.crps(observed),
        }
        return pd.DataFrame(columns)


def _mean_size(mean: Array, variance: Array) -> Array:
    """E|X| for a Gaussian."""
    z = mean / np.sqrt(variance)
    return np.sqrt(2 * variance / np.pi) * np.exp(-(z**2) / 2) + mean * (2 * ndtr(z) - 1)

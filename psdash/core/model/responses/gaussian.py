"""The ordinary geostatistical likelihood f(y), which takes the sites as given."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.model.kernels.tabulated import lower_correlation
from psdash.core.numerics.linalg import Cholesky


class Likelihood(NamedTuple):
    """At given tau2, sigma2 and phi, the log-likelihood is a parabola in mu."""

    peak: float
    best_mu: float
    precision: float

    def at(self, mu: float) -> float:
        return self.peak - 0.5 * self.precision * (mu - self.best_mu) ** 2


def site_factor(sites: Sites, theta: Mapping[str, float], kappa: float) -> Cholesky:
    """Of the sites' covariance over sigma2."""
    return Cholesky(
        lower_correlation(sites.places, theta["phi"], kappa, theta["tau2"] / theta["sigma2"] / sites.counts)
    )


def gaussian_likelihood(sites: Sites, theta: Mapping[str, float], factor: Cholesky) -> Likelihood:
    rows = np.array([factor.whiten(np.ones(len(sites.means))), factor.whiten(sites.less_covariates(theta))])
    return whitened_likelihood(sites, theta, rows, factor.log_determinant)


def whitened_likelihood(sites: Sites, theta: Mapping[str, float], rows: Array, log_determinant: float) -> Likelihood:
    """From whitened ones and values. With every constant, and every one of the repeated measurements."""
    (ones, values), sigma2 = rows, theta["sigma2"]
    best_mu = ones @ values / (ones @ ones)
    deviance = len(values) * math.log(2 * math.pi * sigma2) + log_determinant
    deviance += np.sum((values - best_mu * ones) ** 2) / sigma2
    deviance += repeats_deviance(sites, theta["tau2"])
    return Likelihood(-deviance / 2, best_mu, ones @ ones / sigma2)


def repeats_deviance(sites: Sites, tau2: float) -> float:
    """Of the measurements about their own sites' means."""
    if not (repeats := sites.counts.sum() - len(sites.counts)):
        return 0.0
    return repeats * math.log(2 * math.pi * tau2) + np.log(sites.counts).sum() + sites.scatter / tau2

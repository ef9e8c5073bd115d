"""What the joint-distribution tests share (Geweke, 2004; in the paired form of Gandy and Scott, 2020).

Parameters, field, points and data drawn from the model are one draw from the posterior given those data. So after any
number of correct moves, every function of the state must have the distribution that it had before. Replicates are
independent, so the test needs no guess at autocorrelation.
"""

from types import SimpleNamespace

import numpy as np
from scipy import stats

from psdash.core.data.sites import Sites
from psdash.core.model.model import Model
from psdash.core.model.parameters import COMPILED_ORDER
from psdash.core.model.prior_choice import encode_priors
from psdash.core.model.priors import Gamma, InverseGamma, LogNormal, Normal
from psdash.core.model.sampling.counts import Multinomial
from psdash.core.model.sampling.probit_link import ProbitLink
from tests.helpers import matern, plain_units

PRIORS = {
    "mu": Normal(0.5, 1.0),
    "tau2": InverseGamma(4, 1.2),
    "sigma2": Gamma(3, 2.5),
    "phi": LogNormal(0.5, 0.6),
    "beta": Normal(0.6, 1.2),
    "lambda_star": Gamma(5, 0.3),
}
# With about 20 statistics in each of a few cases, a correct sampler passes this 999 times in 1000.
MOST_Z = 4.5
# Eight unequal cells on a 2 x 0.5 rectangle.
NODES = np.array([(x, y) for x in (0.25, 0.75, 1.25, 1.75) for y in (0.125, 0.375)])
AREAS = np.arange(4.0, 12) / 60
EVEN = SimpleNamespace(weights=lambda theta: AREAS)


def pattern_of(counts, exposure=EVEN):
    """What a target reads of a `CellPattern`, for the eight cells."""

    def likelihood(sampling, theta):
        return Multinomial(counts, np.log(exposure.weights(theta)))

    return SimpleNamespace(nodes=NODES, counts=counts, exposure=exposure, likelihood=likelihood)


def encoded(priors=PRIORS):
    return encode_priors(priors, plain_units(Model(sampling=ProbitLink())))


def draw_parameters(replicates, fixed, rng, priors=PRIORS):
    draws = {name: priors[name].distribution().rvs(replicates, rng) for name in COMPILED_ORDER}
    return np.column_stack([np.full(replicates, fixed.get(name, draws[name])) for name in COMPILED_ORDER])


def draw_field(places, phi, kappa, rng):
    covariance = matern(places, places, phi, kappa) + 1e-8 * np.eye(len(places))
    return np.linalg.cholesky(covariance) @ rng.standard_normal(len(places))


def measure(places, field, theta, rng):
    """Once or twice at each place."""
    counts = rng.integers(1, 3, len(places))
    site = np.repeat(np.arange(len(places)), counts)
    values = theta[0] + np.sqrt(theta[2]) * field[site] + np.sqrt(theta[1]) * rng.standard_normal(len(site))
    means = np.bincount(site, values, len(places)) / counts
    return Sites(places, means, counts.astype(float), float(np.sum((values - means[site]) ** 2)))


def parameter_statistics(theta, means):
    mu, tau2, sigma2, phi, beta, lambda_star = theta
    logs = np.log([tau2, sigma2, phi, lambda_star, abs(beta)])
    coupled = [beta * mu, beta * (means.mean() - mu), logs[2] * logs[4]]
    return [mu, mu**2, beta, *logs, *(logs[:4] - [-1, 0, -0.7, 2.7]) ** 2, *coupled]


def largest_z(changes):
    changes = np.array(changes)
    return np.abs(stats.ttest_1samp(changes[:, changes.std(axis=0) > 1e-12], 0).statistic).max()

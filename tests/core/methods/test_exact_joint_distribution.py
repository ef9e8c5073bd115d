"""The joint-distribution test of the exact sampler (Geweke, 2004; in the paired form of Gandy and Scott, 2020).

Parameters, field, points and data drawn from the model are one draw from the posterior given those data. So after any
number of correct sweeps, every function of the state must have the distribution that it had before. Replicates are
independent, so the test needs no guess at autocorrelation.
"""

import numpy as np
import pytest
import shapely
from scipy import stats

from psdash.core.methods.exact.chain import first_proposals
from psdash.core.methods.exact.state import Model, State
from psdash.core.methods.exact.sweep import Schedule, sweeps
from psdash.core.model.covariance import correlation_table
from psdash.core.model.parameters import NAMES, StandardUnits
from psdash.core.model.priors import Gamma, InverseGamma, LogNormal, Normal, encode_priors
from psdash.core.model.uniform import triangulate
from tests.helpers import matern

WIDTH, HEIGHT, CAP = 2.0, 0.5, 30.0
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


def draw_from_model(theta, kappa, rng):
    mu, tau2, sigma2, phi, beta, lambda_star = theta
    points = rng.random((rng.poisson(lambda_star), 2)) * [WIDTH, HEIGHT]
    k = len(points)
    field = np.linalg.cholesky(matern(points, points, phi, kappa) + 1e-8 * np.eye(k)) @ rng.standard_normal(k)
    latents = beta * field + rng.standard_normal(k)
    order, n = np.argsort(latents < 0, kind="stable"), np.sum(latents > 0)
    counts = rng.integers(1, 3, n)
    site = np.repeat(np.arange(n), counts)
    values = mu + np.sqrt(sigma2) * field[order][site] + np.sqrt(tau2) * rng.standard_normal(len(site))
    means = np.bincount(site, values, n) / counts
    data = means, counts.astype(float), float(len(site) - n), float(np.sum((values - means[site]) ** 2))
    return data, State(theta, *points[order].T.copy(), latents[order], rng.random())


def statistics(state, means):
    mu, tau2, sigma2, phi, beta, lambda_star = state.theta
    n, k, z = len(means), len(state.xs), state.latents
    discarded = np.column_stack([state.xs[n:], state.ys[n:]])
    near_sites = matern(discarded, np.column_stack([state.xs[:n], state.ys[:n]]), 0.2).sum()
    logs = np.log([tau2, sigma2, phi, lambda_star, abs(beta)])
    coupled = [beta * mu, beta * (means.mean() - mu), (k - lambda_star) ** 2 / lambda_star, logs[2] * logs[4]]
    latent = [z[:n].mean(), z[n:].sum(), np.log(np.mean(z**2)), beta * z[:n] @ (means - mu) / n]
    return [
        mu,
        mu**2,
        beta,
        *logs,
        *(logs[:4] - [-1, 0, -0.7, 2.7]) ** 2,
        k,
        near_sites,
        *coupled,
        *latent,
        state.slack,
    ]


def z_scores(replicates, kappa=0.5, fixed=None, schedule=None, count=6):
    rng, fixed = np.random.default_rng(1), fixed or {}
    free = np.array([name not in fixed for name in NAMES])
    priors = encode_priors(PRIORS, StandardUnits(np.zeros(2), 1.0, 0.0, 1.0))
    known = correlation_table(kappa), triangulate(shapely.box(0, 0, WIDTH, HEIGHT)), priors, free, CAP
    thetas = np.column_stack(
        [np.full(replicates, fixed.get(name, PRIORS[name].distribution().rvs(replicates, rng))) for name in NAMES]
    )
    changes = []
    for theta in thetas[thetas[:, -1] <= CAP]:
        data, before = draw_from_model(theta, kappa, rng)
        if len(data[0]) < 2:  # choosing among data sets leaves each one's posterior as it is
            continue
        proposals = first_proposals(free)
        proposals.joint.heading[0] = rng.choice([-1, 1])
        proposals.joint.shape[:, 2] += 0.5 * np.diag(proposals.joint.shape)  # oblique, as warm-up leaves them
        proposals.ridge.shape[:, 0] += np.diag(proposals.ridge.shape) * free[0]
        start = statistics(before, data[0])
        after, _ = sweeps(Model(*data, *known), before, proposals, schedule or Schedule(), count, 0.0, rng)
        changes.append(np.subtract(statistics(after, data[0]), start))
    changes = np.array(changes)
    return stats.ttest_1samp(changes[:, changes.std(axis=0) > 0], 0).statistic


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"kappa": 1.5},
        {"fixed": {"phi": 0.4, "mu": 0.2}},
        {"fixed": {"beta": -1.5, "tau2": 0.3}},
        {"fixed": {"lambda_star": 15.0, "sigma2": 0.8}},
    ],
    ids=str,
)
def test_sweeps_leave_the_joint_distribution_unchanged(case):
    assert np.abs(z_scores(5_000 if case else 20_000, **case)).max() < MOST_Z


@pytest.mark.study
def test_the_same_with_ten_times_the_replicates():
    assert np.abs(z_scores(200_000, count=10)).max() < MOST_Z

"""Each family's density, derivatives and distribution, against SciPy, finite differences and plain sums."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import expit

from psdash.core.data.transforms import TRANSFORMS
from psdash.core.model.responses.censored import CensoredResponse
from psdash.core.model.responses.latent import Normals
from psdash.core.model.responses.observed import Observed
from psdash.core.model.responses.table import LINKED
from psdash.core.posterior.scatter import Scatter

THETA = {"size": 1.7, "shape": 2.3, "dispersion": 1.4, "power": 1.35, "group_size": 0.9}
EFFORT = 6.0
each_family = pytest.mark.parametrize("family", LINKED)


def row(amount):
    return Observed(np.array([float(amount)]), np.array([EFFORT]), np.zeros(1))


def plain_density(family, amount, predictor):
    mean = EFFORT * np.exp(predictor)
    if family == "poisson":
        return stats.poisson.pmf(amount, mean)
    if family == "negative-binomial":
        return stats.nbinom.pmf(amount, THETA["size"], THETA["size"] / (THETA["size"] + mean))
    if family == "binomial":
        return stats.binom.pmf(amount, EFFORT, expit(predictor))
    if family == "gamma":
        return stats.gamma.pdf(amount, THETA["shape"], scale=mean / THETA["shape"])
    if family == "two-part":
        found = stats.poisson.sf(0, (mean / THETA["group_size"]) ** 0.8)
        return (
            found * stats.gamma.pdf(amount, THETA["shape"], scale=mean / found / THETA["shape"])
            if amount
            else np.exp(-((mean / THETA["group_size"]) ** 0.8))
        )
    dispersion, power, lumps = THETA["dispersion"], THETA["power"], np.arange(1, 400)
    expected, scale = mean ** (2 - power) / (dispersion * (2 - power)), dispersion * (power - 1) * mean ** (power - 1)
    sizes = stats.gamma.pdf(amount, lumps * (2 - power) / (power - 1), scale=scale)
    return stats.poisson.pmf(lumps, expected) @ sizes if amount else np.exp(-expected)


@each_family
@given(amount=st.integers(0, 6), predictor=st.floats(-4, 2))
def test_the_density_is_scipys_and_its_derivatives_are_its_differences(family, amount, predictor):
    response, amount, step = LINKED[family](), amount or family == "gamma", 1e-5
    at = predictor + step * np.array([-1.0, 0, 1])
    logs, (gradient, weight, weight_slope) = (
        each(row(amount), at, THETA) for each in (response.log_density, response.derivatives)
    )
    assert logs[1] == pytest.approx(np.log(plain_density(family, amount, predictor)), abs=1e-9)
    for derivative, of in ((gradient, logs), (weight, -gradient), (weight_slope, weight)):
        assert derivative[1] == pytest.approx((of[2] - of[0]) / (2 * step), rel=1e-6, abs=1e-7)


@given(amount=st.floats(1e-3, 1e4), shape=st.floats(0.01, 1e4))
def test_the_two_part_density_is_log_concave_as_the_fitting_needs(amount, shape):
    weights = LINKED["two-part"]().derivatives(row(amount), np.linspace(-30, 15, 2000), THETA | {"shape": shape}).weight
    assert weights.min() >= -1e-9 * shape


@each_family
@pytest.mark.parametrize(("amount", "mean", "variance"), [(0, -1, 9), (1, 1, 0.01), (5, -3, 2)])
def test_tilted_moments_are_the_integrals(family, amount, mean, variance):
    response, amount = LINKED[family](), amount or family == "gamma"
    prior, grid = Normals(np.array([mean]), np.array([variance])), mean + variance**0.5 * np.linspace(-9, 9, 4001)
    product = np.exp(response.log_density(row(amount), grid, THETA)) * stats.norm.pdf(grid, mean, variance**0.5)
    mass, first, second = (integrate.trapezoid(product * grid**power, grid) for power in range(3))
    tilted = response.tilted(row(amount), prior, THETA)
    found = np.exp(tilted.log_mass + response.constants(row(amount), THETA)), tilted.mean, tilted.variance
    np.testing.assert_allclose(np.ravel(found), [mass, first / mass, second / mass - (first / mass) ** 2], rtol=1e-3)


@each_family
def test_quantile_residuals_of_draws_are_uniform(family):
    rng, response, count = np.random.default_rng(1), LINKED[family](), 2000
    prior, efforts = Normals(rng.normal(-1, 1, count), rng.uniform(0.01, 3, count)), rng.integers(1, 30, count) * 1.0
    amounts = response.draw(efforts, rng.normal(prior.mean, prior.variance**0.5), THETA, rng)
    below, at_most = response.chances_below(Observed(amounts, efforts, np.zeros(count)), prior, THETA)
    assert stats.kstest(below + rng.random(count) * (at_most - below), "uniform").pvalue > 0.001
    assert response.chance_of_zero(efforts, prior, THETA).mean() == pytest.approx(np.mean(amounts == 0), abs=0.03)


@given(side=st.sampled_from([-1, 1]), limit=st.floats(-12, 12), sd=st.floats(0.5, 3))
def test_a_censored_row_has_the_moments_of_a_truncated_normal(side, limit, sd):
    observed, prior = Observed(np.array([limit]), np.ones(1), np.array([side])), Normals(np.zeros(1), np.array([sd**2]))
    beyond = stats.truncnorm(*sorted([limit / sd, side * np.inf]), scale=sd)
    expected = stats.norm.logcdf(-side * limit / sd), beyond.mean(), beyond.var()
    np.testing.assert_allclose(np.ravel(CensoredResponse().tilted(observed, prior, {})), expected, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("family", ["negative-binomial", "gamma", "tweedie", "two-part"])
@pytest.mark.parametrize("variance", [1e-6, 0.3, 2])
def test_local_values_pass_limits_as_often_as_their_draws_do(family, variance):
    rng, scatter = np.random.default_rng(2), Scatter.of(LINKED[family](2.0), THETA)
    predictor = Normals(np.array([-2.5, 0.0, 2.0]), np.full(3, variance))
    drawn = scatter.draw(rng.normal(predictor.mean, variance**0.5, (100_000, 3)), rng)
    np.testing.assert_allclose(scatter.exceedance(0.3, predictor), np.mean(drawn > np.exp(0.3), axis=0), atol=0.006)
    for level, quantile in zip((0.025, 0.975), np.exp(scatter.log_quantiles((0.025, 0.975), predictor)), strict=True):
        assert np.all(np.mean(drawn < quantile, axis=0) < level + 0.003)
        assert np.all(np.mean(drawn <= quantile, axis=0) > level - 0.003)
    if variance < 1:
        of_means = np.exp(2 * predictor.mean + variance) * np.expm1(variance)
        np.testing.assert_allclose(
            of_means + scatter.variance(predictor, TRANSFORMS["log"]), drawn.var(axis=0), rtol=0.08
        )

"""Each quick way to a large fit's estimates, map or mean, against the plain way."""

from dataclasses import replace

import numpy as np
import pytest

import psdash
from benchmarks.surveys import survey
from psdash.core.inference.likelihood import surrogate
from psdash.core.posterior import node_draws, regional_mean
from psdash.core.posterior.normal_means import are_draws_costly
from psdash.core.posterior.posterior import Posterior
from psdash.core.solvers.krigers import FEWEST_TARGETS_TO_TILE

SETTINGS = {"grid": 26, "seed": 1, "check_model": False, "progress": False}


@pytest.fixture(scope="module")
def fit():
    return psdash.fit(psdash.simulate(620, beta=1, link="log", seed=3)[0], "laplace", **SETTINGS)


def places_in(fit, count):
    west, south, east, north = fit.survey.region.bounds
    return np.random.default_rng(1).uniform([west, south], [east, north], (count, 2))


@pytest.mark.slow
def test_a_search_through_the_sparse_surrogate_ends_at_the_dense_maximum(fit, monkeypatch):
    assert fit.survey.n_sites + 26**2 >= surrogate.FEWEST_POINTS
    monkeypatch.setattr(surrogate, "FEWEST_POINTS", np.inf)
    quick, plain = fit.summary(), psdash.fit(fit.survey, "laplace", **SETTINGS).summary()
    assert not quick.equals(plain)
    assert np.abs((quick["estimate"] - plain["estimate"]) / plain["sd"]).max() < 0.02
    np.testing.assert_allclose(quick["sd"], plain["sd"], rtol=0.02)


@pytest.mark.slow
def test_on_a_flat_ridge_the_search_is_the_dense_one(monkeypatch):
    """The sites cluster for no reason in the values, so sigma2 can shrink as beta grows."""
    clustered, settings = survey(200, "clustered", seed=27), SETTINGS | {"grid": 31, "profile": False}
    quick = psdash.fit(clustered, "laplace", **settings)
    monkeypatch.setattr(surrogate, "FEWEST_POINTS", np.inf)
    plain = psdash.fit(clustered, "laplace", **settings)
    assert any("nearly flat" in check.advice for check in plain.findings)
    np.testing.assert_allclose(quick.summary()[["estimate", "sd"]], plain.summary()[["estimate", "sd"]], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sites", "design", "seed", "lead"),
    [(700, "transects", 53, 5), (300, "clustered", 3, 1)],
)
def test_where_either_sign_explains_the_clusters_the_higher_peak_is_found(sites, design, seed, lead):
    """A search on fewer sites and coarser cells ranks the two peaks of these surveys the wrong way round."""
    placed, settings = survey(sites, design, seed=seed), SETTINGS | {"grid": 31, "profile": False}
    best = psdash.fit(placed, "laplace", **settings)
    other = psdash.fit(placed, "laplace", fixed={"beta": -best.summary().loc["beta", "estimate"]}, **settings)
    assert best.log_likelihood > other.log_likelihood + lead


def test_a_map_through_tiles_has_the_exact_mean_and_nearly_the_exact_sd(fit):
    component = replace(fit.posterior.components[0], within_cells=None)  # that allowance is made from the variance
    places = places_in(fit, FEWEST_TARGETS_TO_TILE)
    (mean, variance), (exact_mean, exact_variance) = component.marginals(places), component.marginals(places[:500])
    assert not np.array_equal(variance[:500], exact_variance)
    np.testing.assert_allclose(mean[:500], exact_mean, atol=1e-8)
    assert np.sqrt(np.mean((np.sqrt(variance[:500] / exact_variance) - 1) ** 2)) < 0.003


@pytest.mark.parametrize("algebra", ["dense", "sparse"])
def test_the_variance_of_a_sum_is_that_of_its_draws(algebra):
    small = psdash.fit(psdash.example_survey(), "laplace", algebra=algebra, **SETTINGS | {"grid": 12})
    component, places, rng = small.posterior.components[0], places_in(small, 300), np.random.default_rng(2)
    weights = rng.random(len(places))
    drawn = weights @ component.joint(places)[2](20_000, rng)
    assert component.variance_of_sum(places, weights) == pytest.approx(drawn.var(), rel=0.04)


@pytest.mark.parametrize("draws", ["none", "shared"])
@pytest.mark.slow
def test_the_regional_mean_is_that_of_each_components_own_draws(fit, monkeypatch, draws):
    def mean():
        afresh = replace(fit, posterior=Posterior.of(fit.posterior.components))
        return afresh.areal_mean(progress=False, noise=False)

    assert are_draws_costly(fit.posterior)
    monkeypatch.setattr(regional_mean, "are_draws_costly", lambda posterior: draws == "none")
    quick = mean()
    monkeypatch.setattr(regional_mean, "are_draws_costly", lambda posterior: False)
    monkeypatch.setattr(node_draws, "FEWEST_SITES_TO_SHARE", np.inf)
    plain = mean()
    assert not quick.equals(plain)
    assert quick["estimate"] == pytest.approx(plain["estimate"], abs=0.01 * plain["sd"])
    # The plain interval's ends have a Monte Carlo error of 0.035 sd.
    np.testing.assert_allclose(
        quick[["sd", "lower", "upper"]], plain[["sd", "lower", "upper"]], atol=0.15 * plain["sd"]
    )

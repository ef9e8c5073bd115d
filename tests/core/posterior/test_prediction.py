import tracemalloc
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import psdash
from psdash.core.data.transforms import TRANSFORMS
from psdash.core.posterior import marginals
from psdash.core.posterior.posterior import Posterior
from psdash.core.solvers.solver import DenseSolver
from tests.helpers import matern, read_as_measured

COLUMNS = ["mean", "sd", "lower", "upper", "intensity"]
KNOWN = {"mu": 1.0, "tau2": 0.05, "sigma2": 0.4, "phi": 6000}


@pytest.fixture
def kriging(table):
    return psdash.fit(psdash.read_survey(table, "hull", transform="log"), "kriging", fixed=KNOWN)


@given(seed=st.integers(0, 999), spread=st.floats(0, 30), probability=st.floats(0.005, 0.995))
def test_quantiles_invert_the_mixtures_distribution_function(seed, spread, probability):
    rng = np.random.default_rng(seed)
    means, sds = rng.normal(0, spread, (7, 20)), np.exp(rng.normal(0, 1.5, (7, 20)))
    weights = rng.dirichlet(np.ones(7))
    quantiles = marginals.Marginals(weights, means, sds**2).quantile(probability)
    np.testing.assert_allclose(weights @ stats.norm.cdf(quantiles, means, sds), probability, atol=1e-4)


@pytest.mark.parametrize("name", TRANSFORMS)
def test_summaries_are_those_of_transformed_draws(name):
    means, sds, transform = np.array([[0.2], [1.0], [1.6]]), np.array([[0.5], [0.2], [0.4]]), TRANSFORMS[name]
    draws = transform.inverse(np.random.default_rng(1).normal(means, sds, (3, 400_000)))
    mixture = marginals.Marginals(np.full(3, 1 / 3), means, sds**2)
    expected = [draws.mean(), draws.std(), *np.quantile(draws, [0.1, 0.9])]
    np.testing.assert_allclose(np.ravel(list(mixture.summarise(transform, 0.8).values())), expected, 0.01, 0.003)
    assert mixture.exceedance(transform.threshold(1.5)) == pytest.approx(np.mean(draws > 1.5), abs=0.003)


def test_the_grid_is_clipped_to_the_region_and_agrees_with_points(kriging):
    mapped = kriging.predict(grid=(12, 7), threshold=3, noise=False)
    assert (list(mapped), dict(mapped.sizes)) == ([*COLUMNS, "exceedance"], {"y": 7, "x": 12})
    cells = mapped.to_dataframe().reset_index()
    assert (cells["mean"].notna() == shapely.intersects_xy(kriging.survey.region, cells.x, cells.y)).all()
    pd.testing.assert_frame_equal(kriging.predict(cells.dropna(), noise=False), cells.dropna()[COLUMNS])


def test_scales_noise_and_thresholds_are_consistent(kriging, table):
    logs, measured = (
        kriging.predict(table, scale="model", noise=False),
        kriging.predict(table, threshold=3.0, noise=False),
    )
    lognormal = stats.lognorm(logs["sd"], scale=np.exp(logs["mean"]))
    expected = [lognormal.mean(), lognormal.std(), lognormal.ppf(0.025), lognormal.sf(3.0)]
    np.testing.assert_allclose(measured[["mean", "sd", "lower", "exceedance"]].T, expected)
    np.testing.assert_allclose(kriging.predict(table, scale="model", noise=True)["sd"] ** 2, logs["sd"] ** 2 + 0.05)


def test_chunks_do_not_change_the_result(kriging, monkeypatch):
    whole = kriging.predict(grid=30, noise=False)
    monkeypatch.setattr(DenseSolver, "workload", DenseSolver.workload._replace(places_at_once=37))
    np.testing.assert_allclose(kriging.predict(grid=30, noise=False).to_dataarray(), whole.to_dataarray())


def test_no_array_spans_all_cells_and_all_sites():
    fit = psdash.fit(psdash.simulate(400, seed=1)[0], "kriging", fixed={"tau2": 0.1, "sigma2": 1, "phi": 0.2})
    tracemalloc.start()
    fit.predict(grid=300, noise=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 400 * 300**2 / 5


def test_the_intensity_integrates_to_about_the_number_of_sites(example_fit):
    intensity = example_fit.predict(grid=40, noise=False)["intensity"]
    assert float(intensity.mean()) * example_fit.survey.region.area == pytest.approx(70, rel=0.05)


def test_points_in_degrees_are_projected_like_the_survey(table):
    points = gpd.GeoDataFrame(table.zinc, geometry=gpd.points_from_xy(table.x, table.y), crs=32629)
    degrees = points.to_crs(4326).get_coordinates().set_axis(["lon", "lat"], axis=1).assign(zinc=table.zinc)
    fit = psdash.fit(read_as_measured(degrees), "kriging")
    for form in (degrees, degrees[["lon", "lat"]].to_numpy(), points):
        np.testing.assert_allclose(
            fit.predict(form, noise=False), fit.predict(fit.survey.table, noise=False), rtol=1e-4, atol=1e-4
        )


def test_points_in_the_wrong_units_get_a_warning(kriging, table):
    with pytest.warns(UserWarning, match="far outside the region"):
        kriging.predict(table[["x", "y"]] / 1000, noise=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 0}, "at or below zero"),
        ({"scale": "log"}, "no scale 'log'"),
        ({"level": 95}, "between 0 and 1"),
        ({"grid": 2.5}, "whole number"),
        ({"grid": 100_000}, "past the limit"),
        ({"points": np.zeros((4, 3))}, "shape"),
        ({"points": [[1, np.nan]]}, "missing coordinate"),
        ({"points": pd.DataFrame({"a": [1], "b": [2]})}, "Name them 'x' and 'y'"),
    ],
)
def test_bad_requests_are_refused(kriging, options, message):
    with pytest.raises(psdash.InputError, match=message):
        kriging.predict(**options)


def test_the_regional_mean_has_the_moments_of_block_lognormal_kriging(kriging, table):
    nodes = kriging.predict(grid=70, noise=False).to_dataframe().dropna().reset_index()[["x", "y"]]
    sites = table[["x", "y"]]
    cross = 0.4 * matern(nodes, sites, 6000)
    weights = np.linalg.solve(0.4 * matern(sites, sites, 6000) + 0.05 * np.eye(30), cross.T).T
    covariance = 0.4 * matern(nodes, nodes, 6000) - weights @ cross.T
    means = np.exp(1 + weights @ (np.log(table.zinc) - 1) + np.diag(covariance) / 2)
    result = kriging.areal_mean(noise=False)
    assert result["estimate"] == pytest.approx(means.mean(), rel=0.004)
    assert result["sd"] == pytest.approx(np.sqrt(means @ np.expm1(covariance) @ means) / len(means), rel=0.05)
    assert result["upper"] - result["lower"] == pytest.approx(3.92 * result["sd"], rel=0.05)
    assert kriging.areal_mean(scale="model", noise=False)["sd"] == pytest.approx(np.sqrt(covariance.mean()), rel=0.05)
    np.testing.assert_allclose(kriging.areal_mean(noise=True), result * np.exp(0.05 / 2))


def test_far_from_the_sites_the_regional_mean_carries_the_error_of_mu(table):
    survey = read_as_measured(table, shapely.box(0, 4_000_000, 1_000_000, 5_000_000))
    fit = psdash.fit(survey, "kriging", fixed={"tau2": 0.05, "sigma2": 0.4, "phi": 6000})
    assert fit.areal_mean(noise=False)["sd"] == pytest.approx(fit.summary()["sd"]["mu"], rel=0.05)


@pytest.mark.parametrize("transform", [None, "log"])
def test_a_few_components_give_the_regional_mean_the_tails_of_the_normal_that_they_stand_for(transform):
    """They differ only in their level, by far more than any of them is unsure."""
    fit = psdash.fit(psdash.with_transform(psdash.example_survey(), transform), "kriging", check_model=False)
    field = fit.posterior.components[0]
    sure = replace(field, theta={**field.theta, "sigma2": 1e-12, "mu": 3}, mu_is_estimated=False)
    mean = replace(
        fit, posterior=Posterior.of(replace(sure, theta={**sure.theta, "mu": 3 + step}) for step in (-0.2, 0.2))
    ).areal_mean(noise=False)
    ends = 3 + 0.2 * np.array([-1.96, 1.96])
    np.testing.assert_allclose(mean[["lower", "upper"]], np.exp(ends) if transform else ends, rtol=2e-3)

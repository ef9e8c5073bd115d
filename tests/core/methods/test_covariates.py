"""Covariates in every method, against geoR, dense formulas, one another, and simulated truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.special import ndtr

import psdash
from psdash.core.data.locations import Locations
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood
from psdash.core.inference.likelihood.null import grid_problem
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.methods.table import METHODS
from tests.helpers import fit_quickly, matern, read_as_measured, ridge, survey_along_a_covariate

THETA = {"tau2": 0.1, "sigma2": 0.5, "phi": 0.15}
CORNER = shapely.box(0.6, 0.75, 1, 1)


@pytest.fixture(scope="module")
def meuse(data):
    files = [data / "meuse" / name for name in ("points.csv", "boundary.geojson", "grid.csv")]
    return psdash.read_survey(*files[:2], value="zinc", transform="log", covariates=["sqrt(dist)"], layers=files[2])


@pytest.fixture(scope="module")
def along():
    return survey_along_a_covariate(0, 40)


@pytest.fixture(scope="module")
def in_the_mean(along):
    return replace(along, covariates=replace(along.covariates, sampling=()))


def test_kriging_of_meuse_matches_geor(meuse, reference):
    expected, fit = reference["kriging"]["meuse"], psdash.fit(meuse, "kriging", check_model=False)
    estimates = fit.summary()["estimate"].rename({"sqrt(dist)": "sqrt_dist"}).to_dict()
    assert estimates == pytest.approx({name: expected[name] for name in estimates}, rel=1e-4)
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=1e-4)


@pytest.mark.slow
def test_each_kind_of_fit_maps_meuse_from_its_grid_file(meuse, data, fit_each_kind):
    cells = pd.read_csv(data / "meuse" / "grid.csv")[::20]
    fit, kriged = (
        fit_each_kind(meuse),
        psdash.fit(meuse, "kriging", check_model=False).predict(cells, noise=False)["mean"],
    )
    from_layer = fit.predict(cells[["x", "y"]], noise=False)["mean"]
    assert np.allclose(from_layer, fit.predict(cells, noise=False)["mean"], rtol=1e-5)
    assert np.corrcoef(np.log([from_layer, kriged]))[0, 1] > 0.9 and fit.summary()["upper"]["sqrt(dist)"] < -1
    assert np.isfinite(fit.predict(grid=20, noise=False)["mean"]).sum() > 100


def test_universal_kriging_matches_its_bordered_system(in_the_mean):
    fit, sites = psdash.fit(in_the_mean, "kriging", fixed=THETA), in_the_mean.sites
    targets = pd.DataFrame({"x": [0.1, 0.5, 0.9], "y": [0.2, 0.5, 0.95], "ridge": [0.0, 4.0, 1.0]})
    design, places = np.column_stack([np.ones(40), sites.design]), targets[["x", "y"]].to_numpy()
    inner = 0.5 * matern(sites.places, sites.places, 0.15) + 0.1 * np.eye(40)
    right = np.vstack([0.5 * matern(sites.places, places, 0.15), np.ones(3), targets["ridge"]])
    weights = np.linalg.solve(np.block([[inner, design], [design.T, np.zeros((2, 2))]]), right)
    covariance, predicted = 0.5 * matern(places, places, 0.15) - right.T @ weights, fit.predict(targets, noise=False)
    assert np.allclose(predicted["mean"], sites.means @ weights[:40]) and np.allclose(
        predicted["sd"] ** 2, np.diag(covariance)
    )
    located = Locations(places, {"ridge": targets["ridge"].to_numpy()})
    assert np.allclose(fit.posterior.components[0].covariance_with(located)(located, 3), covariance)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ np.linalg.solve(inner, design))))
    assert np.allclose(fit.summary()["sd"][["mu", "ridge"]], errors, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.usefixtures("no_wait_for_r_hat")
@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("bayes-kriging", {"fixed": THETA}),
        ("exact", {"fixed": THETA | {"beta": 0}}),
        ("discrete", {"fixed": THETA | {"beta": 0}, "grid": 6}),
        ("discrete", {"fixed": THETA | {"beta": 0}, "grid": 6, "link": "log"}),
        ("two-field", {"fixed": THETA | {"a": 0, "sigma2_sampling": 1e-4}, "grid": 6}),
    ],
)
def test_with_no_preference_a_sampler_has_the_posterior_of_two_regressions(along, in_the_mean, method, settings):
    fit = psdash.fit(in_the_mean if method == "exact" else along, method, seed=1, check_model=False, **settings)
    expected = psdash.fit(in_the_mean, "kriging", fixed=THETA).summary().loc[["mu", "ridge"], ["estimate", "sd"]]
    if "grid" in settings:
        slopes, layer = np.linspace(-1, 4, 501), ridge((np.mgrid[:60, :60].reshape(2, -1).T + 0.5) / 60)
        density = np.exp(slopes * along.sites.design.sum()) / np.exp(np.outer(slopes, layer)).mean(axis=1) ** 40
        expected.loc["sampling: ridge"] = np.average(slopes, weights=density), np.cov(slopes, aweights=density) ** 0.5
    found = fit.summary().loc[expected.index]
    assert (abs(found["estimate"] - expected["estimate"]) < 0.2 * expected["sd"]).all()
    assert np.allclose(found["sd"], expected["sd"], rtol=0.15)


@pytest.mark.slow
def test_under_preference_exact_matches_importance_sampling():
    survey, rng = survey_along_a_covariate(1, 12, sampling=()), np.random.default_rng(0)
    settings = {"fixed": THETA | {"beta": 1.5}, "priors": {"lambda_star": psdash.Gamma(1, 1 / 36)}}
    found = psdash.fit(survey, "exact", seed=1, target_ess=1500, check_model=False, **settings).summary()
    places = np.vstack([survey.sites.places, (np.mgrid[:14, :14].reshape(2, -1).T + 0.5) / 14])
    # Draws given the values alone, with a wide prior on the mean, are weighted by the sites' likelihood.
    design = np.column_stack([np.ones(12), survey.sites.design])
    prior, reading = np.diag([2500.0, 2500] + [0] * len(places)), np.hstack([design, np.eye(12, len(places))])
    prior[2:, 2:] = 0.5 * matern(places, places, 0.15)
    gain = np.linalg.solve(reading @ prior @ reading.T + 0.1 * np.eye(12), reading @ prior).T
    draws = rng.multivariate_normal(gain @ survey.sites.means, prior - gain @ reading @ prior, 60_000)
    kept = ndtr(1.5 * draws[:, 2:] / 0.5**0.5)
    weights = kept[:, :12].prod(axis=1) / (kept[:, 12:].mean(axis=1) + 1 / 36) ** 13
    sds = np.sqrt(np.diag(np.cov(draws[:, :2].T, aweights=weights)))
    assert (abs(found["estimate"][["mu", "ridge"]] - np.average(draws[:, :2], 0, weights)) < 0.15 * sds).all()
    assert np.allclose(found["sd"][["mu", "ridge"]], sds, rtol=0.12)


def test_the_laplace_gradient_matches_differences(along):
    problem, null = grid_problem(along, METHODS["laplace"].settings.checked({"grid": 7}), SearchTrace())
    likelihood, point = LaplaceLikelihood(problem), null.start(problem, 0.8) + 0.1
    steps = 1e-5 * np.eye(len(point))
    differences = [(likelihood(point + step).value - likelihood(point - step).value) / 2e-5 for step in steps]
    assert np.allclose(likelihood(point).gradient(), differences, atol=1e-3)
    assert likelihood(problem.space.point(null.theta | {"beta": 0})).value == pytest.approx(null.value, abs=1e-5)


@pytest.mark.parametrize("method", ["mcla", "mcem", "saem"])
def test_the_likelihood_methods_agree(along, method):
    laplace, other = (fit_quickly(along, each, fixed=THETA).summary() for each in ("laplace", method))
    assert (abs(other["estimate"] - laplace["estimate"]) <= 0.25 * laplace["sd"]).all()


def test_a_covariate_explains_sites_that_would_pass_for_preferential():
    survey = survey_along_a_covariate(0, 150)
    informed, blind = (psdash.fit(each, "laplace", grid=14) for each in (survey, psdash.with_covariates(survey)))
    summary = informed.summary().loc[["ridge", "sampling: ridge", "beta"]]
    assert (abs(summary["estimate"] - [1.5, 1.2, 0]) < 3 * summary["sd"]).all() and blind.favours == "high"
    intensity = informed.predict(grid=60, noise=False)["intensity"]
    assert intensity.mean() == pytest.approx(150, rel=0.02) and intensity.max() > 8 * intensity.min()


def test_a_covariates_units_and_origin_change_only_the_coefficients(in_the_mean):
    def fitted(height):
        survey = psdash.with_covariates(replace(in_the_mean, table=in_the_mean.table.assign(height=height)), ["height"])
        return psdash.fit(survey, "laplace", grid=8, check_model=False).summary()["estimate"]

    first, second = fitted(in_the_mean.table["ridge"]), fitted(1000 * in_the_mean.table["ridge"] + 2e6)
    expected = first.to_dict() | {"height": first["height"] / 1000, "mu": first["mu"] - 2000 * first["height"]}
    assert second.to_dict() == pytest.approx(expected, rel=2e-3, abs=1e-5)


def test_closed_ground_is_mapped_but_is_no_evidence(in_the_mean):
    table = in_the_mean.table[~shapely.intersects_xy(CORNER, in_the_mean.table["x"], in_the_mean.table["y"])]
    square = shapely.box(0, 0, 1, 1)
    closed = read_as_measured(table, square, value="value", crs="local", no_sampling=CORNER)
    trimmed, whole = (read_as_measured(table, each, value="value", crs="local") for each in (square - CORNER, square))
    fixed = THETA | {"beta": 1}
    fits = [psdash.fit(each, "laplace", grid=20, fixed=fixed, check_model=False) for each in (closed, trimmed, whole)]
    there = pd.concat([fit.predict([[0.8, 0.9]], noise=False) for fit in fits], ignore_index=True)
    assert fits[0].log_likelihood == pytest.approx(fits[1].log_likelihood, abs=0.05)
    assert there["mean"][0] == pytest.approx(there["mean"][1], abs=0.005) and there["mean"][2] < there["mean"][0] - 0.1
    planned = psdash.design(fits[0], 8, grid=15).sites
    assert not shapely.intersects_xy(CORNER, planned["x"], planned["y"]).any()
    for fit in (fits[0], *(fit_quickly(closed, method) for method in ("exact", "discrete", "two-field"))):
        intensity = fit.predict(grid=20, noise=False)["intensity"]
        assert not intensity[15:, 12:].any() and intensity.mean() == pytest.approx(len(table), rel=0.15)


@pytest.mark.slow
def test_a_fit_with_covariates_serves_everything_after_it(along, in_the_mean, fit_briefly, tmp_path):
    takes_both = METHODS[fit_briefly.keywords["method"]].settings.takes_sampling_covariates
    fit = fit_briefly(along if takes_both else in_the_mean, check_model=True)
    assert "could not be" not in str(fit.findings) and abs(fit.summary()["estimate"]["ridge"] - 1.5) < 0.6
    assert psdash.cross_validate(fit.survey, fit, "loo")["rmse"] < 0.8 < fit.survey.table["value"].std()
    fit.save(tmp_path / "fit.nc")
    loaded = psdash.load(tmp_path / "fit.nc")
    assert loaded.survey.same_as(fit.survey) and loaded.predict(grid=5, noise=False).identical(
        fit.predict(grid=5, noise=False)
    )
    assert len(psdash.design(loaded, 2, grid=8).sites) == 2


def test_leave_one_out_with_covariates_equals_brute_force(in_the_mean):
    closed, refitted = (
        psdash.cross_validate(in_the_mean, "kriging", "loo", refit=each, fixed=THETA) for each in (False, True)
    )
    assert np.allclose(closed, refitted, atol=1e-5)
    assert psdash.cross_validate(in_the_mean, "laplace", 4, grid=8)["rmse"] < 0.8


def test_without_a_layer_a_fit_predicts_at_points_and_says_why_there_is_no_map(in_the_mean, tmp_path):
    table = in_the_mean.table
    survey = read_as_measured(table, in_the_mean.region, value="value", crs="local", covariates=["ridge"])
    fit, mapped = psdash.fit(survey, "laplace", grid=8), psdash.fit(in_the_mean, "laplace", grid=8)
    assert np.allclose(fit.summary(), mapped.summary(), equal_nan=True)
    assert np.allclose(psdash.predict_at(fit, table, noise=False)["mean"], mapped.predict(table, noise=False)["mean"])
    for call in (
        fit.predict,
        fit.areal_mean,
        lambda: psdash.design(fit),
        lambda: psdash.sensitivity(survey, noise=False),
    ):
        with pytest.raises(psdash.InputError, match="no map or regional mean, because the mean depends on 'ridge'"):
            call()
    with pytest.raises(psdash.InputError, match="Give it in a column 'ridge'"):
        fit.predict(table[["x", "y"]], noise=False)
    psdash.report([fit, psdash.fit(survey, "plug-in")], tmp_path / "report.html")
    for text in (str(psdash.verdict(fit)), repr(psdash.compare(fit)), (tmp_path / "report.html").read_text("utf-8")):
        assert "There is no map" in text


def test_methods_refuse_what_they_cannot_use(along):
    with pytest.raises(psdash.InputError, match="cannot take covariates in the sampling"):
        psdash.fit(along, "exact")
    with pytest.raises(psdash.InputError, match="Turn snap off"):
        psdash.fit(along, "laplace", snap=True)

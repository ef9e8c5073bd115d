from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.special import logsumexp, softmax

import psdash
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.geometry.grid import Grid
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.within_cells import share_within
from psdash.core.methods.laplace import LaplaceSettings
from psdash.core.model.kernels.anisotropy import Anisotropy
from psdash.core.model.kernels.kernel import field_kernel
from psdash.core.model.kernels.matern import Exponential
from psdash.core.solvers.solver import DENSE, VecchiaSolver
from tests.helpers import failed_checks, matern, read_as_measured, scaled_survey, stretched

SNAPPED = {"grid": (20, 20), "snap": True}


@pytest.fixture(scope="module")
def snapped(galicia):
    return psdash.fit(galicia, "laplace", **SNAPPED)


@pytest.mark.parametrize(
    ("case", "settings"),
    [("snap_20x20", SNAPPED), ("snap_15x15", SNAPPED | {"grid": (15, 15)}), ("no_snap_20x20", {"grid": (20, 20)})],
)
def test_galicia_matches_tmb(galicia, reference, case, settings):
    expected = reference["laplace_galicia_1997"][case]
    fit = psdash.fit(galicia, "laplace", check_model=False, **settings)
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=0.001)
    assert fit.summary()["estimate"].to_dict() == pytest.approx(expected["estimate"], rel=0.01)
    if "sd" in expected:
        assert fit.summary()["sd"].to_dict() == pytest.approx(expected["sd"], rel=0.05)
    assert list(failed_checks(fit)) == ["The data pin down every parameter"]  # phi's interval spans a factor of 14


def test_the_ratio_to_kriging_is_the_published_one_and_the_test_is_nested(galicia, snapped, reference):
    published = reference["laplace_galicia_1997"]["likelihood_ratio_beta_0"]["value"]
    uniform_sites = psdash.fit(galicia, "kriging").log_likelihood - 63 * np.log(galicia.region.area)
    assert 2 * (snapped.log_likelihood - uniform_sites) == pytest.approx(published, abs=0.3)
    assert snapped.diagnostics["ratio_to_unsnapped_kriging"] == pytest.approx(published, abs=0.3)
    null = psdash.fit(galicia, "laplace", fixed={"beta": 0}, **SNAPPED)
    test = snapped.tests.loc["beta = 0"]
    assert test["statistic"] == pytest.approx(2 * (snapped.log_likelihood - null.log_likelihood), abs=1e-3)
    assert test["p_value"] == pytest.approx(stats.chi2.sf(test["statistic"], 1))


@pytest.mark.parametrize("end", ["lower", "upper"])
def test_holding_beta_at_an_end_of_its_profile_interval_costs_1_92(galicia, snapped, end):
    held = psdash.fit(galicia, "laplace", fixed={"beta": snapped.summary()[end]["beta"]}, **SNAPPED)
    assert snapped.log_likelihood - held.log_likelihood == pytest.approx(1.92, abs=0.03)


def test_the_joint_fit_of_1997_and_2000(data, reference):
    survey = scaled_survey(data / "galicia" / "points.csv", transform="log", surveys="survey", preferential=1997)
    expected, fit = reference["joint_galicia"], psdash.fit(survey, "laplace", grid=(20, 20), check_model=False)
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=0.001)
    assert fit.summary()["estimate"].rename({"mu": "mu_1997"}).to_dict() == pytest.approx(
        expected["estimate"], rel=0.01
    )
    apart = reference["laplace_galicia_1997"]["no_snap_20x20"], reference["kriging"]["galicia_2000"]
    ratio = 2 * (sum(each["log_likelihood"] for each in apart) - expected["log_likelihood"])
    assert fit.tests.loc["shared tau2, sigma2 and phi"].tolist()[:2] == pytest.approx([ratio, 3], abs=0.03)
    assert list(failed_checks(fit)) == ["The surveys can share their covariance"]


ALGEBRAS = [{"solver": DENSE}, {"solver": VecchiaSolver(10)}, {"solver": VecchiaSolver(10), "draws_fields": True}]


def small_problem(seed, kappa=0.5, snap=False, fixed=None, mixed=False, grid=(6, 5), **covariance):
    survey, _ = psdash.simulate(40, beta=1, link="log", grid=20, seed=seed)
    if mixed:
        rows = survey.table.assign(survey=np.arange(40) % 3 == 2, designed=np.arange(40) % 7 == 0)
        survey = read_as_measured(rows, survey.region, crs="local", surveys="survey", designed="designed")
    settings = LaplaceSettings.checked((covariance or {"covariance": "matern", "kappa": kappa}) | {"fixed": fixed})
    return Problem.of(survey, settings, SearchTrace()).on(Cells.of(Grid.over(survey.region, grid)), snap)


@given(
    seed=st.integers(0, 99),
    kappa=st.sampled_from([0.5, 0.8, 2.5]),
    snap=st.booleans(),
    fixed=st.sampled_from([None, {"beta": 1.3}, {"sigma2": 0.7, "mu": 4}]),
    mixed=st.booleans(),
    algebra=st.sampled_from(ALGEBRAS),
    beta=st.sampled_from([-2.0, 0.0, 0.4, 3.0]),
)
def test_the_gradient_agrees_with_finite_differences(seed, kappa, snap, fixed, mixed, algebra, beta):
    problem = replace(small_problem(seed, kappa, snap, fixed, mixed, (12, 9)), **algebra)
    point = problem.space.point({"mu": 0.2, "tau2": 0.3, "sigma2": 0.8, "phi": 0.2, "beta": beta})
    likelihood = LaplaceLikelihood(problem)
    slopes = [
        (likelihood(point + step).value - likelihood(point - step).value) / 2e-3 for step in 1e-3 * np.eye(len(point))
    ]
    np.testing.assert_allclose(likelihood(point).gradient(), slopes, rtol=1e-4, atol=1e-3)


@given(
    seed=st.integers(0, 99),
    covariance=st.sampled_from(["exponential", "matern", "spherical", "gaussian"]),
    stretch=st.sampled_from([(0.0, 0.0), (0.9, -0.4), (-1.3, 1.1)]),
    mixed=st.booleans(),
    algebra=st.sampled_from(ALGEBRAS),
)
def test_the_gradient_agrees_with_finite_differences_for_every_family_with_anisotropy(
    seed, covariance, stretch, mixed, algebra
):
    problem = replace(small_problem(seed, mixed=mixed, grid=(12, 9), covariance=covariance, anisotropy=True), **algebra)
    theta = {"mu": 0.2, "tau2": 0.3, "sigma2": 0.8, "phi": 0.2, "beta": 0.8}
    point = problem.space.point(theta | Anisotropy(*stretch)._asdict())
    likelihood = LaplaceLikelihood(problem)
    slopes = [
        (likelihood(point + step).value - likelihood(point - step).value) / 2e-4 for step in 1e-4 * np.eye(len(point))
    ]
    np.testing.assert_allclose(likelihood(point).gradient(), slopes, rtol=1e-3, atol=2e-3)


class Dense:
    """The signal at the nodes and at other places given the values, written out in full in the user's units."""

    def __init__(self, survey, theta, grid, others):
        cells, rows = Cells.of(Grid.over(survey.region, grid)), survey.places
        self.counts, self.log_areas, self.beta = cells.count(rows), np.log(cells.areas), theta["beta"]
        places, self.size = np.vstack([cells.nodes, others]), len(cells.nodes)
        values = theta["sigma2"] * matern(rows, rows, theta["phi"]) + theta["tau2"] * np.eye(len(rows))
        cross = theta["sigma2"] * matern(places, rows, theta["phi"])
        self.log_f_y = stats.multivariate_normal(cov=values).logpdf(survey.model_values - theta["mu"])
        self.mean = theta["mu"] + cross @ np.linalg.solve(values, survey.model_values - theta["mu"])
        self.covariance = theta["sigma2"] * matern(places, places, theta["phi"]) - cross @ np.linalg.solve(
            values, cross.T
        )

    def log_f_x(self, signal):
        field = self.beta * signal[..., : self.size]
        return field @ self.counts - self.counts.sum() * logsumexp(field + self.log_areas, axis=-1)


THETA = {"mu": 4.0, "tau2": 0.4, "sigma2": 1.5, "phi": 0.3, "beta": 1.5}


def test_the_value_is_laplaces_formula_written_out():
    survey, _ = psdash.simulate(20, beta=1.5, link="log", grid=20, seed=3)
    dense = Dense(survey, THETA, 4, np.empty((0, 2)))
    root = np.linalg.cholesky(dense.covariance)
    mode = optimize.minimize(lambda v: v @ v / 2 - dense.log_f_x(dense.mean + root @ v), np.zeros(16), tol=1e-10)
    shares = softmax(1.5 * (dense.mean + root @ mode.x) + dense.log_areas)
    hessian = np.eye(16) + 20 * 1.5**2 * root.T @ (np.diag(shares) - np.outer(shares, shares)) @ root
    expected = dense.log_f_y - mode.fun - np.linalg.slogdet(hessian)[1] / 2
    assert psdash.fit(survey, "laplace", grid=4, fixed=THETA).log_likelihood == pytest.approx(expected, abs=1e-4)


def test_the_map_and_the_monte_carlo_likelihood_match_plain_simulation():
    survey, _ = psdash.simulate(12, beta=1.5, link="log", grid=20, seed=3)
    targets = np.random.default_rng(1).random((6, 2))
    dense = Dense(survey, THETA, 3, targets)
    draws = np.random.default_rng(2).multivariate_normal(dense.mean, dense.covariance, 600_000)
    log_weights = dense.log_f_x(draws)
    weights = softmax(log_weights)
    mean = weights @ draws[:, 9:]
    sd = np.sqrt(weights @ (draws[:, 9:] - mean) ** 2)
    predicted = psdash.fit(survey, "laplace", grid=3, fixed=THETA, within_cells=False).predict(targets, noise=False)
    assert np.abs((dense.mean[9:] - mean) / sd).max() > 0.3, "kriging would do here"
    assert np.abs((predicted["mean"] - mean) / sd).max() < 0.03
    np.testing.assert_allclose(predicted["sd"], sd, rtol=0.03)
    simulated = psdash.fit(survey, "mcla", grid=3, fixed=THETA, seed=1, target_error=0.005, max_samples=10**5)
    assert simulated.log_likelihood == pytest.approx(dense.log_f_y + logsumexp(log_weights) - np.log(6e5), abs=0.03)


def test_the_intensity_sums_to_the_number_of_sites(galicia, snapped):
    assert float(
        snapped.predict(grid=(20, 20), noise=False)["intensity"].mean()
    ) * galicia.region.area == pytest.approx(63)


def test_the_map_carries_the_uncertainty_of_the_parameters(galicia, snapped):
    known = psdash.fit(galicia, "laplace", fixed=snapped.summary()["estimate"].to_dict(), **SNAPPED)
    assert (
        snapped.areal_mean(scale="model", noise=False)["sd"] > 1.5 * known.areal_mean(scale="model", noise=False)["sd"]
    )


def test_clusters_unrelated_to_the_values_fail_a_check_and_give_no_direction():
    survey, _ = psdash.simulate(80, beta=2, link="log", seed=1)
    noise = survey.table.assign(value=np.random.default_rng(1).standard_normal(80))
    fit = psdash.fit(read_as_measured(noise, survey.region, crs="local"), "laplace", grid=12)
    assert fit.tests["p_value"]["beta = 0"] < 0.001
    assert "whether on high or on low ground" in failed_checks(fit)["The direction of preference is clear"]
    assert fit.summary().loc["beta", ["lower", "upper"]].tolist() == [-np.inf, np.inf]
    assert psdash.verdict(fit).favours == "neither"


def test_a_zero_nugget_fails_a_check(data):
    fit = psdash.fit(scaled_survey(data / "galicia" / "points_2000.csv", transform="log"), "laplace", grid=12)
    assert "tau2 ran to a limit" in failed_checks(fit)["The data pin down every parameter"]


@pytest.mark.parametrize(("beta", "side"), [(1.5, "high"), (-1.5, "low")])
def test_strong_preference_fails_a_check_that_names_a_grid_that_passes(beta, side):
    survey, _ = psdash.simulate(40, beta=beta, link="log", seed=1)
    check, known = "The grid leaves little of the bias", {"beta": beta, "sigma2": 1, "phi": 0.25}

    def failed(grid, fixed=known, within_cells=False):
        return failed_checks(psdash.fit(survey, "laplace", grid=grid, fixed=fixed, within_cells=within_cells))

    advice = failed(10)[check]
    assert f"too {side} by about {1.5 * 1.5 * -np.expm1(-0.03826 / 0.25):.2f} sd" in advice
    assert check not in failed(int(advice.removesuffix(".").split("Set grid to ")[1]))
    assert check not in failed(10, known | {"beta": beta / 5})
    assert check not in failed(18, within_cells=True) and check in failed(18)
    assert "So large an allowance is rough" in failed(5, within_cells=True)[check]


@pytest.mark.parametrize("beta", [1.5, -1.5])
def test_the_allowance_within_cells_brings_a_coarse_grid_close_to_a_fine_one(beta):
    survey, known = psdash.simulate(150, beta=beta, link="log", seed=1)[0], {"tau2": 0.1, "sigma2": 1.5, "phi": 0.15}
    fine, bare, allowed = (
        psdash.fit(survey, "laplace", fixed=known | {"beta": beta}, check_model=False, **settings).predict(
            grid=20, noise=False
        )
        for settings in ({"grid": 70}, {"grid": 16, "within_cells": False}, {"grid": 16})
    )
    left, at_first = (float((each["mean"] - fine["mean"]).mean()) / beta for each in (allowed, bare))
    assert abs(left) < at_first / 2


@pytest.mark.parametrize("anisotropy", [(0, 1), (60, 5)])
def test_the_share_of_the_variance_within_a_cell_matches_random_pairs(anisotropy):
    first, second = np.random.default_rng(1).random((2, 100_000, 2)) * [0.3, 0.1]
    expected = 1 - np.exp(-np.linalg.norm(stretched(first - second, *anisotropy), axis=1) / 0.2).mean()
    assert share_within(0.3, 0.1, field_kernel(Exponential(), 0.2, Anisotropy.of(*anisotropy))) == pytest.approx(
        expected, rel=0.01
    )


def test_coarse_cells_fail_a_check_that_names_a_grid_that_passes():
    survey, _ = psdash.simulate(100, beta=1, phi=0.1, link="log", seed=1)
    advice = failed_checks(psdash.fit(survey, "laplace", grid=6, fixed={"phi": 0.2}))["The cells are fine enough"]
    assert advice.endswith("Set grid to 15.")
    assert "The cells are fine enough" not in failed_checks(psdash.fit(survey, "laplace", grid=15, fixed={"phi": 0.2}))


def test_the_default_grid_follows_the_range_within_bounds(table):
    survey, settings = read_as_measured(table, "bbox"), LaplaceSettings.checked({})
    counts = [len(settings.cells_for(survey, field_kernel(Exponential(), phi, None)).nodes) for phi in (1e6, 3300, 10)]
    assert counts == pytest.approx([400, survey.region.area * (3 / 3300) ** 2, 1000], rel=0.12)

"""Fits of counts, shares, amounts and censored values, against other software, differences and a long sampler."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import special
from scipy.special import expit

import psdash
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.geometry.grid import Grid
from psdash.core.inference.likelihood.kriging_search import kriging_objective
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.methods.table import METHODS, checked_request
from tests.helpers import fit_quickly, matern, read_as_measured

SQUARE = shapely.box(0, 0, 1, 1)
SIMULATED = {
    "poisson": {"mu": 0},
    "negative-binomial": {"mu": 1},
    "binomial": {"mu": -1, "effort": 12},
    "presence": {"mu": 0},
    "gamma": {"mu": 1},
    "tweedie": {"mu": 0},
    "two-part": {"mu": 0},
    "gaussian": {"mu": 0, "detection_limit": 0.3},
}
COD = {"value": "density", "where": {"year": 2017}}
# Each has its data, their unit of length in the reference, and how they are read.
REFERENCES = {
    "loaloa_km": ("loaloa", 1000, {"value": "positive", "trials": "examined"}),
    "loaloa_degrees_nugget": ("loaloa", 1, {"value": "positive", "trials": "examined", "x": "lon", "y": "lat"}),
    "rongelap": ("rongelap", 1, {"value": "count", "family": "poisson", "effort": "seconds"}),
    "rongelap_nugget": ("rongelap", 1, {"value": "count", "family": "poisson", "effort": "seconds"}),
    "pcod2017_tweedie": ("pcod", 1000, COD | {"family": "tweedie"}),
    "pcod2017_tweedie_depth": ("pcod", 1000, COD | {"family": "tweedie", "covariates": ["z", "z2"]}),
    "pcod2017_delta_presence": ("pcod", 1000, COD | {"family": "presence"}),
    "pcod2017_delta_gamma": ("pcod", 1000, COD | {"family": "gamma"}),
    "anopheles": ("anopheles", 1000, {"value": "gambiae", "family": "poisson"}),
}


def simulated(family, n=40, **options):
    return psdash.simulate(n, family=family, link="log", beta=1, grid=40, seed=1, **SIMULATED[family] | options)[0]


@pytest.mark.parametrize("name", REFERENCES)
def test_kriging_matches_gpboost(name, data, reference):
    (folder, unit, reading), expected = REFERENCES[name], reference["families"][name]
    table = pd.read_csv(data / folder / "points.csv")
    table[["x", "y"]] /= unit
    if folder == "pcod":
        table = table.assign(z=np.log(table["depth"]) - 5, z2=(np.log(table["depth"]) - 5) ** 2)
        table = table[table["density"] > 0] if reading["family"] == "gamma" else table
    survey = read_as_measured(table, "bbox", crs="local", **{"x": "x", "y": "y"} | reading)
    fit = psdash.fit(survey, "kriging", check_model=False, fixed={} if "tau2" in expected["estimates"] else {"tau2": 0})
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=0.01)
    estimates = dict(zip(["mu", "z", "z2"], expected["coefficients"], strict=False)) | expected["estimates"]
    assert fit.parameters["estimate"][list(estimates)].to_dict() == pytest.approx(estimates, rel=0.01)


@pytest.mark.parametrize("family", SIMULATED)
@pytest.mark.parametrize("likelihood", ["at the mode", "by moments", "with the sites"])
def test_gradients_are_the_likelihoods_differences(family, likelihood):
    survey = simulated(family)
    survey = psdash.with_covariates(survey.rows_at(np.r_[np.arange(40), 0, 1]), trend="linear")
    if family == "gaussian":  # or the two repeats would be copies
        survey.table.loc[[40, 41], "value"] += 0.2
    has_sites = likelihood == "with the sites"
    problem = Problem.of(survey, checked_request(survey, "laplace" if has_sites else "kriging", {}), SearchTrace())
    problem = problem.by_laplace() if likelihood == "at the mode" else problem
    problem = problem.on(Cells.of(Grid.over(SQUARE, 6)), False) if has_sites else problem
    objective = LaplaceLikelihood(problem) if has_sites else kriging_objective(problem)
    theta = {"tau2": 0.2, "phi": 0.2, "power": 1.4, "beta": 0.6}
    point = problem.space.point({name: theta.get(name, 0.7) for name in problem.space.names})
    gradient, steps = objective(point).gradient(), 0.003 * np.eye(len(point))
    differences = [(objective(point + step).value - objective(point - step).value) / 0.006 for step in steps]
    np.testing.assert_allclose(
        gradient, differences, rtol=0.02 if has_sites else 0.002, atol=0.03 if has_sites else 0.003
    )


def sampled_field(covariance, log_density_and_slope, rng, chains=60, iterations=250):
    """Draws of a Gaussian field of mean zero given any evidence, by Hamiltonian Monte Carlo on its scores."""
    root = np.linalg.cholesky(covariance + 1e-9 * np.eye(len(covariance)))

    def energy(scores):
        log_density, slope = log_density_and_slope(scores @ root.T)
        return np.sum(scores**2, axis=1) / 2 - log_density, scores - slope @ root

    scores, draws = np.zeros((chains, len(root))), []
    for _ in range(iterations):
        momentum, step = rng.standard_normal(scores.shape), rng.uniform(0.02, 0.08, (chains, 1))
        moved, (potential, force) = scores, energy(scores)
        before = potential + np.sum(momentum**2, axis=1) / 2
        for _ in range(15):
            momentum = momentum - step * force / 2
            moved = moved + step * momentum
            potential, force = energy(moved)
            momentum = momentum - step * force / 2
        is_accepted = np.log(rng.random(chains)) < before - potential - np.sum(momentum**2, axis=1) / 2
        scores = np.where(is_accepted[:, None], moved, scores)
        draws.append(scores @ root.T)
    return np.vstack(draws[iterations // 4 :])


@pytest.mark.parametrize(("family", "mu", "sigma2"), [("presence", -1, 6), ("poisson", -2, 2.5), ("gaussian", -0.5, 2)])
def test_maps_agree_with_a_long_sampler(family, mu, sigma2):
    """With so large a variance the posterior is skewed, and its mode would not do."""
    rng, tau2 = np.random.default_rng(0), 0.3 if family == "gaussian" else 0
    theta = {"mu": mu, "sigma2": sigma2, "tau2": tau2, "phi": 0.2}
    survey, places = simulated(family, 50, design="random", **theta), rng.random((30, 2))
    values = survey.table["value"].to_numpy()

    def of_the_rows(field):
        signal = mu + field[:, :50]
        if family == "presence":
            logs, slopes = values * signal - np.logaddexp(0, signal), values - expit(signal)
        elif family == "poisson":
            logs, slopes = values * signal - np.exp(signal), values - np.exp(signal)
        else:
            is_below = survey.limits["below"].to_numpy()
            z = (np.where(is_below, 0.3, values) - signal) / tau2**0.5
            tails = special.log_ndtr(z)
            logs = np.where(is_below, tails, -(z**2) / 2)
            slopes = np.where(is_below, -np.exp(-(z**2) / 2 - tails) / np.sqrt(2 * np.pi), z) / tau2**0.5
        return logs.sum(axis=1), np.pad(slopes, ((0, 0), (0, 30)))

    everywhere = np.vstack([survey.places, places])
    draws = mu + sampled_field(sigma2 * matern(everywhere, everywhere, 0.2), of_the_rows, rng)
    fit = psdash.fit(survey, "kriging", fixed=theta, check_model=False)
    for scale, sampled in (("model", draws), ("measured", survey.model_scale.inverse(draws))):
        mapped = fit.predict(everywhere, scale=scale, noise=False)
        gap = np.sqrt(np.mean(((mapped["mean"] - sampled.mean(axis=0)) / sampled.std(axis=0)) ** 2))
        print(f"{family}, {scale} scale: {gap:.3f} sd")
        assert gap < 0.15
    np.testing.assert_allclose(fit.predict(everywhere, scale="model", noise=False)["sd"], draws.std(axis=0), rtol=0.12)


@pytest.mark.parametrize("method", ["kriging", "laplace"])
def test_with_nothing_censored_the_censored_fit_is_the_gaussian_one(method):
    survey = simulated("gaussian", detection_limit=-50)
    plain, censored = (fit_quickly(each, method) for each in (survey, replace(survey, is_censored=True)))
    assert (plain.model.response.name, censored.model.response.name) == ("gaussian", "censored")
    assert censored.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-4)
    np.testing.assert_allclose(censored.parameters["estimate"], plain.parameters["estimate"], rtol=0.01, atol=1e-3)
    np.testing.assert_allclose(
        *(each.predict(survey.places + 0.01, noise=False)["mean"] for each in (censored, plain)), atol=0.01
    )


def test_values_above_a_limit_mirror_those_below():
    below = simulated("gaussian")
    limits = below.limits.assign(limit=-0.3, below=False, above=below.limits["below"])
    above = replace(below, table=below.table.assign(value=-below.table["value"]), limits=limits)
    means = [fit_quickly(each, "kriging").predict(below.places, noise=False)["mean"] for each in (below, above)]
    np.testing.assert_allclose(means[0], -means[1], atol=0.01)


@pytest.mark.parametrize("family", ["negative-binomial", "presence", "gaussian"])
def test_sparse_agrees_with_dense(family):
    survey = simulated(family, 150)
    dense, sparse = (fit_quickly(survey, "kriging", algebra=each) for each in ("dense", "sparse"))
    assert sparse.log_likelihood == pytest.approx(dense.log_likelihood, abs=0.3)
    exact, rough = (each.predict(survey.places + 0.01, scale="model", noise=False) for each in (dense, sparse))
    assert np.sqrt(np.mean(((rough["mean"] - exact["mean"]) / exact["sd"]) ** 2)) < 0.15


def test_effort_only_changes_the_units():
    table = simulated("poisson").table.assign(hours=np.linspace(0.5, 2, 40))
    reading = {"crs": "local", "value": "value", "family": "poisson", "effort": "hours"}
    hourly, by_minute = (
        fit_quickly(read_as_measured(table.assign(hours=table["hours"] * unit), SQUARE, **reading), "kriging")
        for unit in (1, 60)
    )
    assert hourly.log_likelihood == pytest.approx(by_minute.log_likelihood, abs=1e-4)
    np.testing.assert_allclose(hourly.areal_mean(noise=False), 60 * by_minute.areal_mean(noise=False), rtol=0.005)


def test_a_second_sources_catchability_is_found_and_left_out_of_the_map():
    rng = np.random.default_rng(3)
    survey, truth = psdash.simulate(200, design="random", mu=1.5, sigma2=0.5, tau2=0, seed=3)
    table = survey.table.assign(source=["research", "fleet"] * 100)
    table["value"] = rng.poisson(np.exp(table["value"]) * np.tile([1, 4], 100))
    mixed = psdash.read_survey(table, SQUARE, crs="local", family="poisson", catchability="source=research")
    fit = fit_quickly(mixed, "kriging")
    assert fit.parameters["estimate"]["source = fleet"] == pytest.approx(np.log(4), abs=0.2)
    assert fit.areal_mean(noise=False)["estimate"] == pytest.approx(float(np.exp(truth["signal"]).mean()), rel=0.15)


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"kriging", "laplace", "robust"}))
@pytest.mark.parametrize("family", ["poisson", "gaussian"])
def test_the_other_methods_refuse_and_name_one_that_works(method, family):
    with pytest.raises(psdash.InputError, match=r"cannot fit .*Use 'robust'"):
        psdash.fit(simulated(family), method)


@pytest.mark.slow
def test_robust_gives_a_total_of_the_right_size_where_most_ground_is_far_from_many_zeros():
    """The signal's variance is then huge, and a correction in proportion to it would overflow the total."""
    survey, truth = psdash.simulate(80, family="tweedie", design="clustered", link="log", mu=-2, sigma2=6, seed=4)
    kriged, robust = (
        fit_quickly(survey, method).areal_mean(noise=False)["estimate"] for method in ("kriging", "robust")
    )
    assert truth.attrs["areal_mean"] / 10 < robust < 10 * kriged


@pytest.mark.slow
def test_a_lognormal_tail_that_the_sites_do_not_have_is_held_back():
    """The variance is fixed far too high, as many zeros would force it to be."""
    survey = psdash.with_sites_chosen(simulated("tweedie", 150, design="random", sigma2=1), "independently")
    kriged, robust = (fit_quickly(survey, method, fixed={"sigma2": 8, "phi": 0.1}) for method in ("kriging", "robust"))
    modelled, measured = kriged.predict(grid=20, scale="model"), survey.table["value"].mean()
    assert np.exp(modelled["mean"] + modelled["sd"] ** 2 / 2).mean() > 2 * measured
    for fit in (kriged, robust):
        assert fit.areal_mean(noise=False)["estimate"] == pytest.approx(measured, rel=0.25)


def test_two_parts_are_recovered_and_the_chance_of_a_find_counts_in_the_means_doubt():
    truth = {"shape": 8, "group_size": 2, "sigma2": 0.3, "tau2": 0, "mu": 0.5}
    survey = simulated("two-part", 200, design="random", **truth)
    fit = fit_quickly(survey, "kriging", fixed={"tau2": 0})
    for name in ("shape", "group_size", "sigma2"):
        assert abs(fit.parameters["estimate"][name] - truth[name]) < 3 * fit.parameters["sd"][name], name
    assert fit.areal_mean()["sd"] == pytest.approx(survey.table["value"].sem(), rel=0.3)

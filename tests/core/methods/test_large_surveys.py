"""Sparse fits against dense ones and against the truth, and what is refused for its size."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import shapely

import psdash
from psdash.core.analysis.checks.neighbours import NEIGHBOURS
from psdash.core.methods.table import METHODS, advised, checked_request
from tests.helpers import (
    BRIEF,
    failed_checks,
    failures,
    fit_quickly,
    known_to,
    read_as_measured,
    survey_along_a_covariate,
)

SLOW = [pytest.mark.slow]


def uniform_survey(count):
    table = pd.DataFrame(np.random.default_rng(0).random((count, 3)), columns=["x", "y", "value"])
    return read_as_measured(table, shapely.box(0, 0, 1, 1), crs="local")


def assert_agree(survey, method, **settings):
    settings |= known_to(method, {"seed": 1, "check_model": False, "profile": False})
    dense, sparse = (psdash.fit(survey, method, algebra=each, **settings) for each in ("dense", "sparse"))
    assert (dense.algebra, sparse.algebra) == ("dense", "sparse")
    theirs, ours = (fit.predict(grid=25, scale="model", noise=False) for fit in (dense, sparse))
    gaps = (
        ((sparse.summary()["estimate"] - dense.summary()["estimate"]) / dense.summary()["sd"]).abs().max(),
        float(np.sqrt((((ours["mean"] - theirs["mean"]) / theirs["sd"]) ** 2).mean())),
        float(abs(ours["sd"] / theirs["sd"] - 1).max()),
    )
    print(f"\n{method}, {survey.n_sites} sites: estimates, map and sd differ by {np.round(gaps, 3)}")
    assert np.all(np.less(gaps, [0.25, 0.1, 0.1]))
    np.testing.assert_allclose(sparse.summary()["sd"], dense.summary()["sd"], rtol=0.15)
    return dense, sparse


@pytest.mark.parametrize("method", ["kriging", pytest.param("laplace", marks=SLOW)])
@pytest.mark.parametrize("name", ["galicia", "ozone"])
def test_sparse_agrees_with_dense_on_real_surveys(data, name, method):
    points, options = {
        "galicia": ("points_1997.csv", {"value": "lead", "transform": "log"}),
        "ozone": ("points.csv", {"value": "ozone"}),
    }[name]
    assert_agree(read_as_measured(data / name / points, data / name / "boundary.geojson", **options), method)


@pytest.mark.study
@pytest.mark.parametrize("method", ["kriging", "plug-in", "laplace"])
def test_sparse_agrees_with_dense_on_2000_sites(method):
    assert_agree(psdash.simulate(2000, beta=1, link="log", seed=1)[0], method)


@pytest.mark.study
@pytest.mark.parametrize(
    ("method", "settings"),
    [
        *((name, {}) for name in ("mcla", "mcem", "saem")),
        ("discrete", {"link": "log", "target_ess": 1000}),
        ("two-field", {"target_ess": 1000}),
    ],
)
def test_the_monte_carlo_methods_agree_too(method, settings):
    survey = psdash.simulate(400, beta=0.7, link="log", seed=1)[0]
    assert_agree(survey, method, grid=12, neighbours=30, **settings)


@pytest.mark.slow
def test_covariates_and_mixed_surveys_agree():
    assert_agree(survey_along_a_covariate(1, 400), "laplace", grid=14, neighbours=30)
    survey = psdash.simulate(600, beta=1, link="log", seed=2)[0]
    rows = survey.table.assign(survey=np.arange(600) % 3 == 2, designed=np.arange(600) % 7 == 0)
    mixed = read_as_measured(rows, survey.region, crs="local", surveys="survey", designed="designed")
    dense, sparse = assert_agree(mixed, "laplace", grid=14, neighbours=30)
    np.testing.assert_allclose(sparse.tests["statistic"], dense.tests["statistic"], atol=1.5)


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("saem", {}),
        pytest.param("two-field", BRIEF | {"max_draws": 40}, marks=SLOW),
        pytest.param("discrete", {"link": "log", "max_draws": 40}, marks=SLOW),
    ],
)
def test_in_one_tile_the_sparse_fit_is_the_dense_one(method, settings, monkeypatch):
    # Only a dense chain has this move, and the two chains must take the same ones to stay together.
    monkeypatch.setattr("psdash.core.inference.mcmc.joint.two_field.residual_walk", lambda *arguments: None)
    survey = psdash.simulate(30, beta=1, link="log", grid=30, seed=1)[0]
    dense, sparse = (fit_quickly(survey, method, grid=5, algebra=each, **settings) for each in ("dense", "sparse"))
    gaps = (sparse.summary()["estimate"] - dense.summary()["estimate"]) / dense.summary()["sd"]
    assert gaps.abs().max() < 0.05


@pytest.fixture(scope="module")
def large():
    survey, truth = psdash.simulate(4000, beta=1, link="log", grid=400, seed=1)
    return psdash.fit(survey, "laplace", grid=36, seed=1), truth


@pytest.mark.slow
def test_a_large_survey_goes_sparse_says_so_and_finds_the_truth(large, tmp_path):
    fit, truth = large
    assert fit.settings["algebra"] == fit.summary().attrs["algebra"] == "sparse"
    assert "sparse (Vecchia)" in repr(fit) and "sparse (Vecchia)" in fit.summary().to_string()
    assert failed_checks(fit) == {}
    for name, row in fit.summary().iterrows():
        assert abs(row["estimate"] - truth.attrs[name]) < 3 * row["sd"], name
    mean = fit.areal_mean(noise=False)
    assert abs(mean["estimate"] - truth.attrs["areal_mean"]) < 3 * mean["sd"]
    fit.save(tmp_path / "fit.nc")
    for again in (psdash.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert again.predict(grid=9, noise=False).identical(fit.predict(grid=9, noise=False))


@pytest.mark.slow
def test_nothing_after_a_fit_holds_a_matrix_of_sites_by_sites(tmp_path):
    survey = psdash.simulate(12_000, design="random", grid=100, seed=1)[0]
    tracemalloc.start()
    try:
        fit = psdash.fit(survey, "kriging", fixed={"tau2": 0.1, "sigma2": 1.5, "phi": 0.15})
        scores = psdash.cross_validate(survey, fit, "loo"), psdash.cross_validate(survey, fit, 2)
        psdash.report(fit, tmp_path / "report.html")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "the gains are overstated" in (tmp_path / "report.html").read_text("utf-8")
    assert peak < 8 * 12_000**2 / 2
    assert [each["coverage_95"] for each in scores] == pytest.approx([0.95, 0.95], abs=0.02)


@pytest.mark.slow
def test_sparse_and_dense_fits_plan_equally_good_sites():
    survey = psdash.simulate(500, beta=1, link="log", seed=3)[0]
    dense, sparse = (fit_quickly(survey, "laplace", grid=16, algebra=each) for each in ("dense", "sparse"))
    for utility in ("variance", "mean"):
        best, planned = (psdash.design(fit, 4, utility, grid=24) for fit in (dense, sparse))
        assert psdash.design(dense, 0, utility, grid=24, decided=planned.sites).gain > 0.97 * best.gain
        assert planned.gain == pytest.approx(best.gain, rel=0.15)


@pytest.mark.study
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_50000_sites(seed):
    survey, truth = psdash.simulate(50_000, beta=1, link="log", grid=1000, seed=seed)
    fit = psdash.fit(survey, "laplace", seed=seed)
    mapped, mean, beta = fit.predict(grid=1000, noise=False), fit.areal_mean(noise=False), fit.summary().loc["beta"]
    covered = float(((mapped["lower"] <= truth["signal"]) & (truth["signal"] <= mapped["upper"])).mean())
    print(f"\nbeta {beta['estimate']:.3f} (sd {beta['sd']:.3f}), map covered {covered:.1%}; {fit!r}")
    print(f"the regional mean is off by {mean['estimate'] - truth.attrs['areal_mean']:.3f} (sd {mean['sd']:.3f})")
    assert abs(beta["estimate"] - 1) < 0.2
    assert 0.9 <= covered <= 0.98


def test_too_few_neighbours_for_the_noise_fail_a_check_whose_advice_passes_it():
    theta = {"tau2": 1, "sigma2": 1, "phi": 0.1}
    survey = psdash.simulate(2000, design="random", covariance="matern", kappa=2.5, grid=50, seed=1, **theta)[0]
    known = {"covariance": "matern", "kappa": 2.5, "fixed": theta, "seed": 1}
    assert failures(psdash.fit(survey, "kriging", neighbours=10, **known))[NEIGHBOURS].endswith("to 30.")
    assert NEIGHBOURS not in failures(psdash.fit(survey, "kriging", neighbours=90, **known))


def test_a_million_cell_map_reports_progress_and_can_be_stopped():
    fit, shares = fit_quickly(uniform_survey(1200), "kriging", fixed={"tau2": 0.1, "sigma2": 1, "phi": 0.1}), []

    def stop(share):
        shares.append(share)
        if len(shares) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit.predict(grid=1000, progress=stop, noise=False)
    assert 0 < shares[0] < shares[1] < 0.1


@pytest.mark.parametrize(
    ("sites", "method", "settings", "algebra"),
    [
        (1000, "kriging", {}, "dense"),
        (1001, "kriging", {}, "sparse"),
        (1001, "kriging", {"algebra": "dense"}, "dense"),
        (50, "laplace", {}, "dense"),
        (50, "laplace", {"grid": 100}, "sparse"),
        (50, "mcla", {"grid": 50}, "dense"),
        (1500, "discrete", {}, "dense"),
        (1500, "discrete", {"link": "log"}, "sparse"),
    ],
)
def test_the_algebra_is_picked_by_size_or_forced(sites, method, settings, algebra):
    assert checked_request(uniform_survey(sites), method, settings).algebra == algebra


@pytest.mark.parametrize("method", [name for name, each in METHODS.items() if each.most_sites < 50_000])
def test_past_its_limit_a_method_names_one_that_takes_the_survey(method):
    survey = uniform_survey(METHODS[method].most_sites + 1)
    with pytest.raises(psdash.InputError, match=r"takes at most [\d,]+ sites.* Use 'robust' or 'laplace'"):
        psdash.fit(survey, method)
    assert checked_request(survey, "robust", {}).algebra == "sparse"
    assert checked_request(survey, advised(survey), {}).algebra == "sparse"


@pytest.mark.parametrize(
    ("sites", "method", "settings", "way_out"),
    [
        (5001, "kriging", {"algebra": "dense"}, "Set algebra to 'sparse'"),
        (50, "laplace", {"algebra": "dense", "grid": 100}, "set algebra to 'sparse'"),
        (50, "mcla", {"grid": 100}, "use 'laplace'"),
        (50, "laplace", {"grid": 1000}, "Choose a coarser one"),
        (50, "laplace", {"grid": 10**9}, "Choose a coarser grid"),
        (2001, "discrete", {}, "Set link to 'log'"),
        (50, "discrete", {"algebra": "sparse"}, "Set link to 'log'"),
        (50, "exact", {"algebra": "sparse"}, "algebra"),
    ],
)
def test_what_is_too_large_is_refused_with_a_way_out(sites, method, settings, way_out):
    with pytest.raises(psdash.InputError, match=way_out):
        psdash.fit(uniform_survey(sites), method, **settings)

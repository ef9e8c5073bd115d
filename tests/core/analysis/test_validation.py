from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import psdash
from psdash.core.analysis.validation.folds import spatial_blocks, without
from psdash.core.analysis.validation.predictive_mixture import PredictiveMixture
from psdash.core.methods.table import METHODS
from tests.helpers import QUICK, dense_posterior, known_to, matern, read_as_measured, scaled_survey, strip_survey

THETA = {"tau2": 0.2, "sigma2": 1.5, "phi": 0.3}
SCORES = ["mae", "rmse", "log_score", "crps", "coverage_90", "coverage_95", "coverage_99"]


def predictions(survey, method, *arguments, **options):
    result = psdash.cross_validate(survey, method, *arguments, details=True, **options)
    return next(iter(result.predictions.values()))


def test_closed_form_leave_one_out_equals_brute_force():
    survey = strip_survey()
    repeats = survey.table.head(3).assign(value=survey.table["value"] + 0.3)
    survey = replace(survey, table=pd.concat([survey.table, repeats], ignore_index=True))
    closed, sites = predictions(survey, "kriging", "loo", fixed=THETA), survey.sites
    assert np.allclose(closed, predictions(survey, "kriging", "loo", refit=True, fixed=THETA), atol=1e-6)
    for i in range(25):
        rest, noise = np.arange(25) != i, THETA["tau2"] / sites.counts
        weights, variance = dense_posterior(sites.places[rest], noise[rest], sites.places[[i]], THETA)
        assert closed["mean"][i] == pytest.approx(weights[:, 0] @ sites.means[rest])
        assert closed["sd"][i] ** 2 == pytest.approx(variance[0, 0] + noise[i])


def assert_keeps_what_the_locations_say(survey, closed, means, sds):
    blind = predictions(survey, "kriging", "loo", fixed=THETA | {"mu": 4})
    gap, correction = (np.abs(each["mean"] - means).mean() for each in (closed, blind))
    assert gap < correction / 4 and np.allclose(closed["sd"], sds, rtol=0.1)


def test_laplaces_closed_form_matches_refitting():
    survey, fixed = strip_survey(n=14), THETA | {"mu": 4, "beta": 1}
    closed, refit = (predictions(survey, "laplace", "loo", refit=each, grid=10, fixed=fixed) for each in (False, True))
    assert_keeps_what_the_locations_say(survey, closed, refit["mean"], refit["sd"])


@pytest.mark.slow
def test_exacts_closed_form_matches_importance_sampling(monkeypatch):
    """Fields are drawn given the other values, and weighted by the likelihood of the pattern, rate integrated out."""
    survey, rng, means, sds = strip_survey(n=14), np.random.default_rng(0), [], []
    places = np.vstack([survey.sites.places, np.mgrid[200.05:202:0.1, 300.05:301:0.1].reshape(2, -1).T])
    prior = THETA["sigma2"] * matern(places, places, THETA["phi"])
    unconditional = rng.multivariate_normal(np.zeros(len(places)), prior, 60_000)
    readings = unconditional[:, :14] + rng.normal(0, THETA["tau2"] ** 0.5, (60_000, 14))
    for i in range(14):
        rest = np.delete(np.arange(14), i)
        gain = np.linalg.solve(prior[np.ix_(rest, rest)] + THETA["tau2"] * np.eye(13), prior[rest])
        fields = unconditional + (survey.sites.means - 4 - readings)[:, rest] @ gain
        kept = special.ndtr(2 * fields / THETA["sigma2"] ** 0.5)
        weights = kept[:, :14].prod(axis=1) / (kept[:, 14:].mean(axis=1) + 1 / 42) ** 15
        means.append(4 + np.average(fields[:, i], weights=weights))
        sds.append(np.sqrt(np.cov(fields[:, i], aweights=weights) + THETA["tau2"]))
    settings = {"fixed": THETA | {"mu": 4, "beta": 2}, "priors": {"lambda_star": psdash.Gamma(1, 2 / 42)}}
    # At the outlying site the closed form's weights have a heavy tail: hence many draws, and a median of fits.
    monkeypatch.setattr("psdash.core.inference.mcmc.runner.KEPT_COMPONENTS", 3000)
    fits = [predictions(survey, "exact", "loo", seed=seed, target_ess=3000, **settings) for seed in range(3)]
    closed = pd.concat(fits).groupby(level=0).median()
    assert_keeps_what_the_locations_say(survey, closed, means, sds)


def test_galicias_leave_one_out_error(galicia):
    assert psdash.cross_validate(galicia, "kriging", "loo")["mae"] == pytest.approx(0.327, abs=0.005)


def test_a_test_file_gives_geors_error(germany, data, reference):
    test = scaled_survey(data / "sic2004" / "test.csv", value="dayx").table
    scores = psdash.cross_validate(germany, "kriging", test=test)
    assert scores["mae"] == pytest.approx(reference["kriging"]["sic2004"]["test_mae"], abs=1e-3)
    assert "808 measurements" in scores.attrs["notes"][0]


def test_each_kind_of_fit_is_scored_and_never_sees_a_hidden_value(fit_each_kind):
    survey = strip_survey(n=14)
    fit = fit_each_kind(survey)
    table = predictions(survey, fit, 2)
    assert np.isfinite(table).all(axis=None) and table["observed"].tolist() == survey.sites.means.tolist()
    hidden = (table["fold"] == 0).to_numpy()[survey.site_of_rows]
    other = replace(survey, table=survey.table.assign(value=survey.table["value"] + 50 * hidden))
    if not METHODS[fit.method].warm_start:
        again = predictions(other, replace(fit, survey=other), 2)
        assert again["mean"][table["fold"] == 0].equals(table["mean"][table["fold"] == 0])


def test_a_warm_start_ends_where_a_cold_one_does(monkeypatch):
    survey = psdash.example_survey()
    warm = predictions(survey, "laplace", grid=12)
    monkeypatch.setitem(METHODS, "laplace", replace(METHODS["laplace"], warm_start=None))
    cold = predictions(survey, "laplace", grid=12)
    assert (abs(warm["mean"] - cold["mean"]) < 0.1 * cold["sd"]).all() and np.allclose(warm["sd"], cold["sd"], rtol=0.1)


def test_a_held_out_location_stays_in_the_pattern_unless_asked():
    survey, held_out = strip_survey(), np.arange(25) < 5
    kept, dropped = (without(survey, held_out, keep) for keep in (True, False))
    assert (kept.n_sites, kept.n_preferential, dropped.n_sites, dropped.n_preferential) == (20, 25, 20, 20)
    first, second = (psdash.cross_validate(survey, "laplace", 3, grid=8, keep_locations=keep) for keep in (True, False))
    assert "stayed in" in first.attrs["notes"][1] and "left the" in second.attrs["notes"][1]
    assert first["mae"] != second["mae"] and list(first.index) == SCORES


@given(st.integers(0, 1000), st.floats(-8, 8))
def test_a_mixtures_scores_match_integration(seed, observed):
    rng = np.random.default_rng(seed)
    means, sds, weights = rng.normal(0, 2, (3, 1)), rng.uniform(0.5, 2, (3, 1)), rng.dirichlet([1] * 3)[:, None]
    row = PredictiveMixture(means, sds**2, weights).against(np.array([observed])).iloc[0]
    below, above = np.linspace(-40, observed, 20_000), np.linspace(observed, 40, 20_000)
    cdf_below, cdf_above = ((weights * stats.norm.cdf(x, means, sds)).sum(axis=0) for x in (below, above))
    crps = np.trapezoid(cdf_below**2, below) + np.trapezoid((1 - cdf_above) ** 2, above)
    assert row["crps"] == pytest.approx(crps, abs=1e-5)
    assert stats.norm.cdf(row["residual"]) == pytest.approx(cdf_above[0])
    assert np.exp(row["log_score"]) == pytest.approx(np.sum(weights * stats.norm.pdf(observed, means, sds)))


@given(st.integers(2, 12), st.integers(12, 90))
def test_blocks_are_even_and_do_not_overlap(blocks, count):
    places = np.random.default_rng(count).uniform(0, [3, 1], (count, 2))
    numbers = spatial_blocks(places, blocks)
    assert len(sizes := np.bincount(numbers)) == blocks and np.ptp(sizes) <= 1
    for block in range(blocks):
        own = places[numbers == block]
        assert not np.all((own.min(axis=0) < places) & (places < own.max(axis=0)), axis=1)[numbers != block].any()


def test_several_methods_come_with_kriging_and_paired_standard_errors():
    survey = strip_survey()
    table = psdash.cross_validate(survey, ["laplace"], "loo", grid=8)
    result = psdash.cross_validate(survey, "laplace", "loo", grid=8, details=True)
    ours, kriged = (each["observed"] - each["mean"] for each in result.predictions.values())
    paired = stats.ttest_rel(ours.abs(), kriged.abs()).statistic
    assert list(table.index) == ["laplace", "kriging"] and table["rmse"]["kriging"] == pytest.approx(
        np.hypot.reduce(kriged) / 5
    )
    assert table["mae_difference"]["laplace"] / table["mae_se"]["laplace"] == pytest.approx(paired)
    resampled = np.random.default_rng(0).integers(25, size=(4000, 25))
    rmses = [np.sqrt(np.mean(each.to_numpy()[resampled] ** 2, axis=1)) for each in (ours, kriged)]
    assert table["rmse_se"]["laplace"] == pytest.approx(np.std(rmses[0] - rmses[1]), rel=0.15)


def test_a_clearly_worse_fit_is_named():
    survey = strip_survey(n=60)
    flat = psdash.fit(survey, "bayes-kriging", fixed={"phi": 1e-4, "mu": 0}, **known_to("bayes-kriging", QUICK))
    fits = {"flat": flat, "usual": psdash.fit(survey, "kriging")}
    assert "clearly worse for flat than" in psdash.cross_validate(survey, fits, "loo", details=True).finding


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "at least 2"),
        ({"folds": "loo", "blocks": True}, "Give their number"),
        ({"refit": False}, "closed form"),
        ({"method": "lapalce"}, "Did you mean 'laplace'"),
        ({"method": []}, "Give a method"),
        ({"gird": 8}, "setting 'gird'"),
        ({"test": pd.DataFrame({"x": [5.0, 6], "y": [1.0, 2], "value": [1.0, 2]})}, "No site of the table"),
        ({"test": strip_survey().table}, "already has every one"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(psdash.InputError, match=message):
        psdash.cross_validate(strip_survey(), **options)


@pytest.mark.study
def test_galicia_beside_the_published_table(galicia):
    fits = [
        psdash.fit(galicia, "exact", priors="published", seed=1),
        psdash.fit(galicia, "discrete", priors="published", grid=(15, 15), snap=True, seed=1),
        psdash.fit(galicia, "discrete", priors="published", seed=1),
    ]
    table = psdash.cross_validate(galicia, fits, "loo")
    print("", table.assign(total=63 * table["log_score"]).round(3).to_string(), *table.attrs["notes"], sep="\n")
    assert (table["coverage_95"] >= 0.9).all() and table["mae"]["exact"] < 0.388


@pytest.mark.study
def test_every_method_on_the_german_test_sites(data):
    folder = data / "sic2004"
    survey = read_as_measured(folder / "train.csv", folder / "boundary.csv", value="dayx")
    table = psdash.cross_validate(survey, list(METHODS), test=folder / "test.csv", seed=1)
    print("", table.round(3).to_string(), sep="\n")
    assert (table["mae"] < 1.02 * table["mae"]["kriging"]).all()

"""The rules that hold whichever method is chosen."""

import pickle
import threading

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import affinity

import psdash
from psdash.core.inference.mcmc import runner as mcmc
from psdash.core.methods.table import METHODS, start
from tests.helpers import BRIEF, EACH_METHOD, ENDLESS, fit_quickly, known_to, read_as_measured


@pytest.mark.parametrize("method", EACH_METHOD)
@pytest.mark.slow
def test_units_do_not_matter(method):
    survey = psdash.example_survey()
    table = survey.table.assign(value=survey.model_values).head(35)
    moved = pd.DataFrame({"x": table.x / 1000 - 700, "y": table.y / 1000 + 3000, "value": 250 * table.value - 4000})
    region = affinity.affine_transform(survey.region, [1e-3, 0, 0, 1e-3, -700, 3000])
    coarse = known_to(method, {"grid": 8, "max_draws": 300 if method == "two-field" else 600}) | {"check_model": False}
    first = psdash.fit(read_as_measured(table, survey.region, crs="local"), method, seed=1, **coarse).predict(
        grid=25, noise=False
    )
    second = psdash.fit(read_as_measured(moved, region, crs="local"), method, seed=2, **coarse).predict(
        grid=25, noise=False
    )
    sd = first["sd"].to_numpy()
    # Each map averages 240 fields, so their difference has a Monte Carlo error below sqrt(2 / 240) = 0.09 sd.
    tolerance = 1e-3 if method in ("kriging", "laplace") else 0.09
    for layer, shift in (("mean", 4000), ("sd", 0)):
        gaps = ((second[layer].to_numpy() + shift) / 250 - first[layer].to_numpy()) / sd
        assert np.sqrt(np.nanmean(gaps**2)) < tolerance
    assert np.nanmean(second["intensity"]) / 1e6 == pytest.approx(np.nanmean(first["intensity"]), rel=0.05)


@pytest.mark.parametrize(
    ("method", "more"),
    [
        ("exact", {"warmup": 60, "max_draws": 200}),
        ("bayes-kriging", BRIEF),
        ("discrete", {"grid": 6, "link": "log", "chains": 2, "max_draws": 60}),
    ],
)
@pytest.mark.slow
def test_one_seed_gives_one_result_on_one_thread_or_two(table, method, more, monkeypatch):
    survey = psdash.read_survey(table, transform="log")
    first = psdash.fit(survey, method, seed=5, threads=1, target_ess=50, **more)
    monkeypatch.setattr(mcmc, "SECONDS_BETWEEN_REPORTS", 0.002)
    second = psdash.fit(survey, method, seed=5, threads=2, target_ess=50, **more)
    pd.testing.assert_frame_equal(first.summary(), second.summary(), check_exact=True)
    assert first.predict(grid=8, noise=False).identical(second.predict(grid=8, noise=False))
    assert first.areal_mean(noise=False).equals(second.areal_mean(noise=False))
    assert not first.summary().equals(psdash.fit(survey, method, seed=6, target_ess=50, **more).summary())


def test_the_recorded_settings_repeat_the_fit(table, fit_briefly):
    survey = read_as_measured(table)
    first = fit_briefly(survey, seed=None)
    assert first.summary().equals(psdash.fit(survey, first.method, **first.settings).summary())


def test_a_repeated_site_counts_once_in_the_pattern_and_sharpens_the_map_there(table, fit_briefly):
    site, fixed = table.head(1), {"tau2": 0.5, "sigma2": 1.0, "phi": 3000}
    repeats = pd.concat([table, *[site.assign(zinc=value) for value in (5.5, 6.0, 6.5, 5.8, 6.2, 6.1, 5.9)]])
    once, often = (fit_briefly(read_as_measured(rows), fixed=fixed) for rows in (table, repeats))
    assert (often.survey.n_sites, len(often.survey.table)) == (30, 37)
    at_site = often.predict(site, noise=False).iloc[0]
    assert at_site["sd"] == pytest.approx(np.sqrt(0.5 / 8), rel=0.1)
    assert at_site["sd"] < once.predict(site, noise=False)["sd"].iloc[0]
    assert at_site["mean"] == pytest.approx(repeats.loc[0, "zinc"].mean(), abs=0.3)


def test_copied_rows_change_nothing(table, fit_each_kind):
    plain, doubled = (fit_each_kind(read_as_measured(rows, "bbox")) for rows in (table, pd.concat([table, table])))
    np.testing.assert_allclose(doubled.summary()["estimate"], plain.summary()["estimate"], rtol=1e-3, atol=1e-9)


def test_with_no_nugget_a_prediction_on_a_site_is_its_measurement(table, fit_briefly):
    predicted = fit_briefly(psdash.read_survey(table, transform="log"), fixed={"tau2": 0}).predict(table, noise=False)
    for column in ("mean", "lower", "upper"):
        np.testing.assert_allclose(predicted[column], table["zinc"], rtol=1e-3)


def test_a_prediction_on_a_site_is_the_limit_of_those_beside_it(table, fit_each_kind):
    fit, places = fit_each_kind(psdash.read_survey(table, transform="log")), table[["x", "y"]].to_numpy()
    np.testing.assert_allclose(
        fit.predict(places, noise=False), fit.predict(places + 1e-5, noise=False), rtol=1e-3, atol=1e-3
    )


def test_a_smooth_field_survives_sites_a_hair_apart_in_a_region_with_holes_and_parts(table, fit_briefly):
    rows = pd.concat([table, table.head(3).assign(x=lambda t: t.x + 1e-6, zinc=3.0)])
    region = shapely.box(499_000, 4_699_000, 541_000, 4_721_000) - shapely.box(510_000, 4_705_000, 510_300, 4_705_300)
    region |= shapely.box(545_000, 4_700_000, 548_000, 4_703_000)
    fit = fit_briefly(psdash.read_survey(rows, region, transform="sqrt"), covariance="matern", kappa=5)
    mean = fit.areal_mean(noise=False)
    assert 0 < mean["lower"] < mean["estimate"] < mean["upper"] < 4 * table["zinc"].max()


def test_a_fit_survives_pickling(table, fit_each_kind):
    fit = fit_each_kind(psdash.read_survey(table, transform="sqrt"))
    assert pickle.loads(pickle.dumps(fit)).predict(table, noise=False).equals(fit.predict(table, noise=False))


def test_reaching_the_limit_on_draws_fails_the_checks_and_the_verdict_says_so(table):
    fit = psdash.fit(read_as_measured(table), "exact", seed=1, **BRIEF)
    assert fit.draws["mu"].shape == (2, 100)
    assert not fit.checks().set_index("check")["passed"]["There are enough draws"]
    verdict = psdash.verdict(fit)
    assert verdict.headline.endswith("failed")
    assert "Raise max_draws" in verdict.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_progress_grows_and_closing_the_steps_leaves_no_thread(table, method):
    before = set(threading.enumerate())
    steps = start(read_as_measured(table), method, known_to(method, ENDLESS | {"grid": 8}))
    seen = [next(steps)]
    while len({len(step.iterations) for step in seen}) < 4:
        seen.append(next(steps))
    steps.close()
    assert [step.share for step in seen] == sorted(step.share for step in seen)
    assert seen[-1].iterations[-1] > seen[-2].iterations[-1]
    assert not [thread for thread in set(threading.enumerate()) - before if thread.name.startswith("psdash-worker")]


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        ("exakt", {}, "Did you mean 'exact'"),
        ("exact", {"chanes": 2}, "Did you mean 'chains'"),
        ("kriging", {"chains": 2}, "no setting 'chains'"),
        ("exact", {"chains": 1}, "a whole number from 2 to 16"),
        ("exact", {"seed": 1.5}, "a whole number, at least 0"),
        ("exact", {"cap": float("nan")}, "a number, at least 1.5"),
        ("exact", {"covariance": "cubic"}, "'exponential' or 'matern' or 'spherical' or 'gaussian' or 'auto'"),
        ("kriging", {"covariance": "spherical", "kappa": 1.5}, "kappa belongs to the Matérn"),
        ("two-field", {"covariance": "gaussian", "estimate_smoothness": True}, "no smoothness to estimate"),
        ("kriging", {"anisotropy": 4}, r"such as \(30, 4\)"),
        ("kriging", {"anisotropy": (30, 4, 1)}, r"such as \(30, 4\)"),
        ("kriging", {"anisotropy": (float("nan"), 4)}, r"such as \(30, 4\)"),
        ("kriging", {"anisotropy": "north"}, "such as 30, 4"),
        ("kriging", {"anisotropy": (30, 0.25)}, "long range over the short.*give 4"),
        ("kriging", {"anisotropy": (30, -2)}, "from 1 to 1,000"),
        ("kriging", {"anisotropy": True, "fixed": {"azimuth": 30}}, "Give both as the setting anisotropy"),
        ("exact", {"kappa": 2.5}, "Choose covariance 'matern'"),
        ("exact", {"fixed": {"phi": -1}}, "above zero"),
        ("exact", {"fixed": "phi=far"}, "Give a number"),
        ("exact", {"fixed": "phi 2"}, "phi=2; tau2=0.1"),
        ("exact", {"fixed": ["phi"]}, "names and values"),
        ("exact", {"fixed": {"lambda_star": 1}}, "raise cap"),
        ("kriging", {"fixed": {"beta": 1}}, "no parameter 'beta'"),
        ("kriging", {"fixed": {"tau2": 0}}, "repeated measurements at one site differ"),
        ("bayes-kriging", {"fixed": "mu=1; tau2=1; sigma2=1; phi=1"}, "nothing to sample"),
        ("laplace", {"grid": "fine"}, "such as 30x20"),
        ("laplace", {"grid": 1}, "at least 2"),
        ("mcla", {"grid": "200x100"}, "Choose a coarser one"),
        ("laplace", {"snap": "maybe"}, "True or False"),
        ("laplace", {"fixed": {"lambda_star": 1}}, "no parameter 'lambda_star'"),
        ("saem", {"fixed": "mu=1; tau2=1; sigma2=1; phi=1; beta=1"}, "leaves EM nothing to do"),
        ("discrete", {"link": "logit"}, "'probit' or 'log'"),
        ("exact", {"priors": "publishd"}, "Did you mean 'published'"),
        ("exact", {"priors": "phi=Normal(0, 1)"}, "Choose a Gamma or"),
        ("exact", {"priors": "phi=Gamma(2)"}, "two numbers"),
        ("exact", {"priors": "phi=Gamma(2, -1)"}, "rate of a Gamma prior must be a positive"),
    ],
)
def test_bad_settings_are_refused_with_the_way_out(table, method, settings, message):
    survey = read_as_measured(pd.concat([table, table.head(1).assign(zinc=9.0)]))
    with pytest.raises(psdash.InputError, match=message):
        psdash.fit(survey, method, **settings)


def test_too_many_sites_are_refused_at_once_with_a_method_that_works():
    survey, _ = psdash.simulate(1200, seed=1)
    with pytest.raises(psdash.InputError, match=r"at most 1,000 sites.*Use 'robust' or 'laplace'"):
        psdash.fit(survey, "exact")


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name].settings.corrects_for_preference])
def test_with_no_preference_beta_is_near_zero(method):
    survey, truth = psdash.simulate(60, design="random", phi=0.3, seed=1)
    fit = fit_quickly(survey, method)
    slope, verdict = fit.summary().loc[fit.model.sampling.preference], psdash.verdict(fit)
    assert abs(slope["estimate"]) < 2 * slope["sd"]
    if fit.link:
        assert abs(slope["estimate"]) < 0.5
    elif method == "robust":
        assert abs(np.median(fit.log_density_ratio)) < 1  # as for a beta of 0.5
    else:
        # a is per unit of the log density, which hardly varies among even sites. So its effect is what is bounded.
        log_density_variance = {**fit.diagnostics, **fit.summary()["estimate"]}["sigma2_sampling"]
        assert abs(slope["estimate"]) * log_density_variance**0.5 < 0.25 * survey.model_values.std()
    assert verdict.favours == "neither"
    assert verdict.means["lower"][method] < truth.attrs["areal_mean"] < verdict.means["upper"][method]

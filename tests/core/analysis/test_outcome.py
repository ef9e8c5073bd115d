from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import psdash
from psdash.core.analysis.densities import posterior_density
from psdash.core.analysis.outcome import analyse
from psdash.core.analysis.uncorrected import uncorrected
from psdash.core.posterior.checks import CHECKS, checked, result_text
from tests.helpers import BRIEF, read_as_measured


@pytest.fixture(scope="module")
def outcome(example_fit):
    return analyse(example_fit, lambda share, stage: None)


def test_the_verdict_is_made_of_the_fits_own_numbers(outcome):
    fit, verdict = outcome.fit, outcome.verdict
    assert (verdict.headline, verdict.favours, verdict.warnings) == ("Sites favour high values", "high", [])
    # The mean and sd within the region come from a fine map, and then each draw has its intensity at 1 sd each way.
    mapped, draws = fit.predict(grid=60, scale="model", noise=False), fit.draws
    mean, sd = float(mapped["mean"].mean()), float(np.sqrt(mapped["mean"].var() + (mapped["sd"] ** 2).mean()))
    high, low = (
        stats.norm.cdf(draws["beta"] * (mean + step - draws["mu"]) / draws["sigma2"] ** 0.5) for step in (sd, -sd)
    )
    assert np.log(verdict.density_ratio[0]) == pytest.approx(np.median(np.log(high / low)), rel=0.05)
    assert verdict.means["estimate"]["samples"] == pytest.approx(fit.survey.table["value"].mean())
    np.testing.assert_array_equal(verdict.means.loc["exact"], fit.areal_mean(noise=True))
    assert verdict.means["estimate"].is_monotonic_decreasing
    assert "higher than this fit" in str(verdict)
    assert "one field explains both" in str(verdict)


@pytest.mark.parametrize(
    ("ratios", "headline", "phrase"),
    [
        ((1 / 20, 1 / 5), "Sites favour low values", "10 times as dense where the field is low"),
        ((1 / 2, 8), "No evidence of preference", "anything from 0.54 to 7.5 times as dense"),
        ((1 / 2, 800), "Sites may favour high values, but the evidence is weak", "That includes 1"),
    ],
)
def test_the_words_follow_the_density_ratio(table, ratios, headline, phrase):
    kriging = psdash.fit(read_as_measured(table), "kriging")
    verdict = psdash.verdict(replace(kriging, findings=[], log_density_ratio=np.linspace(*np.log(ratios), 101)))
    assert verdict.headline == headline
    assert phrase in verdict.findings[0]


def test_no_finding_is_claimed_where_preference_was_not_estimated(table):
    survey = read_as_measured(table)
    for fit in (psdash.fit(survey, "kriging"), psdash.fit(survey, "exact", fixed={"beta": 2}, seed=1, **BRIEF)):
        verdict = psdash.verdict(fit)
        assert verdict.favours is None
        assert "not tested" in verdict.headline


def test_the_maps_are_the_fits_predictions(outcome):
    maps, fit = outcome.maps, outcome.fit
    places = maps.grid.centres(maps.grid.inside)[::97]
    expected = fit.predict(places, threshold=40, noise=True)
    expected["difference"] = expected["mean"] - uncorrected(fit).predict(places)["mean"]
    for name, layer in (maps.layers | {"exceedance": maps.exceedance(40)}).items():
        np.testing.assert_allclose(maps.interpolate(layer, places), expected[name], rtol=1e-6, err_msg=name)


@pytest.mark.parametrize(
    ("name", "law"), [("mu", stats.norm(-3, 2)), ("tau2", stats.expon()), ("phi", stats.lognorm(1))]
)
def test_densities_are_close_to_the_law_that_the_draws_came_from(name, law):
    x, density = posterior_density(name, law.rvs(20_000, np.random.default_rng(1)))
    assert np.trapezoid(np.abs(density - law.pdf(x)), x) < 0.05


def test_a_fit_that_finds_no_preference_has_no_correction(table):
    fit = psdash.fit(psdash.read_survey(table), "laplace", fixed={"beta": 0}, check_model=False)
    places = fit.survey.places[:9] + 900
    np.testing.assert_allclose(uncorrected(fit).predict(places)["mean"], fit.predict(places)["mean"], rtol=0.02)


@pytest.mark.parametrize("code", CHECKS)
def test_a_failed_check_is_worded_as_the_failure(code):
    assert result_text(checked(code, True)) == CHECKS[code].claim != result_text(checked(code, False))

"""What follows a fit of values that are not Gaussian: maps, answers, checks, scores, designs and studies."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import psdash
from psdash.core.analysis.checks.zeros import ZEROS
from psdash.core.analysis.validation.left_out import leave_one_out
from psdash.core.simulation.example import catches_with_truth
from tests.helpers import failures, fit_quickly

TRUTH = {"mu": 0.0, "sigma2": 1.0, "tau2": 0.05, "phi": 0.2}


def simulated(family, n=80, seed=1, **options):
    return psdash.simulate(n, family=family, design="random", grid=50, seed=seed, **TRUTH | options)[0]


@pytest.fixture(scope="module")
def catches():
    return fit_quickly(psdash.example_survey("catches"), "kriging")


def test_maps_and_areas_of_catches_are_those_of_simulated_hauls(catches):
    mapped, drawn = catches.predict(grid=12, noise=True, threshold=150), catches.simulate(3000, grid=12, seed=1)
    drawn, inside = drawn.to_numpy()[:, mapped["mean"].notnull()], mapped.to_dataframe().dropna()
    np.testing.assert_allclose(inside["chance_of_zero"], np.mean(drawn == 0, axis=0), atol=0.035)
    np.testing.assert_allclose(inside["exceedance"], np.mean(drawn > 150, axis=0), atol=0.035)
    assert inside["mean"].mean() == pytest.approx(drawn.mean(), rel=0.03)
    assert np.mean(drawn > inside["upper"].to_numpy()) == pytest.approx(0.025, abs=0.003)
    assert psdash.area_above(catches, 150)["estimate"] == pytest.approx(np.mean(drawn > 150), abs=0.025)


def test_the_total_of_catches_is_a_weight(catches):
    total, mean = psdash.total(catches), catches.areal_mean(noise=True)
    assert total.attrs["units"] == "kg"
    assert total["estimate"] == pytest.approx(mean["estimate"] * catches.survey.region.area / 1e6)


@pytest.mark.slow
def test_the_example_of_catches_shows_the_bias_and_its_cure(catches):
    truth = float(np.exp(catches_with_truth()[1]["signal"]).mean())
    corrected = psdash.fit(catches.survey, "robust", seed=1, check_model=False).areal_mean(noise=True)
    assert corrected["lower"] < truth < corrected["upper"]
    assert truth < catches.areal_mean(noise=True)["lower"]


@pytest.mark.parametrize(("family", "options"), [("presence", {}), ("binomial", {"effort": 5, "mu": 3})])
def test_shares_stay_between_zero_and_one(family, options):
    fit = psdash.fit(simulated(family, **options), "kriging", seed=1)
    layers = fit.predict(grid=8, noise=True).drop_vars("intensity").to_dataframe()
    for figures in (layers, psdash.verdict(fit).means):
        assert 0 <= figures.min(axis=None) <= figures.max(axis=None) <= 1
    assert not fit.alarms


@pytest.mark.parametrize(("family", "options"), [("poisson", {}), ("gaussian", {"detection_limit": 0})])
def test_left_out_predictions_are_those_of_refits(family, options):
    survey = simulated(family, 30, **options)
    fit = fit_quickly(survey, "kriging", fixed=TRUTH)
    mean, variance = leave_one_out(fit, fit.posterior, lambda share: None).moments()
    for site in range(0, 30, 5):
        refit = fit_quickly(survey.rows_at(survey.site_of_rows != site), "kriging", fixed=TRUTH)
        expected = refit.predict(survey.sites.places[[site]], scale="model", noise=True).iloc[0]
        assert [mean[site], variance[site] ** 0.5] == pytest.approx(expected[["mean", "sd"]].tolist(), abs=0.03)


def test_scores_of_counts_are_those_of_the_poisson_lognormal():
    survey, test = simulated("poisson"), simulated("poisson", 20, seed=2).table
    fit = fit_quickly(survey, "kriging")
    scored = psdash.cross_validate(survey, fit, test=test, details=True).predictions["kriging"]
    predictor, counts = fit.predict(test, scale="model", noise=True), np.arange(200)[:, None]
    scores = stats.norm.ppf((np.arange(500) + 0.5) / 500)[:, None, None]
    chances = stats.poisson.pmf(counts, np.exp(predictor["mean"].values + predictor["sd"].values * scores)).mean(axis=0)
    seen = test["value"].to_numpy(int)
    np.testing.assert_allclose(scored["log_score"], np.log(chances[seen, np.arange(20)]), atol=0.06)
    crps = np.sum((chances.cumsum(axis=0) - (counts >= seen)) ** 2, axis=0)
    assert scored["crps"].mean() == pytest.approx(crps.mean(), rel=0.02)


def test_families_and_transforms_are_scored_on_the_same_rows():
    survey = simulated("negative-binomial", 40, mu=1).rows_at(np.r_[np.arange(40), 0, 1])
    models = {"counts": survey, "root": replace(survey, family="gaussian", transform="sqrt")}
    fits = {label: fit_quickly(each, "kriging") for label, each in models.items()}
    result = psdash.cross_validate(models["root"], fits, 3, details=True)
    for table in result.predictions.values():
        assert table["observed"].tolist() == survey.table["value"].tolist()
    assert result.scores["log_score"].isna().tolist() == [False, True]
    assert result.scores["crps"].max() < 1.3 * result.scores["crps"].min()
    assert "models of the values differ" in psdash.compare(fits).notes[0]


def test_too_many_zeros_fail_their_check_and_enough_pass():
    survey = simulated("poisson", 150, mu=1.5)
    emptied = replace(survey, table=survey.table.assign(value=survey.table["value"] * np.tile([0, 1, 1], 50)))
    sound, inflated = (psdash.fit(each, "kriging", seed=1) for each in (survey, emptied))
    assert ZEROS not in failures(sound)
    assert "Try the negative binomial" in failures(inflated)[ZEROS]


@pytest.mark.parametrize(("family", "options"), [("tweedie", {}), ("gaussian", {"detection_limit": -0.3})])
def test_the_models_variogram_is_the_mean_of_simulated_ones(family, options):
    surveys = [simulated(family, 150, seed, phi=0.05, **options) for seed in range(12)]
    own = {"dispersion": 2, "power": 1.5} if family == "tweedie" else {}
    fit, bins = fit_quickly(surveys[0], "kriging", fixed=TRUTH | own | {"phi": 0.05}), [0, 0.04, 0.08, 0.3]
    gammas = [psdash.variogram(each, bins, simulations=0)["gamma"] for each in surveys]
    expected = psdash.variogram(surveys[0], bins, simulations=0, fit=fit)["model"]
    np.testing.assert_allclose(np.mean(gammas, axis=0), expected, rtol=0.15)


def test_a_design_knows_that_more_effort_teaches_more():
    fits = [fit_quickly(simulated("poisson", effort=each), "kriging", fixed=TRUTH) for each in (0.3, 30)]
    slight, thorough = (psdash.design(each, 3, grid=12) for each in fits)
    assert thorough.gain / thorough.before > 1.3 * slight.gain / slight.before
    assert slight.export("csv").startswith("x,y,value,effort,")


def test_a_study_of_a_fit_has_its_family(catches, tmp_path):
    with ThreadPoolExecutor(1) as executor:
        options = {"n": 30, "grid": 20, "executor": executor}
        study = psdash.study("kriging", 2, like=catches, path=tmp_path / "catches.jsonl", **options)
    assert "Tweedie family" in str(study)
    assert {"dispersion", "power"} <= set(study.parameters().index.get_level_values(-1))
    pd.testing.assert_frame_equal(psdash.load_study(tmp_path / "catches.jsonl").summary(), study.summary())


@pytest.mark.study
@pytest.mark.parametrize(
    ("family", "options"),
    [("poisson", {}), ("presence", {}), ("tweedie", {}), ("gamma", {}), ("gaussian", {"detection_limit": -0.3})],
)
def test_checks_and_the_quick_test_seldom_cry_wolf(family, options):
    surveys = [simulated(family, 120, seed, **options) for seed in range(40)]
    alarms = [[check.check for check in psdash.fit(each, "kriging", seed=1).alarms] for each in surveys]
    clustered = [
        psdash.simulate(120, family=family, design="clustered", link="log", beta=1, seed=seed, **TRUTH | options)[0]
        for seed in range(60)
    ]
    found = np.mean([psdash.preference_test(each).favours != "neither" for each in clustered])
    print(f"{family}: alarms {list(filter(None, alarms))}; the quick test finds preference in {found:.0%}")
    assert np.mean(list(map(bool, alarms))) <= 0.2
    assert found <= 0.15

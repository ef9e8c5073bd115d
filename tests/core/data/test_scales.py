import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import psdash
from psdash.core.data.scales.box_cox import estimated_power
from psdash.core.data.scales.left_out_kriging import LeftOutKriging
from psdash.core.data.scales.table import estimated, transform_of
from tests.helpers import failures, matern

REPRODUCED = "Left-out predictions reproduce the measurements"


def skewed(seed, zeros=0.0, count=200):
    values = np.random.default_rng(seed).gamma(1.5, 10, count)
    return np.where(values < np.quantile(values, zeros), 0, values)


def survey_of(values_of, transform, count=200, seed=0):
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 1000, (count, 2))
    field = np.linalg.cholesky(0.5 * matern(places, places, 150) + 0.5 * np.eye(count)) @ rng.standard_normal(count)
    table = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": values_of(field)})
    return psdash.read_survey(table, "bbox", crs="local", transform=transform)


def wells(field):
    """Nearly half lie at a detection limit far below the rest, so their logs have a huge variance and a short tail."""
    return np.where(field < -0.15, 0.05, 40 * (field + 0.2))


def test_the_power_is_scipys():
    assert estimated_power(skewed(1)) == pytest.approx(stats.boxcox(skewed(1))[1], abs=0.01)


@pytest.mark.parametrize("name", ["box-cox", "normal-score", "log1p"])
@given(seed=st.integers(0, 1000), zeros=st.sampled_from([0, 0.3]), size=st.sampled_from([1, 1e5]))
def test_a_transform_rises_comes_back_and_never_goes_below_zero(name, seed, zeros, size):
    values = np.sort(skewed(seed, zeros)) * size
    transform = pickle.loads(pickle.dumps(transform_of(name, estimated(name, values), values)))
    modelled = transform.forward(values)
    assert (np.diff(modelled) >= 0).all() and transform.inverse(modelled) == pytest.approx(values, abs=1e-6 * size)
    wide = transform.inverse(modelled.mean() + modelled.std() * np.linspace(-8, 8, 99))
    assert wide.min() >= 0 and (np.diff(wide) >= 0).all() and wide.max() > values.max()


@pytest.mark.parametrize("name", ["box-cox", "normal-score", "log1p"])
@pytest.mark.parametrize("zeros", [0, 0.3])
def test_the_moments_are_those_of_a_plain_integral(name, zeros):
    values = skewed(2, zeros)
    transform = transform_of(name, estimated(name, values), values)
    centre, spread = transform.forward(values).mean(), transform.forward(values).std()
    means, sds = centre + spread * np.array([-1, 0, 1.5, 7]), spread * np.array([0.9, 0.3, 0.6, 0.5])
    draws = transform.inverse(means + sds * stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)[:, None])
    mean, variance = transform.moments(means, sds**2)
    assert mean == pytest.approx(draws.mean(axis=0), rel=0.005) and variance == pytest.approx(
        draws.var(axis=0), rel=0.02
    )


def test_normal_scores_are_normal_and_a_pile_keeps_its_share():
    survey = survey_of(wells, "normal-score")
    values, scale = survey.table["value"], survey.model_scale
    for limit in (0.05, 10, 60):
        assert stats.norm.sf(scale.threshold(limit)) == pytest.approx((values > limit).mean(), abs=0.03)


def test_a_pile_of_zeros_does_not_pull_the_mean_down():
    def catches(field):
        return np.where(field < 0.2, 0, np.exp(1.5 * field))

    surveys = [survey_of(catches, "normal-score", seed=seed) for seed in range(8)]
    fits = [psdash.fit(survey, "kriging", check_model=False) for survey in surveys]
    means = [float(fit.predict(grid=25, noise=True)["mean"].mean()) for fit in fits]
    assert np.sum(means) / sum(survey.table["value"].mean() for survey in surveys) == pytest.approx(1, abs=0.08)
    assert surveys[0].rows_at(np.arange(50)[::-1]).model_values == pytest.approx(surveys[0].model_values[49::-1])


def test_rough_kriging_leaves_each_site_out():
    survey = survey_of(lambda field: field, None, 40)
    kriging, values = LeftOutKriging(survey.places), survey.model_values
    means, variances = kriging.left_out(values)
    assert np.std((values - means) / np.sqrt(variances)) == pytest.approx(1, abs=0.15)
    assert kriging.left_out(3 * values + 100)[0] == pytest.approx(3 * means + 100)


def test_a_log_that_would_miss_the_samples_own_mean_is_held_to_it():
    fit = psdash.fit(survey_of(wells, "log"), "kriging")
    modelled, measured = fit.predict(grid=20, scale="model"), fit.survey.table["value"].mean()
    assert np.exp(modelled["mean"] + modelled["sd"] ** 2 / 2).mean() > 2 * measured
    mended = psdash.fit(psdash.with_transform(fit.survey, "suggested"), "kriging")
    assert mended.survey.transform != "log" and "reproduction" not in failures(mended)
    for each in (fit, mended):
        assert each.areal_mean()["estimate"] == pytest.approx(measured, rel=0.15)


def test_a_typing_error_neither_chooses_the_scale_nor_hides_behind_normal_scores():
    def mistyped(field):
        return np.where(np.arange(len(field)) == 7, 9000, np.exp(field))

    assert survey_of(mistyped, "suggested").transform == "log"
    verdict = psdash.verdict(fit := psdash.fit(survey_of(mistyped, "normal-score"), "kriging"))
    assert verdict.warnings[0].startswith("The value 9000 at")
    assert verdict.remedies[0].applied_to(fit.survey).table["value"].max() < 100


@pytest.mark.slow
def test_the_check_seldom_fails_on_the_right_scale():
    fits = (psdash.fit(survey_of(np.exp, "log", 60, seed), "kriging") for seed in range(20))
    assert sum(REPRODUCED in failures(fit) for fit in fits) <= 1


@pytest.mark.parametrize("transform", ["log1p", "sqrt", "box-cox", "normal-score"])
def test_catches_never_get_a_negative_limit(data, transform, tmp_path):
    fit = psdash.fit(psdash.read_survey(data / "scallop" / "points.csv", transform=transform), "kriging", seed=1)
    assert float(fit.predict(grid=30, noise=True)["lower"].min()) >= 0 and float(fit.simulate(5, grid=20).min()) >= 0
    fit.save(tmp_path / "fit.nc")
    assert psdash.load(tmp_path / "fit.nc").areal_mean().equals(fit.areal_mean())


def test_fits_on_other_scales_are_compared_and_scored_together():
    logged = psdash.fit(survey_of(np.exp, "log", 60), "kriging", seed=1)
    fits = {"log": logged, "none": psdash.fit(psdash.with_transform(logged.survey, None), "kriging", seed=1)}
    fits["trend"] = psdash.fit(psdash.with_covariates(logged.survey, trend="linear"), "kriging", seed=1)
    compared = psdash.compare(fits)
    assert compared.means["estimate"]["log"] == logged.areal_mean(noise=True)["estimate"]
    assert any("The transforms differ" in note for note in compared.notes)

    scored = psdash.cross_validate(logged.survey, fits, "loo", details=True)
    own = psdash.cross_validate(fits["none"].survey, fits["none"], "loo", details=True).predictions["kriging"]
    jacobian = scored.predictions["none"]["observed"]  # log(dy / d log y)
    assert (scored.predictions["none"]["log_score"] - own["log_score"] - jacobian).median() == pytest.approx(
        0, abs=0.01
    )
    assert scored.scores["crps"]["log"] < scored.scores["crps"]["none"]


def test_predictions_moved_to_an_equal_scale_keep_their_scores():
    logged = psdash.fit(survey_of(lambda field: np.exp(field) ** 2, "log", 60), "kriging", seed=1)
    twin = psdash.Survey(logged.survey.table, logged.survey.region, "box-cox", transform_parameters={"power": 0.0})
    scores = psdash.cross_validate(
        logged.survey, [logged, psdash.fit(twin, "kriging", seed=1)], "loo", details=True
    ).scores
    assert scores.iloc[1].to_numpy() == pytest.approx(scores.iloc[0].to_numpy(), rel=0.005)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda survey: psdash.leave_out(survey, [3]), "One has 30 measurements and another 29"),
        (lambda survey: psdash.read_survey(survey.table, "hull", crs="local"), "Their regions differ"),
        (lambda survey: psdash.read_survey(survey.table.rename(columns={"value": "lead"}) * 2), "another of lead"),
    ],
)
def test_a_refusal_to_compare_names_its_cause(change, cause):
    survey = survey_of(np.exp, None, 30)
    with pytest.raises(psdash.InputError, match=cause):
        psdash.compare([psdash.fit(each, "kriging", check_model=False) for each in (survey, change(survey))])

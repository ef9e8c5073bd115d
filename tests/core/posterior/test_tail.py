"""Means on the measured scale are held to what the samples show, or else withheld."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import psdash
from psdash.core.analysis import baseline
from psdash.core.analysis.outcome import analyse
from psdash.core.data.scales.held import Hold, held
from psdash.core.data.transforms import TRANSFORMS
from psdash.core.posterior.saved.fit_file import fit_bytes
from tests.helpers import INPUTS, fit_quickly, matern

SQUARE = shapely.box(0, 0, 1, 1)
TAKE_ANY_FAMILY = ["kriging", "laplace", "robust"]


def read(places, values, name="value", **options):
    table = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], name: values})
    return psdash.read_survey(table, SQUARE, crs="local", **options)


def wells(count=200, limit=None, **options):
    """Values from a trace to a few hundred. Their logarithms have a long lower tail, and a short upper one."""
    rng = np.random.default_rng(0)
    places = rng.random((count, 2))
    scores = rng.multivariate_normal(np.zeros(count), 0.5 * matern(places, places, 0.1) + 0.5 * np.eye(count))
    values = stats.gamma(0.12, scale=300).ppf(stats.norm.cdf(scores)) + 1e-6
    return read(places, [f"<{limit}" if limit and each < limit else f"{each:.5g}" for each in values], **options)


def mostly_zeros(kind, seed):
    rng = np.random.default_rng(seed)
    if kind == "count":
        finds = np.ceil(rng.lognormal(2.5, 1.3, 2 + seed % 7))
        return read(rng.random((60, 2)), np.r_[finds, np.zeros(60 - len(finds))], kind)
    return read(rng.random((100, 2)), np.r_[rng.gamma(0.8, 10, 7), np.zeros(93)], kind)


def assert_near_the_samples_or_withheld(survey, method):
    fit = fit_quickly(survey, method)
    if not fit.why_withheld:
        mean = fit.areal_mean()
        assert 1 / 3 < mean["estimate"] / survey.table["value"].mean() < 3
        assert mean["lower"] <= mean["estimate"] <= mean["upper"]
    return not fit.why_withheld


@pytest.fixture(scope="module")
def holding():
    """The variance is fixed far too high, as many zeros can force it to be."""
    survey = psdash.simulate(40, design="random", seed=1)[0]
    survey = read(survey.places, np.exp(survey.model_values), transform="log")
    return fit_quickly(survey, "kriging", fixed={"sigma2": 6, "phi": 0.4, "tau2": 0})


@pytest.fixture(scope="module")
def withheld():
    return psdash.fit(wells(transform="log"), "kriging", seed=1)


@given(st.floats(-8, 4), st.floats(0.05, 3), st.floats(0.2, 1))
def test_a_held_logarithm_has_the_moments_of_its_integrals(mean, sd, steepness):
    scale = held(TRANSFORMS["log"], Hold(1.0, steepness * np.e, 0.0, -20.0, 16.0))
    grid = mean + sd * np.linspace(-9, 9, 6001)
    values = np.where(grid < 1, np.exp(np.minimum(grid, 1)), np.e * (1 + steepness * (grid - 1)))
    first, second = (integrate.trapezoid(values**power * stats.norm.pdf(grid, mean, sd), grid) for power in (1, 2))
    expected, variance = scale.moments(np.array([mean]), np.array([sd**2]))
    assert expected[0] == pytest.approx(first, rel=0.01)
    assert variance[0] ** 0.5 == pytest.approx((second - first**2) ** 0.5, rel=0.03)
    np.testing.assert_allclose(scale.forward(scale.inverse(grid)), grid, atol=1e-9)


def test_a_tail_that_adds_little_is_left_alone(table):
    fit = fit_quickly(psdash.read_survey(table, transform="log"), "kriging")
    modelled = fit.predict(table + 3000, scale="model")
    assert fit.tail.hold is None and not fit.notes
    np.testing.assert_allclose(fit.predict(table + 3000)["mean"], np.exp(modelled["mean"] + modelled["sd"] ** 2 / 2))


def test_a_held_fit_keeps_its_measurements_and_every_output_has_one_mean(holding):
    values, mean = holding.survey.table["value"], holding.areal_mean()
    modelled = holding.predict(grid=40, scale="model")
    assert mean["estimate"] < 0.9 * float(np.exp(modelled["mean"] + modelled["sd"] ** 2 / 2).mean())
    assert "held back" in str(psdash.verdict(holding))
    np.testing.assert_allclose(holding.predict(holding.survey.places)["mean"], values, rtol=0.01)

    near = pytest.approx(mean["estimate"], rel=0.02)
    assert float(holding.predict(grid=40)["mean"].mean()) == near
    assert float(holding.simulate(1000, grid=25).mean()) == near
    assert psdash.answer(holding).table["estimate"]["mean"] == near
    assert psdash.load(io.BytesIO(fit_bytes(holding))).areal_mean().equals(mean)


def test_the_doubt_about_the_tail_widens_a_mean_and_a_high_limit_agrees_with_the_map(holding):
    sure = replace(holding, tail=holding.tail._replace(hold=holding.tail.hold._replace(doubt=0.0)))
    assert holding.areal_mean()["sd"] > sure.areal_mean()["sd"]
    places = np.random.default_rng(0).random((200, 2))
    upper = holding.predict(places)["upper"]
    assert upper.max() > holding.survey.table["value"].max()
    assert holding.predict(places, threshold=upper.max())["exceedance"][upper.argmax()] == pytest.approx(
        0.025, abs=1e-3
    )


def test_a_withheld_figure_is_in_no_output_and_its_remedy_stands_there(withheld, tmp_path):
    for ask in (
        withheld.areal_mean,
        withheld.predict,
        withheld.simulate,
        lambda: psdash.answer(withheld),
        lambda: psdash.total(withheld, per=1),
        lambda: psdash.area_above(withheld, 50),
        lambda: psdash.save_maps(withheld, tmp_path / "maps.tif"),
        lambda: psdash.save_figure(withheld, tmp_path / "map.png"),
        lambda: psdash.load(io.BytesIO(fit_bytes(withheld))).areal_mean(),
    ):
        with pytest.raises(psdash.InputError, match=r"withheld.*too high. Refit with the normal-score"):
            ask()
    verdict = psdash.verdict(withheld)
    assert list(verdict.means.index) == ["samples"] and verdict.to_report == withheld.why_withheld
    assert psdash.compare(withheld).means.empty and "withheld" in repr(psdash.compare(withheld))
    psdash.report(withheld, tmp_path / "report.html")
    assert "are withheld" in (tmp_path / "report.html").read_text("utf-8")

    mended = fit_quickly(verdict.remedies[0].applied_to(withheld.survey), "kriging")
    assert mended.areal_mean()["estimate"] == pytest.approx(withheld.survey.table["value"].mean(), rel=0.2)


def test_a_withheld_baseline_leaves_the_fit_its_own_figures(withheld, tmp_path, monkeypatch):
    fit = fit_quickly(psdash.with_transform(withheld.survey, "normal-score"), "laplace")
    monkeypatch.setitem(baseline._made, fit, withheld)
    outcome = analyse(fit, lambda share, stage: None)
    assert list(outcome.verdict.means.index) == ["samples", "laplace"] and "'kriging' are withheld" in str(
        outcome.verdict
    )
    assert outcome.baseline_maps is None and "kriging" not in psdash.answer(fit).table
    psdash.save_maps(fit, tmp_path / "maps.tif", grid=10)
    with rasterio.open(tmp_path / "maps.tif") as raster:
        assert "mean" in raster.descriptions and np.nanmax(np.abs(raster.read())) < 10 * fit.survey.table["value"].max()
    psdash.report(fit, tmp_path / "report.html", design=False, threshold=50)


def test_a_suggested_scale_that_fails_gives_way_to_its_remedy_but_a_chosen_one_stays(withheld):
    assert not withheld.survey.is_modelled_as_suggested and wells().is_modelled_as_suggested
    fit = fit_quickly(replace(withheld.survey, is_modelled_as_suggested=True), "kriging")
    assert fit.survey.transform == "normal-score" and not fit.why_withheld
    assert fit.notes[0].startswith("Under the suggested log scale")


def test_censored_wells_get_a_scale_that_gives_their_own_mean():
    survey = wells(limit=0.02)
    assert survey.is_censored and survey.transform != "log"
    mean = fit_quickly(survey, "kriging").areal_mean()["estimate"]
    assert mean == pytest.approx(psdash.declustered_mean(survey)["polygon"], abs=survey.table["value"].sem())


@pytest.mark.parametrize(
    "method", ["kriging", *(pytest.param(each, marks=pytest.mark.slow) for each in TAKE_ANY_FAMILY[1:])]
)
def test_clumped_counts_are_reported_at_about_their_own_mean(method):
    assert assert_near_the_samples_or_withheld(psdash.read_survey(INPUTS / "answers" / "clumped_counts.csv"), method)


@pytest.mark.parametrize("kind", ["count", "cpue"])
@pytest.mark.parametrize(
    ("method", "surveys"),
    [("kriging", 2), *(pytest.param(each, 20, marks=pytest.mark.study) for each in TAKE_ANY_FAMILY)],
)
def test_a_few_finds_among_zeros_give_a_mean_near_the_samples_or_none(kind, method, surveys):
    reported = [assert_near_the_samples_or_withheld(mostly_zeros(kind, seed), method) for seed in range(surveys)]
    print(f"\n{method}, {kind}: {sum(reported)} of {surveys} are reported")


def test_no_estimate_lies_outside_its_interval():
    """Nearly everywhere a find is rarer than one in forty, so the 97.5% point is zero and the mean is not."""
    rng = np.random.default_rng(0)
    fit = fit_quickly(read(rng.random((150, 2)), np.r_[3.5, 9.5, np.zeros(148)], "cpue"), "kriging")
    mapped, share = fit.predict(grid=10), psdash.area_above(fit, 30, noise=False)
    assert ((mapped["lower"] <= mapped["mean"]) & (mapped["mean"] <= mapped["upper"])).all()
    assert share["lower"] <= share["estimate"] <= share["upper"]

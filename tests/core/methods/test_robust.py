"""`robust` as a user meets it. docs/validation.md has the large studies."""

import io

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity

import psdash
from psdash.cli import main
from psdash.core.inference.site_choice.rough_kriging import rough_kriging
from psdash.core.inference.site_choice.ways import read_pattern
from psdash.core.posterior.saved.fit_file import fit_bytes
from tests.helpers import failed_checks, matern, read_as_measured, survey_along_a_covariate
from validation import field_trials, real_fields

SQUARE = shapely.box(0, 0, 1, 1)
SHORT = {"chains": 2, "warmup": 60, "max_draws": 200, "seed": 1, "check_model": False}


def robust(survey, **settings):
    return psdash.fit(survey, "robust", **SHORT | settings)


def local(table, region=SQUARE, **options):
    return read_as_measured(table, region, crs="local", **options)


@pytest.fixture(scope="module")
def preferential():
    return psdash.simulate(100, link="log", beta=1, seed=1)


@pytest.fixture(scope="module")
def in_first_units():
    region = shapely.Polygon([(0, 0), (1.3, 0.1), (1, 1), (0.2, 0.7)])
    return robust(psdash.simulate(50, region=region, link="log", seed=4)[0], grid=12, max_draws=1500)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [250, -1, -0.004])
def test_units_and_mirroring_change_nothing(in_first_units, factor):
    survey, table = in_first_units.survey, in_first_units.survey.table
    moved = pd.DataFrame({"x": 1000 * table.x + 5e5, "y": 1000 * table.y - 70, "value": factor * table.value + 9})
    region = affinity.affine_transform(survey.region, [1000, 0, 0, 1000, 5e5, -70])
    first, second = in_first_units, robust(local(moved, region), grid=12, max_draws=1500)
    # A few pixels have their centres on the outline, and rounding decides whether those are in the region.
    assert second.diagnostics == pytest.approx(first.diagnostics, abs=0.005)
    assert second.favours == ("high" if factor > 0 else "low")
    # The chains share their random numbers, but rounding can part them, so Monte Carlo error may remain.
    mean, other = first.areal_mean(noise=False), second.areal_mean(noise=False)
    assert (other["estimate"] - 9) / factor == pytest.approx(mean["estimate"], abs=0.1 * mean["sd"])
    assert other["sd"] / abs(factor) == pytest.approx(mean["sd"], rel=0.1)
    ours, theirs = first.predict(grid=15, noise=False), second.predict(grid=15, noise=False)
    gaps = ((theirs["mean"].to_numpy() - 9) / factor - ours["mean"].to_numpy()) / ours["sd"].to_numpy()
    assert np.sqrt(np.nanmean(gaps**2)) < 0.05


@given(st.integers(0, 10**6), st.sampled_from([10, 11, 17, 60, 450]), st.sampled_from(["random", "lattice", "line"]))
def test_any_pattern_gets_chances_and_a_finite_bias(seed, count, kind):
    rng = np.random.default_rng(seed)
    across, up = np.divmod(np.arange(count), int(count**0.5))
    lattice = (np.column_stack([across, up]) + 0.5) / (across.max() + 1)
    places = {"random": rng.random((count, 2)), "lattice": lattice, "line": np.repeat(rng.random((count, 1)), 2, 1)}[
        kind
    ]
    values = np.r_[0, 1, rng.integers(0, rng.choice([2, 1000]), count - 2)]
    chances, bias, _ = read_pattern(local(pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": values})))
    assert sum(chances) == pytest.approx(1)
    assert min(chances) > 0
    assert np.isfinite(bias.mean)
    assert bias.sd > 0


@pytest.mark.parametrize(
    ("design", "way"), [("random", "independently"), ("adaptive", "in-rounds"), ("preferential", "by-judgement")]
)
def test_the_pattern_tells_how_the_sites_were_chosen_with_the_rows_shuffled(design, way):
    surveys = (psdash.simulate(150, design=design, link="log", beta=2, seed=seed, grid=100)[0] for seed in range(12))
    shuffled = (local(survey.table.sample(frac=1, random_state=0)) for survey in surveys)
    chances = pd.DataFrame([read_pattern(survey)[0].of_answers() for survey in shuffled]).mean()
    assert chances.idxmax() == way


def test_rough_kriging_is_near_real_kriging(preferential):
    survey, ground = preferential[0], (np.mgrid[:40, :40].reshape(2, -1).T + 0.5) / 40
    rough = rough_kriging(survey.sites.places, survey.sites.means, ground)
    kriged = psdash.fit(survey, "kriging", check_model=False).predict(ground, noise=True)
    assert rough.mean == pytest.approx(kriged["mean"].mean(), abs=0.07)
    assert rough.unknown_variance == pytest.approx(np.mean(kriged["sd"] ** 2), rel=0.2)


@pytest.mark.slow
def test_the_answer_sets_the_weights_and_the_verdict_shows_every_answer(preferential):
    survey, truth = preferential
    fits = {each: robust(psdash.with_sites_chosen(survey, each)) for each in ("unknown", "by-judgement", "in-rounds")}
    shown = psdash.verdict(fits["unknown"]).by_answer
    for answer in ("by-judgement", "in-rounds"):
        mean = fits[answer].areal_mean(noise=False)
        np.testing.assert_allclose(shown.loc[answer, mean.index], mean, atol=0.1 * mean["sd"])
    kriged = psdash.fit(survey, "kriging", check_model=False).areal_mean(noise=False)
    assert shown["estimate"]["in-rounds"] == pytest.approx(kriged["estimate"], abs=kriged["sd"])
    assert shown["lower"]["by-judgement"] < truth.attrs["areal_mean"] < shown["upper"]["by-judgement"] < kriged["upper"]
    assert shown["chance"].sum() == pytest.approx(1)


def test_an_answer_that_the_pattern_contradicts_is_an_alarm_with_a_way_back(preferential):
    fit = robust(psdash.with_sites_chosen(preferential[0], "independently"), check_model=True, max_draws=3000, grid=10)
    verdict = psdash.verdict(fit)
    assert "You said that the sites were chosen independently" in verdict.warnings[0]
    assert "by judgement" in verdict.warnings[0]
    assert verdict.remedies[0].applied_to(fit.survey).sites_chosen == "unknown"
    again = psdash.load(io.BytesIO(fit_bytes(fit)))
    assert str(psdash.verdict(again)) == str(verdict)
    assert again.predict(grid=8, noise=False).identical(fit.predict(grid=8, noise=False))


def test_the_answer_is_checked_recorded_and_taken_by_the_command_line(table, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table.to_csv("zinc.csv", index=False)
    with pytest.raises(psdash.InputError, match="Did you mean 'in-rounds'"):
        read_as_measured("zinc.csv", sites_chosen="in-round")
    main(["fit", "zinc.csv", "--sites-chosen", "in-rounds", "--method", "robust", "--max-draws", "20", "-o", "fit.nc"])
    assert "You said in rounds" in capsys.readouterr().out
    fit = psdash.load("fit.nc")
    assert 'sites_chosen="in-rounds"' in psdash.python_code(fit)
    changed = psdash.with_sites_chosen(fit.survey, "by judgment")
    assert (changed.sites_chosen, changed.fingerprint) == ("by-judgement", fit.survey.fingerprint)
    assert 'with_sites_chosen(survey, "by-judgement")' in psdash.python_code(robust(changed, max_draws=20))


def test_sites_that_follow_only_a_covariate_show_no_preference():
    fit = robust(survey_along_a_covariate(1, 150), max_draws=400)
    summary = fit.summary()
    for name, truth in (("ridge", 1.5), ("sampling: ridge", 1.2), ("link_slope", 0)):
        assert abs(summary["estimate"][name] - truth) < 2.5 * summary["sd"][name], name
    assert summary["sd"]["sampling: ridge"] < 0.25


def test_closed_ground_is_not_taken_for_low_ground():
    closed = shapely.box(0.6, 0, 1, 1)
    survey = psdash.simulate(100, link="log", beta=1, off_limits=closed, seed=2)[0]
    told, untold = robust(local(survey.table, no_sampling=closed)), robust(survey)
    places = [[0.8, 0.3], [0.9, 0.5], [0.8, 0.7]]
    assert (told.predict(places, noise=False)["intensity"] == 0).all()
    assert told.predict(places, noise=False)["mean"].mean() > untold.predict(places, noise=False)["mean"].mean()


def test_designed_rows_narrow_the_interval_and_keep_the_truth(preferential):
    (survey, truth), rng = preferential, np.random.default_rng(0)
    x, y = (np.mgrid[:10, :10].reshape(2, -1) + 0.5) / 10
    at = {"x": truth["x"].sel(x=x, method="nearest"), "y": truth["y"].sel(y=y, method="nearest")}
    signal = np.diag(truth["signal"].sel(at).to_numpy())
    designed = pd.DataFrame({"x": at["x"], "y": at["y"], "value": signal + rng.normal(0, 0.1**0.5, 100), "grid": "yes"})
    mixed = local(pd.concat([survey.table.assign(grid="no"), designed]), designed="grid", value="value")
    alone, helped = robust(survey).areal_mean(noise=False), robust(mixed).areal_mean(noise=False)
    assert helped["sd"] < 0.6 * alone["sd"]
    assert helped["lower"] < truth.attrs["areal_mean"] < helped["upper"]


def test_another_survey_sharpens_the_covariance(preferential):
    rng, table = np.random.default_rng(0), preferential[0].table.head(40)
    places = rng.random((300, 2))
    values = rng.multivariate_normal(np.zeros(300), 1.5 * matern(places, places, 0.15) + 0.1 * np.eye(300))
    other = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": values, "year": 2})
    both = local(pd.concat([table.assign(year=1), other]), surveys="year", value="value")
    alone, shared = (robust(each, covariance="exponential").summary().loc["phi"] for each in (local(table), both))
    assert shared["sd"] / shared["estimate"] < 0.7 * alone["sd"] / alone["estimate"]
    assert shared["lower"] < 0.15 < shared["upper"]


@pytest.mark.slow
def test_sparse_algebra_agrees_with_dense():
    survey = psdash.simulate(600, link="log", beta=1, seed=1)[0]
    dense, sparse = (robust(survey, algebra=each, covariance="exponential") for each in ("dense", "sparse"))
    assert sparse.algebra == "sparse"
    ours, theirs = sparse.predict(grid=30, noise=False), dense.predict(grid=30, noise=False)
    assert float(np.sqrt((((ours["mean"] - theirs["mean"]) / theirs["sd"]) ** 2).mean())) < 0.07
    assert sparse.areal_mean(noise=False)["estimate"] == pytest.approx(
        dense.areal_mean(noise=False)["estimate"], abs=0.03
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"priors": "mu=Normal(0, 1)"}, "no prior for it. Leave it out, or fix mu"),
        ({"grid": 60}, "at most 1,600. Choose a coarser one"),
        ({"fixed": {"beta": 1}}, "no parameter 'beta'"),
        ({"fixed": {"phi_clustering": 0}}, "above zero"),
    ],
)
def test_bad_settings_are_refused_with_the_way_out(preferential, settings, message):
    with pytest.raises(psdash.InputError, match=message):
        robust(preferential[0], **settings)


def test_a_link_held_flat_gives_kriging(preferential):
    fit = robust(psdash.with_sites_chosen(preferential[0], "by-judgement"), fixed={"link_slope": 0, "clustering_sd": 0})
    kriged = psdash.fit(preferential[0], "kriging", check_model=False).areal_mean(noise=False)
    assert fit.areal_mean(noise=False)["estimate"] == pytest.approx(kriged["estimate"], abs=kriged["sd"])
    assert psdash.verdict(fit).headline.startswith("Preference was assumed")


@pytest.mark.slow
def test_galicia_converges_with_the_defaults(galicia):
    fit = psdash.fit(galicia, "robust", seed=1)
    assert not {"The chains agree", "There are enough draws"} & set(failed_checks(fit))


@pytest.mark.slow
@pytest.mark.usefixtures("data")
def test_on_real_fields_it_beats_kriging_and_covers_the_truth(monkeypatch):
    """Each design on three fields, taken in turn. The bounds are the full study's, less what so few leave to chance."""
    monkeypatch.setitem(field_trials.SETTINGS, "robust", {"chains": 2, "warmup": 60, "max_draws": 80})
    fields, designs = list(field_trials.FIELDS), list(field_trials.USUAL)
    trials = field_trials.trials(real_fields.PAIR, 1)
    taken = (each for each in trials if (fields.index(each.field) + designs.index(each.design)) % len(fields) < 3)
    rows = [row for trial in taken for row in field_trials.scored(trial)]
    ours = real_fields.scores(pd.DataFrame(rows)).loc["robust"]
    print(f"\n{ours}")
    assert ours["covered"] >= 0.8
    assert ours["rmse_ratio"] <= 0.8
    assert ours["map_ratio"] <= 0.97

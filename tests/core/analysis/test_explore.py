import gstools
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.stats import spearmanr

import psdash
from psdash.core.analysis.explore import monte_carlo
from psdash.core.analysis.explore.declustering import nearest_areas
from tests.helpers import noted, read_as_measured, strip_survey

ISLAND = shapely.Polygon([(200, 300), (203, 300), (203, 301), (201, 301), (200.5, 302)]) - shapely.Point(
    201, 300.5
).buffer(0.3)


def survey_of(places, values, boundary="bbox", **options):
    table = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": values})
    return read_as_measured(table, boundary, crs="local", **options)


def test_the_variogram_matches_geor(galicia, reference):
    expected = reference["variogram_galicia_1997"]
    table = psdash.variogram(galicia, expected["breaks"])
    assert table["pairs"].tolist() == expected["npairs"]
    assert np.allclose(table["gamma"], expected["gamma"], rtol=1e-3, atol=0)


@pytest.mark.parametrize(("estimator", "theirs"), [("classical", "matheron"), ("robust", "cressie")])
@pytest.mark.parametrize("direction", [None, 30, 135])
def test_robust_and_directional_variograms_match_gstools(estimator, theirs, direction):
    survey, edges = strip_survey(n=80), np.linspace(0, 0.8, 6)
    along = {} if direction is None else {"angles": np.radians(90 - direction), "angles_tol": np.radians(22.5)}
    _, gamma, pairs = gstools.vario_estimate(
        survey.places.T, survey.model_values, edges, estimator=theirs, return_counts=True, **along
    )
    ours = psdash.variogram(survey, edges, estimator=estimator, direction=direction, simulations=0)
    assert ours["pairs"].tolist() == pairs.tolist() and np.allclose(ours["gamma"], gamma)


def test_the_envelope_tells_a_field_from_noise_and_the_model_is_the_fits():
    survey = strip_survey(n=120)
    fit = psdash.fit(survey, "kriging", check_model=False)
    table, theta = psdash.variogram(survey, fit=fit), fit.summary()["estimate"]
    assert table["gamma"][0] < table["lower"][0] and table.attrs["p_value"] < 0.02
    assert np.allclose(table["model"], theta["tau2"] + theta["sigma2"] * -np.expm1(-table["distance"] / theta["phi"]))
    assert (table["lower"] < survey.model_values.var(ddof=1)).all() and "biases" in table.attrs["notes"][0]


def test_the_monte_carlo_test_has_its_level():
    curves = np.random.default_rng(0).lognormal(size=(40, 6)).cumsum(axis=1)
    p_values = [monte_carlo.curve_test(curve, np.delete(curves, i, axis=0))[0] for i, curve in enumerate(curves)]
    assert np.allclose(np.sort(p_values), np.arange(1, 41) / 40)


@pytest.mark.parametrize(("correction", "theirs"), [("translation", "translation"), ("none", "uncorrected")])
def test_the_k_function_matches_spatstat(galicia, reference, correction, theirs):
    expected = reference["k_function_galicia_1997"]
    west, east, south, north = expected["window"]
    survey = read_as_measured(galicia.table, shapely.box(west, south, east, north), crs="local")
    assert np.allclose(psdash.k_function(survey, expected["r"], correction=correction)["k"], expected[theirs], 1e-3, 0)


def test_the_edge_correction_on_a_polygon_with_a_hole_matches_exact_overlaps():
    survey = psdash.simulate(40, region=ISLAND, grid=30, seed=1)[0]
    pairs = KDTree(survey.places).query_pairs(0.6, output_type="ndarray")
    gaps = survey.places[pairs[:, 0]] - survey.places[pairs[:, 1]]
    overlaps = np.array([ISLAND.intersection(shapely.affinity.translate(ISLAND, *gap)).area for gap in gaps])
    exact = [2 * ISLAND.area**2 / (40 * 39) * np.sum((np.hypot(*gaps.T) <= r) / overlaps) for r in (0.2, 0.4, 0.6)]
    assert np.allclose(psdash.k_function(survey, [0.2, 0.4, 0.6], simulations=0)["k"], exact, rtol=1e-3)


def test_the_k_function_names_the_pattern():
    lattice = np.mgrid[:10, :10].reshape(2, -1).T + 500.0
    assert psdash.k_function(survey_of(lattice, np.arange(100) % 7)).attrs["pattern"] == "regular"
    table = psdash.k_function(psdash.simulate(100, design="clustered", link="log", region=ISLAND, grid=40, seed=1)[0])
    assert table.attrs["pattern"] == "clustered"
    assert table["expected"][3:].between(table["lower"][3:], table["upper"][3:]).all()


def test_the_quick_test_agrees_with_the_independent_trial(galicia, germany):
    test = psdash.preference_test(galicia)
    assert test.statistic == pytest.approx(0.35, abs=0.01) and test.p_value == pytest.approx(0.28, abs=0.04)
    assert psdash.preference_test(germany).p_value == pytest.approx(0.07, abs=0.02)
    assert test.favours == "neither" and "run 'robust'" in test.advice


def test_the_statistic_is_the_rank_correlation_of_the_kriged_field_with_spacing():
    survey = psdash.example_survey()
    test = psdash.preference_test(survey)
    kriged = test.kriging.predict(survey.places, scale="model")["mean"]
    spacing = KDTree(survey.places).query(survey.places, k=6)[0].sum(axis=1)
    assert test.statistic == pytest.approx(spearmanr(kriged, spacing).statistic)
    assert test.favours == "high" and "too high" in repr(test)


def test_local_density_is_right_for_random_sites():
    places = np.random.default_rng(0).uniform(1000, 1100, (4000, 2))
    assert psdash.sampling_density(survey_of(places, places[:, 0]))["density"].median() == pytest.approx(0.4, rel=0.1)


@given(st.floats(1e-3, 1e3), st.floats(0.1, 100), st.integers(0, 100))
def test_units_change_nothing(length, size, seed):
    survey = strip_survey(seed, n=15)
    other = survey_of(
        survey.places * length, survey.model_values * size, shapely.transform(survey.region, lambda p: p * length)
    )
    assert np.allclose(psdash.declustered_mean(other)["polygon"], size * psdash.declustered_mean(survey)["polygon"])
    first, second = (psdash.variogram(each, simulations=0) for each in (survey, other))
    assert np.allclose(second["gamma"], size**2 * first["gamma"])


def test_polygon_areas_match_a_count_of_nearest_pixels():
    places = psdash.simulate(30, region=ISLAND, grid=30, seed=1)[0].places
    places = np.vstack([places, places[:1] + 1e-12])
    pixels = np.mgrid[200:203:0.004, 300:302:0.004].reshape(2, -1).T + 0.002
    counted = np.bincount(KDTree(places[:30]).query(pixels[shapely.contains_xy(ISLAND, *pixels.T)])[1]) * 0.004**2
    areas = nearest_areas(places, ISLAND)
    assert np.allclose([areas[0] + areas[30], *areas[1:30]], counted, atol=2e-3)


def test_declustering_counts_a_tight_cluster_as_one_site():
    lattice = np.mgrid[:4, :4].reshape(2, -1).T + 500.5
    places = np.vstack([lattice, lattice[5] + np.random.default_rng(0).uniform(0, 1e-3, (16, 2))])
    values = np.where(np.hypot(*(places - lattice[5]).T) < 0.1, 17, 1)
    means = psdash.declustered_mean(survey_of(places, values, shapely.box(500, 500, 504, 504)), cell_size=1)
    assert means.tolist() == pytest.approx([9.5, 2, 2], abs=0.01)


def test_sites_on_one_line_can_be_explored():
    survey = survey_of(
        np.c_[np.arange(20.0), np.zeros(20)] + 500, np.arange(20) % 6, shapely.box(499.5, 499, 519.5, 501)
    )
    assert psdash.declustered_mean(survey)["polygon"] == pytest.approx(survey.table["value"].mean())
    assert 0 < psdash.preference_test(survey).p_value <= 1


@pytest.mark.parametrize(
    ("undo", "suggested"),
    [(np.exp, "log"), (lambda z: (z + 3.5) ** 2, "sqrt"), (lambda z: z + 50, "none"), (np.cbrt, "normal-score")],
)
def test_the_suggested_transform_is_the_one_that_made_the_data(undo, suggested):
    rng = np.random.default_rng(0)
    found = psdash.distribution(survey_of(rng.uniform(500, 600, (500, 2)), undo(rng.standard_normal(500))))
    assert found.transform == suggested and found.outliers.empty and found.histogram["count"].sum() == 500


def test_an_outlier_is_flagged_and_left_out_with_a_note_and_in_the_script(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table.assign(zinc=table["zinc"].mask(table.index == 7, 2500)).to_csv("zinc.csv", index=False)
    survey = psdash.read_survey("zinc.csv", transform="log")
    outliers = psdash.distribution(survey).outliers
    assert outliers.index.tolist() == [7]
    smaller = psdash.leave_out(survey, outliers.index)
    assert smaller.n_sites == 29 and noted(smaller, "Left out 1 measurement", "2500 at") and survey.n_sites == 30
    exec(psdash.python_code(psdash.fit(smaller, "kriging")), names := {})
    assert names["survey"].same_as(smaller)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda survey: psdash.variogram(survey.table), "needs a Survey"),
        (lambda survey: psdash.variogram(survey, [2, 1]), "rising distances"),
        (lambda survey: psdash.variogram(survey, [50, 60]), "No pair"),
        (lambda survey: psdash.variogram(survey, direction="north"), "clockwise"),
        (lambda survey: psdash.variogram(survey, estimator="robst"), "Did you mean 'robust'"),
        (lambda survey: psdash.k_function(survey, simulations=-1), "whole number"),
        (lambda survey: psdash.declustered_mean(survey, 0), "above zero"),
        (lambda survey: psdash.leave_out(survey, [25]), "from 0 to 24"),
        (lambda survey: psdash.leave_out(survey, np.arange(25) < 2), "positions"),
        (lambda survey: psdash.leave_out(survey, range(20)), "Leave out fewer"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(psdash.InputError, match=message):
        call(strip_survey())


@pytest.mark.study
@pytest.mark.parametrize("link", ["log", "probit"])
def test_the_quick_tests_size_and_power(link):
    rates = {}
    for design in ("random", "clustered", "preferential"):
        surveys = (
            psdash.simulate(100, beta=2, link=link, design=design, grid=100, seed=seed)[0] for seed in range(200)
        )
        rates[design] = np.mean([psdash.preference_test(survey).p_value <= 0.05 for survey in surveys])
    print(f"\nShare rejected at 5%, {link} link: {rates}")
    assert max(rates["random"], rates["clustered"]) <= 0.09
    # The probit link levels off, so the same beta is a far weaker preference. Its power is only reported.
    assert link == "probit" or rates["preferential"] >= 0.9


def test_the_variogram_map_is_the_mean_over_the_pairs_at_each_lag():
    survey, _ = psdash.simulate(60, design="random", anisotropy=(45, 6), seed=1)
    cells = psdash.variogram_map(survey, 3)
    first, second = np.nonzero(~np.eye(60, dtype=bool))
    lags, values = survey.places[first] - survey.places[second], survey.model_values
    half_side = float(cells["east"][1] - cells["east"][0]) / 2
    for (north, east), cell in cells.to_dataframe(["north", "east"]).iterrows():
        held = (np.abs(lags - [east, north]) < half_side).all(axis=1)
        assert cell["gamma"] == pytest.approx(np.mean((values[first] - values[second])[held] ** 2) / 2)
        assert cell["pairs"] == len({frozenset(pair) for pair in zip(first[held], second[held], strict=True)})
    assert cells["gamma"][4, 4] < cells["gamma"][4, 2], "values are more alike to the northeast than to the northwest"


def test_the_fitted_curve_differs_by_direction_as_the_ratio_says():
    survey, _ = psdash.simulate(60, design="random", seed=1)
    fixed = {"tau2": 0.1, "sigma2": 2.0, "phi": 0.2}
    fit = psdash.fit(survey, "kriging", anisotropy=(30, 4), fixed=fixed, check_model=False)
    for direction, phi in ((30, 0.4), (120, 0.1)):
        table = psdash.variogram(survey, direction=direction, fit=fit, simulations=0)
        np.testing.assert_allclose(table["model"], 0.1 + 2 * (1 - np.exp(-table["distance"] / phi)))

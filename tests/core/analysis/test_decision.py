"""A verdict must lead to a decision: one number, the failures that matter first, and advice that can be followed."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import psdash
from psdash.core.analysis.explore.explaining import explaining_columns, explaining_layers
from psdash.core.analysis.outcome import analyse
from psdash.core.data.covariate_layers.sources import read_source
from psdash.core.methods.table import METHODS, advised, checked_request
from psdash.core.posterior.checks import CHECKS, checked
from psdash.core.units import interval_text
from tests.helpers import failed_checks, read_as_measured, ridge, saved_fit, survey_along_a_covariate


def meuse(data, **options):
    folder = data / "meuse"
    return psdash.read_survey(folder / "points.csv", folder / "boundary.geojson", value="zinc", **options)


@pytest.fixture(scope="module")
def meuse_by_laplace(data):
    return psdash.fit(meuse(data, transform="log"), "laplace", seed=1)


def test_every_ranked_check_is_one_that_the_code_makes():
    sources = [path for path in Path(psdash.__file__).parent.rglob("*.py") if path.name != "checks.py"]
    texts = {
        node.value
        for path in sources
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant)
    }
    assert set(CHECKS) <= texts


@given(st.sets(st.sampled_from(list(CHECKS)), max_size=5))
@pytest.mark.slow
def test_the_headline_counts_the_warnings_and_no_failure_is_lost(names):
    fit = replace(
        psdash.load(saved_fit("kriging")), findings=[checked(name, False, f"<{name}>") for name in sorted(names)]
    )
    verdict = psdash.verdict(fit)
    counted = re.search(r"(a|\d+) checks? failed", verdict.headline)
    assert len(verdict.warnings) == (int(counted[1].replace("a", "1")) if counted else 0)
    assert sorted(verdict.warnings + verdict.notes) == sorted(f"<{name}>" for name in names)
    effects = [CHECKS[text.strip("<>")].effect for text in verdict.warnings + verdict.notes]
    assert effects == sorted(effects, reverse=True)


def test_untransformed_zinc_leads_with_the_log_and_says_that_the_map_is_negative(data):
    fit = psdash.fit(meuse(data, transform=None), "laplace", seed=1)
    verdict = psdash.verdict(fit)
    assert re.match(r"Use the log transform.*The map goes down to -\d+", verdict.warnings[0])
    assert verdict.remedies[0].applied_to(fit.survey).transform == "log"
    assert "leave_out" not in [remedy.change for remedy in verdict.remedies]


@pytest.mark.parametrize("method", ["laplace", "kriging", "robust"])
@pytest.mark.slow
def test_a_wild_value_is_named_first_and_its_remedy_removes_it(method):
    table = psdash.simulate(80, link="log", beta=1, seed=1)[0].table
    table.loc[17, "value"] = 400
    fit = psdash.fit(read_as_measured(table, "bbox", crs="local"), method, seed=1)
    verdict = psdash.verdict(fit)
    assert verdict.warnings[0].startswith("The value 400 at")
    assert not any("transform:" in warning for warning in verdict.warnings)
    assert verdict.remedies[0].applied_to(fit.survey).table["value"].max() < 10


def test_the_fit_and_explore_agree_on_meuse(meuse_by_laplace):
    survey, said = meuse_by_laplace.survey, str(psdash.verdict(meuse_by_laplace))
    assert psdash.distribution(survey).transform == "log"
    assert psdash.k_function(survey).attrs["pattern"] == "clustered"
    assert not re.search("another transform|Use the .* transform|more evenly", said)
    assert "For a number to report, run 'robust'" in said


def test_a_range_that_spans_orders_of_magnitude_is_a_note_and_not_a_pass(meuse_by_laplace):
    assert "phi spans a factor of" in failed_checks(meuse_by_laplace)["The data pin down every parameter"]
    assert any("phi spans" in note for note in psdash.verdict(meuse_by_laplace).notes)


def test_the_density_ratio_uses_the_sd_of_the_field_within_the_region(meuse_by_laplace):
    mapped = meuse_by_laplace.predict(grid=80, scale="model", noise=False)
    sd = float(np.sqrt(mapped["mean"].var() + (mapped["sd"] ** 2).mean()))
    expected = np.exp(2 * meuse_by_laplace.summary()["estimate"]["beta"] * sd)
    assert psdash.verdict(meuse_by_laplace).density_ratio[0] == pytest.approx(expected, rel=0.05)
    assert 1.8 < expected < 2.8


def test_the_map_shows_where_the_correction_decides(meuse_by_laplace):
    maps = analyse(meuse_by_laplace, lambda share, stage: None).maps
    decided, survey = maps.decided_by_correction(500), meuse_by_laplace.survey
    assert maps.interpolate(decided, np.array([[178540.0, 329980.0]]))[0] < -0.25
    assert np.mean(np.abs(maps.interpolate(decided, survey.places)) > 0.1) < 0.03
    assert psdash.plots.layer(meuse_by_laplace, "decided", threshold=500).get(0).range("value")[0] < -0.25


def test_a_variable_that_explains_the_sites_is_found_among_layers_and_columns(data):
    assert "dist" in explaining_layers(meuse(data, transform="log"), [read_source(data / "meuse" / "grid.csv")])
    survey, rng = survey_along_a_covariate(1, 200, covariates=[], sampling=[]), np.random.default_rng(0)
    table = pd.DataFrame({"id": range(200), "noise": rng.random(200), "name": "a", "ridge": ridge(survey.places)})
    table["empty"] = pd.Series(pd.NA, table.index, "string")
    assert explaining_columns(survey, table) == ["ridge"]


@pytest.mark.parametrize("kind", [pytest.param("large", marks=pytest.mark.slow), "several surveys"])
def test_advice_names_only_methods_that_take_the_survey(kind):
    table = psdash.simulate(2100 if kind == "large" else 120, design="clustered", link="log", seed=1)[0].table
    options = {} if kind == "large" else {"surveys": "year"}
    survey = psdash.read_survey(table.assign(year=table.index % 2), "bbox", crs="local", value="value", **options)
    fit = psdash.fit(survey, "laplace", grid=15, profile=False, seed=1)
    with pytest.raises(psdash.InputError, match="Use 'robust'") as refusal:
        psdash.fit(survey, "two-field")
    advice = " ".join(
        [str(psdash.verdict(fit)), psdash.preference_test(survey).advice, str(refusal.value).split(". ", 1)[1]]
    )
    named = {name for name in METHODS if f"'{name}'" in advice}
    assert advised(survey) in named
    for name in named:
        checked_request(survey, name, {})


@given(st.floats(-40, 40), st.floats(0.001, 60))
def test_an_interval_is_never_printed_as_a_long_row_of_digits(log_lower, log_factor):
    lower, upper = 10.0**log_lower, 10.0 ** (log_lower + log_factor)
    text = interval_text(lower, upper, resolution=lower / 2)
    assert not re.search(r"\.\d{6,}e", text)
    assert (text == "not determined") == (upper > 1e6 * lower)

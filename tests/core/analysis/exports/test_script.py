import ast
from dataclasses import replace

import geopandas as gpd
import pytest

import psdash
from psdash.core.data.survey_parts.record import Step
from tests.helpers import saved_fit


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(psdash, "verdict", repr)


def assert_reproduced(fit):
    exec(psdash.python_code(fit, line_length=50), names := {})
    assert names["survey"].same_as(fit.survey)
    assert names["fit"].summary().equals(fit.summary())


def test_it_repeats_every_choice_made_in_reading(table):
    name = 'zinc "total"\\ it\'s'
    rows = table.rename(columns={"zinc": name}).assign(lead=1.0, grid=table.index % 4 == 0)
    rows[:25].to_csv("it's.csv", index=False)
    rows[25:].drop(columns="grid").to_csv("more.csv", index=False)
    outline = gpd.GeoSeries(gpd.points_from_xy(table["x"], table["y"]), crs=32629).buffer(9000).union_all()
    gpd.GeoSeries([outline], crs=32629).to_file("outline.gpkg")
    choices = {"header": 1, "missing": [rows[name][0]], "decimal": "point", "boundary_crs": 25829}
    survey = psdash.read_survey("it's.csv", "outline.gpkg", value=name, designed="grid", **choices)
    survey = psdash.add_measurements(psdash.with_transform(survey, "sqrt"), "more.csv")
    assert_reproduced(psdash.fit(survey, "laplace", grid=(6, 4), fixed={"phi": 9000}, covariance="matern", kappa=1.5))


def test_it_repeats_the_example_and_priors_in_full():
    settings = {"priors": {"mu": psdash.Normal(1 / 3, 2 / 7)}, "warmup": 20, "max_draws": 20}
    assert_reproduced(psdash.fit(psdash.example_survey(), "bayes-kriging", **settings))


def test_data_from_no_file_come_from_the_saved_fit(table):
    (fit := psdash.fit(psdash.read_survey(table), "kriging")).save("fit.nc")
    assert_reproduced(fit)
    psdash.load(saved_fit("kriging")).save("fit.nc")
    with pytest.raises(AssertionError, match="other data"):
        exec(psdash.python_code(fit), {})


def test_a_survey_changed_after_reading_is_not_read_again(table):
    table.to_csv("points.csv", index=False)
    survey = psdash.read_survey("points.csv")
    (fit := psdash.fit(replace(survey, table=survey.table[:20]), "kriging")).save("fit.nc")
    assert_reproduced(fit)


@pytest.mark.parametrize("call", [("fit; evil", {}), ("read_survey", {"a=evil(), b": "c"})])
def test_a_saved_file_cannot_put_code_into_it(call):
    fit = psdash.load(saved_fit("kriging"))
    step = Step(*call, fit.survey.fingerprint)
    fit = replace(fit, survey=replace(fit.survey, recipe=(step,)), settings={**fit.settings, "x=evil(), y": 1})
    names = {node.id for node in ast.walk(ast.parse(psdash.python_code(fit))) if isinstance(node, ast.Name)}
    assert names == {"psdash", "survey", "fit", "print"}

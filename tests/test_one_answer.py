"""With no choice made, every route reads a real survey alike, and every output gives the same mean."""

import json
import re

import geopandas as gpd
import numpy as np
import pytest
import rasterio

import psdash
from psdash.cli import main
from psdash.core.analysis.outcome import analyse
from psdash.core.data.files import load_file
from psdash.core.methods.table import advised
from psdash.projects.reader import DataReader
from psdash.projects.starting import choices_of
from tests.helpers import BRIEF, asked

# Which value and which rows, where the file leaves that open.
SURVEYS = {
    "galicia": {"where": {"survey": "1997"}},
    "anopheles": {},
    "black_smoke": {"where": {"year": "1996"}},
    "jura": {"value": "Cd"},
    "loaloa": {},
    "meuse": {"value": "zinc"},
    "missouri_tcdd": {},
    "ozone": {},
    "pcod": {"where": {"year": "2017"}},
    "rongelap": {},
    "scallop": {},
    "sic2004": {"value": "dayx"},
    "sic97": {},
}
SETTINGS = BRIEF | {"seed": 1}


def files(data, name):
    return data / name / ("train.csv" if name == "sic2004" else "points.csv"), data / name / "boundary.geojson"


def flags(choices):
    named = {name.replace("_", "-"): each for name, each in choices.items() if name != "where"}
    rows = [f"--where={column}={label}" for column, label in choices.get("where", {}).items()]
    return [*rows, *(f"--{name}={each}" for name, each in named.items())]


def in_the_dashboard(points, boundary, choices):
    given = {"points": load_file(points, "points"), "boundary": load_file(boundary, "boundary")}
    return DataReader().read(choices_of(given | choices)).survey


@pytest.mark.parametrize("name", SURVEYS)
def test_every_route_reads_the_same_survey_and_asks_only_which_rows(data, name, capsys):
    points, boundary = files(data, name)
    question = asked(psdash.read_survey, points, boundary, value=SURVEYS[name].get("value"))
    assert (question and question.option) == ("where" if "where" in SURVEYS[name] else None)
    survey = psdash.read_survey(points, boundary, **SURVEYS[name])
    assert in_the_dashboard(points, boundary, SURVEYS[name]).same_as(survey) and advised(survey) == "robust"
    assert main(["inspect", str(points), "--boundary", str(boundary), *flags(SURVEYS[name]), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["notes"] == survey.notes


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow if name == "galicia" else pytest.mark.study) for name in SURVEYS]
)
def test_every_route_and_every_output_gives_the_same_mean(data, name, tmp_path, capsys):
    points, boundary = files(data, name)
    command = ["fit", str(points), "--boundary", str(boundary), *flags(SURVEYS[name] | SETTINGS), "--json"]
    assert main(command) in (0, 1)
    printed = json.loads(capsys.readouterr().out)
    fit = psdash.fit(in_the_dashboard(points, boundary, SURVEYS[name]), **SETTINGS)
    mean, verdict = fit.areal_mean(), psdash.verdict(fit)
    assert fit.method == printed["method"] == "robust" and printed["areal_mean"]["robust"] == mean.to_dict()
    assert analyse(fit, lambda share, stage: None).verdict.headline == verdict.headline
    assert verdict.means.loc["robust"].to_dict() == mean.to_dict()

    answer, near = psdash.answer(fit), pytest.approx(mean["estimate"], abs=0.1 * mean["sd"], rel=0.01)
    assert answer.table["estimate"]["mean"] == near
    psdash.report(fit, tmp_path / "report.html", design=False)
    assert re.search(r" is ([\d.,]+)", answer.sentences[0])[0] in (tmp_path / "report.html").read_text("utf-8")
    whole = gpd.GeoDataFrame(geometry=[fit.survey.region], crs=fit.survey.crs)
    assert psdash.zone_means(fit, whole)["estimate"].item() == near
    psdash.save_maps(fit, tmp_path / "maps.tif")
    with rasterio.open(tmp_path / "maps.tif") as raster:
        assert np.nanmean(raster.read(1)) == near

"""Every figure stays with the fit, the project and the quantity that it belongs to."""

import io
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio

import psdash
from psdash.components.plots.canvas import Canvas
from psdash.components.project_bar import OPEN, RENAME, ProjectBar, _archive
from psdash.components.tabs.compare.tab import CompareTab
from psdash.components.tabs.maps.tab import MapsTab
from psdash.components.tabs.simulate.form import SimulateForm
from psdash.components.widgets.numbers import NumberBox
from psdash.components.widgets.run_all import RunAll
from psdash.core.data.files import File
from psdash.core.data.typed_places import typed_place
from psdash.projects.offers import KEEP_BOTH
from tests.components.page import Page, words
from tests.projects.helpers import csv


@pytest.fixture
def metals(table):
    return table.assign(lead=(table["zinc"] * 3 + table.index % 3).round(2))


@pytest.fixture
def page(metals):
    page = Page()
    page.data.drop("points", csv(metals, "soil 1997.csv"))
    page.data.choose(value="zinc", crs="EPSG:32629")
    return page


def next_survey(page, table, year):
    page.data.drop("points", csv(table * [1, 1, 1 + (year - 1997) / 10, 2], f"soil {year}.csv"))
    page.data.take(page.data.shown.offer, KEEP_BOTH)
    return page.fit()


def screen(page):
    page.methods.method.value = "laplace"
    page.methods.settings["grid"].value = "10"
    page.data.choose(units="mg/kg")
    page.answers.screening.limits.value = "zinc: 3 mg/kg\nlead: 9000 ug/kg"
    page.answers.screening.run.clicks += 1
    page.until(lambda: len(page.answers._screened) == 2)


def summary(page):
    return pd.read_csv(io.BytesIO(page.download(page.answers.summary_downloads, page.answers._download_summary)[1]))


def test_a_row_of_limits_keeps_its_fit_and_names_it_and_the_title_stays(page):
    page.fit()
    page.report.report.title.value = "Flood plain"
    screen(page)
    before = summary(page)
    assert page.report.report.title.value == "Flood plain" and page.report.report.others.value == ["3. laplace (lead)"]
    page.data.choose(value="lead")
    page.fit()
    assert summary(page).equals(before) and before["method"].tolist() == ["laplace"] * 2 and before["limit"][1] == 9
    assert "3. laplace" in words(page.answers.summary)

    bar = ProjectBar(page.store)
    bar._ask(OPEN)
    bar.open_file(File("a.psdash", _archive(page.data.project.state, page.fits.pool.jobs[1:], lambda share: None)))
    assert [job.number for job in page.questions.screened(page.fits.selected)] == [5, 6]
    page.fits.pool.delete(page.fits.pool.jobs[5])
    page.fits.poll()
    assert "1 row lost a fit" in words(page.answers.summary)


def test_a_limit_follows_its_units_and_outlasts_a_new_name(page):
    page.data.choose(units="mg/kg")
    page.fit()
    page.answers.form.limit.widget.value = 3
    page.data.choose(quantity="Zn")
    assert page.questions.limit(page.fit()) == 3
    page.data.choose(units="g/kg")
    assert page.questions.limit(page.fit()) == 0.003


def test_compare_has_the_selected_fits_kriging_and_curve_and_scores_of_one_scheme(page):
    page.data.choose(transform="none")
    rejected = page.fit()
    page.data.choose(transform="log")
    chosen = page.fit("laplace", grid=10)
    tab = CompareTab(page.store, RunAll(page.store, page.methods.settings_for))
    tab.shown = True
    assert tab._compared.comparison.fits["kriging, as for 2. laplace"] is chosen.outcome.baseline
    assert tab.sensitivity._fit is chosen.fit and "2. laplace" in words(tab.sensitivity.whose)
    assert [pick.value for pick in tab.maps.picks] == ["2. laplace", "kriging, as for 2. laplace"]

    assert tab.validation.scheme.value == "10 random folds"
    tab.validation.scheme.value = "One site at a time"
    tab.validation.button.clicks += 1
    page.until(lambda: "cannot show which map is right" in words(tab.validation.result))
    assert tab.validation._scored.baseline == "kriging, as for 2. laplace"
    tab.validation.scheme.value = "5 spatial blocks"
    assert "CRPS" not in words(tab.validation.result)
    page.fits.select(rejected)
    assert tab.sensitivity._fit is rejected.fit


def test_a_change_is_of_like_with_like_in_order_and_each_fit_keeps_its_own(page, metals):
    early = page.fit()
    page.data.choose(value="lead")
    lead = page.fit()
    page.data.choose(value="zinc")
    late, change = next_survey(page, metals, 2000), page.answers.form.change
    assert change.options == ["Not asked", "Since 1. kriging: zinc in soil 1997.csv"]
    change.value = change.options[1]
    assert page.answered().change.fits == (early.fit, late.fit)
    page.fit(covariance="spherical")
    assert change.value == "Not asked"
    page.fits.select(early)
    assert change.options == ["Not asked"]
    for before, after, cause in ((early, lead, "no change to give"), (late, early, "no change since 2000")):
        with pytest.raises(psdash.InputError, match=cause):
            psdash.answer(after.fit, before=before.fit)

    page.fits.select(late)
    form, exports = page.report.report, page.report.exports
    form.design.value = []
    report = page.download(form.downloads, form._download)[1].decode()
    assert "zinc in soil 1997.csv, log scale: 1. kriging" in report
    exports.stack.value, exports.cells.value = "The change", 12
    with rasterio.open(io.BytesIO(page.download(exports.rasters, partial(exports._maps, ".tif"))[1])) as raster:
        expected = psdash.change(early.fit, late.fit, grid=12).map["difference"]
        np.testing.assert_allclose(raster.read(raster.descriptions.index("difference") + 1)[::-1], expected, rtol=1e-6)

    page.report.figures.layer.value = "Change"
    page.fits.pool.delete(early)
    page.fits.poll()
    assert page.answered().change is None and "has been deleted" in words(page.answers.top)
    assert page.download(page.report.figures.downloads, partial(page.report.figures._download, "pdf"))[1][:4] == b"%PDF"


def test_the_side_of_a_limit_is_one_everywhere_and_is_written_in_each_file(page, metals):
    fit, exports, maps = page.fit().fit, page.report.exports, MapsTab(page.store)
    page.answers.form.limit.widget.value, page.answers.form.limit.side.value = 3, "below"
    exports.cells.value, exports._points = 8, csv(metals.head(3))
    with rasterio.open(io.BytesIO(page.download(exports.rasters, partial(exports._maps, ".tif"))[1])) as raster:
        chances = raster.read(raster.descriptions.index("exceedance") + 1)[::-1]
        np.testing.assert_allclose(chances, 1 - fit.predict(grid=8, threshold=3)["exceedance"], atol=1e-6)
        assert (raster.tags()["side"], float(raster.tags()["limit"])) == ("at or below", 3)
    points = pd.read_csv(io.BytesIO(page.download(exports.tables, exports._predict)[1]))
    np.testing.assert_allclose(points["exceedance"], 1 - fit.predict(metals.head(3), threshold=3)["exceedance"], 1e-6)
    polygons = gpd.read_file(io.BytesIO(page.download(exports.polygons, partial(exports._polygons, ".gpkg"))[1]))
    assert {*points["side"], *polygons["side"]} == {"at or below"} and {*points["limit"], *polygons["limit"]} == {3}

    assert page.questions.design(page.fits.selected).side == "below"
    assert "at or below 3" in psdash.design(fit, 1, utility="exceedance", threshold=3, below=True).export("csv")
    maps.shown = True
    maps.sides[0].layer.value = "exceedance"
    assert maps.sides[0].figure.below[1].title == "probability that zinc is at or below 3"


def test_settings_belong_to_their_project_and_a_changed_one_shows(page):
    form, own = page.methods, page.data.project.id
    form.method.value, form.settings["fixed"].value, form.settings["seed"].value = "kriging", "phi=2", 7
    assert "Fixed parameters: phi=2" in words(form.in_force)
    page.data.open("example")
    assert form.method.value == "robust" and "fixed" not in form.settings_for("robust")
    page.data.open(own)
    assert (form.method.value, form.settings_for("kriging")["seed"]) == ("kriging", 7)
    form._reset()
    assert form.settings["fixed"].value == "" and form.altered.styles["display"] == "none"


def test_a_rename_that_was_left_open_closes_when_another_project_comes(page, metals):
    bar = ProjectBar(page.store)
    bar._ask(RENAME)
    page.data.drop("points", csv(metals + np.array([300_000, 0, 0, 0])))
    assert bar.questions[RENAME].styles["display"] == "none"


def test_fits_that_would_have_one_name_say_how_they_differ(page):
    page.data.choose(transform="log")
    page.fit()
    page.data.choose(transform="sqrt")
    page.fit()
    assert page.report.report.others.options == ["1. kriging, log scale (zinc)"]


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("nugget=0.1; Partial sill=2", {"tau2": 0.1, "sigma2": 2}),
        ("range=6", {"phi": pytest.approx(6000 / np.log(20))}),
        ("phi=-3", "phi cannot be fixed at -3. "),
        ("sill=1", "the nugget, the partial sill, or both"),
    ],
)
def test_parameters_are_typed_in_the_words_and_units_that_are_shown(page, typed, expected):
    page.methods.method.value, page.methods.settings["fixed"].value = "kriging", typed
    page.methods.run.clicks += 1
    if isinstance(expected, str):
        assert expected in words(page.methods.refusal)
    else:
        assert page.fits.selected.request().settings["fixed"] == expected


def test_a_place_may_be_typed_as_the_axes_read(page):
    assert typed_place("520, 4710", page.data.survey, 1e-3).tolist() == [[520_000, 4_710_000]]


@pytest.mark.parametrize("longitude", [10, 180])
def test_a_survey_in_degrees_is_drawn_in_degrees_at_a_true_aspect(table, longitude):
    degrees = pd.DataFrame(
        {"lon": (table["x"] / 1e5 - 5.2 + longitude + 180) % 360 - 180, "lat": table["y"] / 1e5 + 13}
    )
    canvas = Canvas(survey := psdash.read_survey(degrees.assign(zinc=table["zinc"])))
    drawn = canvas.place(survey.places)
    np.testing.assert_allclose(drawn % 360, degrees % 360, atol=1e-6)
    np.testing.assert_allclose(canvas.on_the_plane(drawn), survey.places, atol=0.1)
    assert np.ptp(drawn[:, 0]) < 1 and canvas.aspect == pytest.approx(0.5, abs=0.01)
    assert canvas.axis_labels[0] == "longitude, WGS 84"


def test_a_box_that_needs_a_number_keeps_its_last_when_emptied():
    assert NumberBox(value=200)._process_property_change({"value": ""}) == {"value": 200}
    assert NumberBox(value=200, placeholder="automatic")._process_property_change({"value": ""}) == {"value": None}


def test_simulate_shows_a_fits_range_and_says_that_its_figures_are_logarithms(page):
    page.data.choose(transform="log")
    terms, form = page.fit().fit.variogram_terms()["estimate"], SimulateForm(page.store, lambda method, units: {})
    form.refresh()
    form.like.clicks += 1
    assert form.numbers["phi"].value == pytest.approx(terms["practical range"] / 1000, rel=1e-3)
    assert form.numbers["phi"].label == "Range (km)" and "logarithms of zinc" in words(form.about_scale)


def test_a_survey_that_is_fitted_on_another_plane_is_drawn_in_its_own(table):
    canvas = Canvas(survey := psdash.read_survey(table, crs=6933))
    assert survey.was_reprojected and canvas.aspect == pytest.approx(0.79, abs=0.03)
    np.testing.assert_allclose(canvas.place(survey.places), table[["x", "y"]] / 1000, atol=1e-4)

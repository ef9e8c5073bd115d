"""Three consulting jobs, from the upload to page one of the report."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import psdash
from tests.browser.driver import Report
from tests.browser.test_recommended import assert_a_number_to_report
from tests.browser.test_upload_to_map import assert_maps_keep_their_aspect_and_zoom_together
from tests.helpers import wait_until

JARGON = r"\bp [=<]|\b(phi|tau2|sigma2|beta|nugget|seed|transform|posterior|robust)\b"


def upload(app, points, boundary):
    for role, path in (("points", points), ("boundary", boundary)):
        app.add(role, path)


def page_one(app, open_app, label, folder):
    app.press(label)
    report = open_app(app.download("Download report", folder).as_uri(), Report)
    report.assert_every_plot_is_drawn()
    text = report.first_printed_page()
    assert not re.search(JARGON, text) and report.page.locator(".page").first.locator("img").count() == 1
    return report, text


@pytest.mark.study
def test_meuse_gives_hectares_over_the_limit_for_four_metals(app, open_app, data, tmp_path):
    upload(app, data / "meuse" / "points.csv", data / "meuse" / "boundary.geojson")
    limits = {"analyte": ["zinc", "lead", "copper", "cadmium"], "limit": [500, 200, 60, 5], "units": "mg/kg"}
    pd.DataFrame(limits).to_excel(tmp_path / "limits.xlsx", index=False)
    app.open_tab("Answers")
    app.upload("limits-file", tmp_path / "limits.xlsx")
    wait_until(lambda: "cadmium: 5 mg/kg" in app.field("Table of limits").input_value())
    app.press("Fit them all")
    app.press("The values are in mg/kg")
    app.sees("Go to their report")
    summary = pd.read_csv(app.download("Summary as CSV", tmp_path), index_col="analyte")
    # Of the 496 ha, a plain count of the samples would put 182 above zinc's limit.
    assert summary.index.tolist() == limits["analyte"] and 90 < summary["area"]["zinc"] < 135

    report, text = page_one(app, open_app, "Go to their report", tmp_path)
    assert all(f"{area:.0f}" in text or f"{area:.1f}" in text for area in summary["area"])
    assert report.page.locator("figure.print").count() == 1 + 2 * 4


@pytest.mark.slow
def test_galicia_gives_the_fall_from_1997_to_2000(app, open_app, data, tmp_path):
    app.upload_galicia(data, 1997)
    app.press("Run fit")
    app.sees("1. robust · leadpoints_1997.csv · ")
    assert_a_number_to_report(app, "lead")
    app.upload_galicia(data, 2000)
    app.choose("Method", "kriging")  # these sites lie on a lattice
    app.press("Run fit")
    app.sees("2. kriging · leadpoints_2000.csv · ")
    app.sees("Preference was not tested")
    app.open_tab("Answers")
    app.choose("Change", "Since 1. robust: lead in points_1997.csv")
    app.sees("The mean of lead fell by")
    found = re.search(
        r"fell by ([\d.]+)% .* ([\d.]+) to ([\d.]+)%", page_one(app, open_app, "Go to the report", tmp_path)[1]
    )
    assert [float(each) for each in found.groups()] == pytest.approx([58, 50, 64], abs=6)


@pytest.mark.study
def test_ozone_gives_a_weighted_mean(app, open_app, data, tmp_path):
    upload(app, data / "ozone" / "points.csv", data / "ozone" / "boundary.geojson")
    app.choose("Value", "ozone")
    wait_until(lambda: "ozone" in app.colour_bars())
    app.press("Run fit")
    app.sees("The regional mean of ozone is")
    # Invented towns, one at each monitor.
    towns = pd.read_csv(data / "ozone" / "points.csv").assign(people=np.random.default_rng(0).integers(1, 10**5, 694))
    towns[["site", "lon", "lat", "people"]].to_csv(tmp_path / "towns.csv", index=False)
    app.open_tab("Answers")
    app.upload("weights", tmp_path / "towns.csv")
    app.sees("Weighted by people")
    found = re.search(r"the mean of ozone is ([\d.]+)", page_one(app, open_app, "Go to the report", tmp_path)[1])
    app.open_tab("Report")
    predicted = psdash.predict_at(psdash.load(app.download("Download this fit", tmp_path)), towns, noise=True)
    assert float(found[1]) == pytest.approx(np.average(predicted["mean"], weights=towns["people"]), abs=0.1)


@pytest.mark.slow
def test_one_limit_serves_every_tab_and_the_nugget_can_be_left_out(app, tmp_path):
    app.choose("Method", "kriging")
    app.press("Run fit")
    app.sees("The regional mean of lead is")
    app.open_tab("Answers")
    app.enter("Limit", 55)
    app.sees("The area where lead is above 55 mg/kg is")
    with_nugget = pd.read_csv(app.download("Figures as CSV", tmp_path), index_col="figure")["estimate"]

    app.open_tab("Maps")
    assert_maps_keep_their_aspect_and_zoom_together(app)
    app.choose("Right map", "Exceedance probability")
    wait_until(lambda: "probability that lead is above 55 mg/kg" in app.colour_bars())
    app.enter("Limit", 45)
    app.page.locator(".place input").fill("30000, 25000")
    app.page.locator(".place input").press("Enter")
    app.sees("Chance of being above 45 mg/kg")
    assert app.source("typed place", "x") == [30]

    app.open_tab("Report")
    wait_until(lambda: app.field("Limit").input_value() == "45")
    app.enter("Class breaks", "20, 40, 60")
    assert "Limit, 45 mg/kg" in app.download("SVG", tmp_path).read_text("utf-8")
    assert gpd.read_file(app.download("GeoPackage", tmp_path))["share"].sum() == pytest.approx(1)

    app.reload()
    app.open_tab("Answers")
    app.sees("The area where lead is above 45 mg/kg is")
    app.page.get_by_text("The nugget is measurement error").click()
    app.sees("are taken as errors of measuring")
    without = pd.read_csv(app.download("Figures as CSV", tmp_path), index_col="figure")["estimate"]
    assert 0.9 < without["mean"] / with_nugget["mean"] < 1
    app.open_tab("Fit")
    app.sees("The nugget is taken as measurement error")
    assert not app.overflows()

import json
import re

import pytest
import shapely

from tests.browser.driver import serving
from tests.browser.test_uploads import fact
from tests.helpers import wait_until

pytestmark = pytest.mark.slow


def shows(app, label, text):
    wait_until(lambda: app.field(label).input_value() == text)


def prepare_meuse(app, data, value="zinc"):
    app.upload("points", data / "meuse" / "points.csv")
    app.upload("boundary", data / "meuse" / "boundary.geojson")
    app.sees("4.96 km²")
    app.choose("Value", value)
    wait_until(lambda: value in app.colour_bars())


def saved_transform(workspace):
    newest = max(workspace.glob("projects/*/project.json"), key=lambda path: path.stat().st_mtime)
    return json.loads(newest.read_text("utf-8"))["choices"].get("transform")


def run_kriging(app, quantity):
    app.choose("Method", "kriging")
    app.press("Run fit")
    app.sees(f"The regional mean of {quantity} ")


@pytest.mark.slow
def test_the_work_comes_back_after_a_reload_and_a_restart_and_goes_to_a_colleague(open_app, data, tmp_path):
    arguments = "psdash", "serve", "--no-browser", "--workspace"
    with serving(tmp_path / "first.log", *arguments, tmp_path / "mine") as (_, url):
        app = open_app(url)
        prepare_meuse(app, data)
        for transform in ("log", "sqrt"):
            app.choose("Transform", transform)
            wait_until(lambda wanted=transform: saved_transform(tmp_path / "mine") == wanted)
        app.press("Undo change")
        shows(app, "Transform", "log")
        app.manage("Rename")
        app.enter("Name of this project", "<b>Meuse</b>")
        shows(app, "Project", "<b>Meuse</b>")
        app.reload()
        assert (fact(app, "Mean"), fact(app, "Area")) == ("470", "4.96 km²")
        run_kriging(app, "zinc")

        other = open_app(url)
        other.choose("Value", "lead")
        app.sees("Another page has changed the value")
        app.open_tab("Compare")
        app.press("What is left out")
        app.sees("It fits the data named here")
        app.press("Run all methods")
        app.press("Stop all")
        assert app.listed("· lead") == 0 and app.listed("· zinc") > 5
        other.choose("Project", "Simulated example")
        other.sees("Try the example")
        app.reload()
        shows(app, "Project", "<b>Meuse</b>")
        other.choose("Project", "<b>Meuse</b>")
        shows(other, "Value", "lead")
        for each in (app, other):
            each.page.close()

    with serving(tmp_path / "second.log", *arguments, tmp_path / "mine") as (_, url):
        app = open_app(url)
        assert [app.field(label).input_value() for label in ("Value", "Transform")] == ["lead", "log"]
        app.manage("Download")
        app.sees("every row and column that you did not use")
        sent = app.download("Download the project", tmp_path)
        app.manage("Delete")
        app.press("Delete the project")
        app.sees("None yet")
        assert not list(tmp_path.glob("mine/projects/*/files/*"))

        app.upload("points", sent)
        shows(app, "Project", "<b>Meuse</b>")
        app.press("kriging · zinc")
        app.sees("The regional mean of zinc is")
        app.press("Use its data")
        shows(app, "Value", "zinc")
        app.page.close()
    assert "Traceback" not in (tmp_path / "first.log").read_text() + (tmp_path / "second.log").read_text()


def test_the_designs_limits_and_the_reports_settings_stay_with_their_data(app, data, tmp_path):
    north = shapely.box(178_000, 331_500, 182_000, 334_000).__geo_interface__
    (excluded := tmp_path / "north.geojson").write_text(json.dumps(north))
    run_kriging(app, "lead")
    prepare_meuse(app, data)
    run_kriging(app, "zinc")
    app.open_tab("Design")
    app.sees("Click the map to pin")
    app.upload("areas-to-exclude", excluded)
    wait_until(lambda: app.listed("Remove north.geojson"))
    app.enter("Least distance apart (km)", "0,25")
    app.sees("Proposed sites keep 0.25 km")
    app.click_map("new sites", (179.5, 330.5))
    app.sees("Pinned site 1")
    app.press("1. kriging")
    wait_until(lambda: not app.listed("Clear pins"))
    shows(app, "Least distance apart", "")
    app.press("2. kriging")
    app.sees("Pinned site 1")
    shows(app, "Least distance apart", "0.25")

    app.choose("Transform", "log")
    run_kriging(app, "zinc")
    app.open_tab("Report")
    app.enter("Title", "Zinc on the flood plain")
    app.enter("Limit", "450,5")
    report = app.download("Download report", tmp_path).read_text("utf-8")
    assert "keep out of the areas in north.geojson" in report and "above 450.5" in report
    northings = re.findall(r"<td>1[78]\d,\d{3}[.\d]*</td><td>(3\d\d),(\d{3})", report)
    assert len(northings) == 6 and max(int("".join(each)) for each in northings) < 331_500
    app.page.get_by_text("Propose where to sample next").click()
    app.sees("The file holds every site's place and value")
    app.page.get_by_text("Show the sites and their values").click()
    app.sees("The file holds no site's place or value")
    report = app.download("Download report", tmp_path).read_text("utf-8")
    assert "Where to sample next" not in report and "their values are left out of this report" in report

    app.choose("Value", "cadmium")
    run_kriging(app, "cadmium")
    app.open_tab("Report")
    shows(app, "Title", "")
    shows(app, "Limit", "")
    app.reload()
    app.press("3. kriging")
    app.sees("The regional mean of zinc ")
    app.open_tab("Report")
    shows(app, "Title", "Zinc on the flood plain")
    shows(app, "Limit", "450.5")
    app.enter("Limit", "lots")
    app.sees("not a number; 450.5 is in use")


def test_a_double_click_counts_once_and_nothing_overlaps_on_a_small_screen(app, table, tmp_path):
    def double_click(label):
        app.page.get_by_role("button", name=label).dblclick()

    app.page.set_viewport_size({"width": 1280, "height": 600})
    table.to_csv(points := tmp_path / "points.csv", index=False)
    app.upload("points", points)
    app.press("Draw the outline")
    for count, corner in enumerate([(5.02e5, 4.701e6), (5.3e5, 4.701e6), (5.3e5, 4.719e6), (5.02e5, 4.719e6)]):
        app.sees(f"{count} so far")
        app.click_map("drawn corners", corner)
    app.sees("4 so far")
    double_click("Use it")
    shows(app, "Outline", "The drawn outline")
    app.choose("Method", "kriging")
    double_click("Run fit")
    app.sees("The regional mean of zinc")

    app.open_tab("Simulate")
    app.sees("Press Fit this survey")
    double_click("Fit this survey")
    wait_until(lambda: app.listed("Finished") == 3 and app.page.get_by_text("of the map covered").count() == 2)
    assert app.listed("kriging ·") == 2
    app.sees("Takes fit 1 as the truth")
    last_map = app.page.locator(".bk-Figure").locator("visible=true").last.bounding_box()
    assert last_map["y"] + last_map["height"] <= app.page.get_by_text("Many surveys", exact=True).bounding_box()["y"]

    app.press("1. kriging")
    app.open_tab("Design")
    (far := tmp_path / "far.geojson").write_text(json.dumps(shapely.box(1e3, 1e3, 2e3, 2e3).__geo_interface__))
    app.upload("areas-to-exclude", far)
    app.sees("See the warning")
    table_box = app.page.locator("table.sites").locator("visible=true").bounding_box()
    assert table_box["y"] + table_box["height"] <= 600 and not app.overflows()

"""What only a browser can do: go back, click twice, cross the server's messages, and fail to load a tile."""

import re

import pytest

from tests.browser.test_projects import shows
from tests.helpers import saved_fit, wait_until


@pytest.mark.slow
def test_each_click_acts_once_on_what_is_shown(app, table, tmp_path):
    table.to_csv(points := tmp_path / "points.csv", index=False)
    app.add("points", points)
    app.enter("System of the points", "EPSG:32629")
    app.sees("Background map")
    app.choose("Transform", "sqrt")
    app.choose("How were the sites chosen?", "In rounds, after seeing results")
    wait_until(lambda: not app.page.get_by_text("is suggested, and is in use").count())
    app.page.get_by_role("button", name="Undo change").dblclick()
    wait_until(app.page.get_by_role("button", name="Redo").is_enabled)
    shows(app, "How were", "Unknown")
    app.press("Redo")
    shows(app, "How were", "In rounds, after seeing results")
    assert app.field("Transform").input_value() == "sqrt" and app.page.get_by_role("button", name="Redo").is_disabled()

    app.page.get_by_text("Background map (online)").click()
    app.sees("The background map did not load")
    app.page.get_by_text("Background map (online)").click()
    wait_until(lambda: not app.models("TileRenderer", "1"))
    assert all(re.search(r"tile\.openstreetmap\.org|Failed to load|ERR_FAILED", each) for each in app.problems)

    app.open_tab("Report")
    app.upload("open-a-saved-fit", saved_fit("kriging"))
    app.sees("is now fit 1")
    app.choose("Project", "Simulated example")
    app.sees("Try the example")
    app.page.go_back()
    shows(app, "Project", "points.csv")
    app.problems.clear()

    # Both clicks are made before the server's answer to the first can arrive.
    fit, maps = app.page.get_by_role("button", name="1. kriging"), app.page.locator(".bk-tab", has_text="Maps")
    app.choose("Project", "Simulated example")
    app.sees("Try the example")
    fit.evaluate("(fit, maps) => { fit.click(); setTimeout(() => maps.click(), 25) }", maps.element_handle())
    app.sees("The expected value, on the measured scale")
    assert "fit=1" in app.page.url

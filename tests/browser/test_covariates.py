import pandas as pd
import pytest

from tests.helpers import wait_until


def pick(app, label, option):
    box = app.page.locator(".bk-input-group", has_text=label).locator(".choices")
    box.click()
    box.locator(f'.choices__list--dropdown [data-value="{option}"]').click()
    app.page.keyboard.press("Escape")


@pytest.mark.slow
def test_ozone_is_mapped_with_cmaq_as_a_covariate(app, data):
    app.upload("points", data / "ozone" / "points.csv")
    app.sees("Column 'ozone' was taken as the value")
    app.add("boundary", data / "ozone" / "boundary.geojson")
    pick(app, "In the mean", "cmaq")
    app.sees("There is no map or regional mean")
    app.choose("Method", "kriging")
    app.press("Run fit")
    app.press("Parameters and traces")
    app.sees("effect on the value")
    for tab in ("Maps", "Compare", "Design"):
        app.open_tab(tab)
        app.sees("known only at the sites")

    app.open_tab("Data")
    assert not any(app.models("panel.models.file_dropper.FileDropper", "model.previews.includes('pdf')"))
    app.upload("covariate-layers", data / "ozone" / "cmaq_points.csv")
    app.sees("'cmaq' is mapped from cmaq_points.csv")
    low, high = wait_until(lambda: app.colour_bars().get("cmaq"))
    cmaq = pd.read_csv(data / "ozone" / "cmaq_points.csv")["cmaq"]
    assert cmaq.min() - 0.01 < low < cmaq.median() < high < cmaq.max() + 0.01 and not app.overflows()

    app.press("Run fit")
    app.sees("The regional mean of ozone is")
    wait_until(lambda: any(app.source("density cmaq", "posterior")))
    app.open_tab("Maps")
    low, high = wait_until(lambda: app.colour_bars().get("ozone"))
    ozone = pd.read_csv(data / "ozone" / "points.csv")["ozone"]
    assert ozone.min() < low < ozone.quantile(0.25) and ozone.quantile(0.75) < high < 1.1 * ozone.max()
    assert not app.overflows()

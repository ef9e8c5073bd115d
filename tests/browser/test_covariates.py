import pandas as pd
import pytest

from tests.browser.test_compare import make_fits_quick
from tests.helpers import wait_until


def pick(app, label, option):
    box = app.page.locator(".bk-input-group", has_text=label).locator(".choices")
    box.click()
    box.locator(f'.choices__list--dropdown [data-value="{option}"]').click()
    app.page.keyboard.press("Escape")


@pytest.mark.slow
def test_ozone_is_mapped_by_two_fields_with_cmaq_as_a_covariate(app, data):
    app.upload("points", data / "ozone" / "points.csv")
    app.sees("Column 'ozone' was taken as the value")
    app.upload("boundary", data / "ozone" / "boundary.geojson")
    app.sees("extended the region")
    pick(app, "In the mean", "cmaq")
    app.sees("There is no map or regional mean")
    app.choose("Method", "kriging")
    app.press("Run fit")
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

    make_fits_quick(app, "two-field", grid=16)
    app.press("Run fit")
    wait_until(lambda: app.source("trace a", "iteration") and any(app.source("density cmaq", "posterior")))
    app.sees("of the field's variation is tied to the sampling")
    app.open_tab("Maps")
    low, high = wait_until(lambda: app.colour_bars().get("ozone"))
    ozone = pd.read_csv(data / "ozone" / "points.csv")["ozone"]
    assert ozone.min() < low < ozone.quantile(0.25) and ozone.quantile(0.75) < high < 1.1 * ozone.max()
    app.choose("Left map", "Sampling field")
    app.choose("Right map", "Residual field")
    app.sees("nothing to do with the sites")
    wait_until(lambda: "effect on ozone" in app.colour_bars())
    app.open_tab("Compare")
    app.sees("describe only the field that the sites ignore")
    assert not app.overflows()

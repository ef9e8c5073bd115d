"""From an upload to a number to report, by the method that the page recommends."""

import pytest

from tests.helpers import wait_until

SURVEYS = {
    "meuse": ("points.csv", "boundary.geojson", "zinc"),
    "ozone": ("points.csv", "boundary.geojson", "ozone"),
    "sic2004": ("train.csv", "boundary.csv", "dayx"),
}


def upload(app, data, name):
    points, boundary, value = SURVEYS[name]
    app.add("points", data / name / points)
    app.add("boundary", data / name / boundary)
    app.choose("Value", value)
    wait_until(lambda: value in app.colour_bars())


def assert_a_number_to_report(app, value):
    app.sees(f"The regional mean of {value} is")
    app.sees("That is the number to report")
    app.press("How the sites were chosen")
    app.sees("If the sites were chosen")
    assert app.page.locator(".verdict .warning").locator("visible=true").count() <= 2
    assert not app.overflows()


@pytest.mark.study
@pytest.mark.parametrize("name", SURVEYS)
def test_one_click_gives_a_number_to_report_with_few_warnings(app, data, name):
    """Galicia is asked the same on its way to a change, in test_answers.py."""
    upload(app, data, name)
    app.press("Run fit")
    assert_a_number_to_report(app, SURVEYS[name][2])


@pytest.mark.slow
def test_remedies_refit_and_the_sidebar_follows(app, data, tmp_path):
    upload(app, data, "meuse")
    app.choose("Transform", "none")
    app.choose("How were the sites chosen?", "In rounds, after seeing results")
    app.choose("Method", "laplace")
    app.advanced({"Grid": 14})
    app.press("Run fit")
    app.sees("Use the log transform: the values")
    app.press("Refit with the log transform")
    app.sees("155 sites · log transform")
    assert app.field("Transform").input_value() == "log"

    app.open_tab("Maps")
    app.choose("Right map", "Where the correction decides")
    app.enter("Limit", 500)
    low, high = wait_until(lambda: app.colour_bars().get("chance of zinc above 500, less kriging's"))
    assert low == -high

    app.open_tab("Data")
    (pdf := tmp_path / "scan.pdf").write_bytes(b"%PDF-1.7 \x00\x01")
    app.upload("covariate-layers", pdf)
    app.sees("scan.pdf was not used")
    app.upload("covariate-layers", data / "meuse" / "grid.csv")
    app.press("Preview")
    wait_until(lambda: "dist" in app.colour_bars())
    assert app.page.locator(".listed-file").count() == 1
    app.open_tab("Fit")
    app.press("Refit with dist as a covariate")
    app.sees("2 covariates")
    app.press("Run robust")
    app.sees("That is the number to report")
    app.press("How the sites were chosen")
    app.sees("You said in rounds, after seeing results, so the correction has none of the weight")
    app.open_tab("Data")
    app.page.locator(".listed-file").get_by_role("button", name="Remove").click()
    wait_until(lambda: not app.page.locator(".listed-file").count())

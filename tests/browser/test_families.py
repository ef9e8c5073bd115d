"""From an upload of counts, shares, catches or non-detects to a report, with the settings that the page suggests."""

import re

import pytest

from tests.browser.driver import Report
from tests.helpers import wait_until

# What the Data tab says, and the most that a value can be. All but the first are run by `make test-long`.
SURVEYS = {
    "loaloa": ("The binomial family is suggested, because", 1),
    "missouri_tcdd": ("fitted as censored", float("inf")),
    "pcod": ("The Tweedie family is suggested, because", float("inf")),
    "rongelap": ("and 'seconds' is their effort", float("inf")),
    "scallop": ("The negative binomial family is suggested, because", float("inf")),
}


def upload(app, data, name):
    for role, file in (("points", "points.csv"), ("boundary", "boundary.geojson")):
        app.add(role, data / name / file)
    if name == "pcod":
        app.choose("year", "2017")
    app.sees(SURVEYS[name][0])


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow if name == "loaloa" else pytest.mark.study) for name in SURVEYS]
)
def test_from_upload_to_report_no_value_is_impossible(app, open_app, data, tmp_path, name):
    upload(app, data, name)
    app.advanced({"Chains": 2, "Target effective draws": 100})
    app.press("Run fit")
    app.sees("That is the number to report")
    answer = app.page.locator(".verdict .number").locator("visible=true").first.inner_text()
    assert not re.search(r"[-−]\d|nan|inf\b", answer)

    app.open_tab("Report")
    report = open_app(app.download("Download report", tmp_path).as_uri(), Report)
    report.assert_every_plot_is_drawn()
    not_of_values = re.compile("^(difference|residual|sites per|gain)")
    bars = {title: ends for title, ends in report.colour_bars().items() if not not_of_values.match(title)}
    assert len(bars) >= 2
    for title, (low, high) in bars.items():
        assert 0 <= low <= high <= (1 if "probability" in title else SURVEYS[name][1]), title


@pytest.mark.slow
def test_the_family_can_be_changed_and_the_example_of_catches_opened(app, data):
    app.press("Open the example of catches")
    wait_until(lambda: "catch rate (kg/km²)" in app.colour_bars())
    app.choose("Method", "exact")
    app.sees("This method cannot fit the Tweedie family")

    upload(app, data, "rongelap")
    app.choose("Effort or trials", "None")
    wait_until(lambda: "count" in app.colour_bars())
    app.choose("Family", "Binomial: positives among those examined")
    app.sees("Choose the column of how many were examined")
    app.choose("Family", "Gaussian: measurements")
    app.sees("Rows in use")
    assert app.field("Transform").is_enabled()

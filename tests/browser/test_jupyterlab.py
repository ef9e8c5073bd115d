import shutil
from pathlib import Path

import pytest

import psdash
from tests.browser.jupyter import Notebook, jupyter_lab
from tests.helpers import wait_until

EXAMPLE = Path(__file__).parents[2] / "examples" / "tour.ipynb"


@pytest.mark.slow
def test_the_example_notebook_fits_live_in_its_dashboard_and_goes_on_in_python(open_app, tmp_path):
    shutil.copy(EXAMPLE, tmp_path)
    with jupyter_lab(tmp_path, EXAMPLE.name) as url:
        lab = open_app(url, Notebook)
        assert "70 measurements" in lab.run("example_survey").inner_text()
        lab.run("Dashboard(")
        lab.add("boundary", EXAMPLE.parents[1] / "assets" / "boundary.geojson")
        lab.sees("Now upload the points")
        lab.choose("Project", "Simulated example")
        lab.sees("Rows in use")
        lab.run_endless_fit()
        first = wait_until(lambda: lab.source("trace mu", "iteration"))[-1]
        wait_until(lambda: lab.source("trace mu", "iteration")[-1] > first)
        lab.press("Cancel")
        lab.sees("This fit was cancelled")
        lab.choose("Method", "laplace")
        lab.advanced({"Grid": 12})
        lab.press("Run fit")
        lab.sees("2. laplace")
        lab.sees("Sites favour high values")
        lab.press("Parameters and traces")
        heading = lab.page.get_by_text("Seed: ").locator("visible=true").first.inner_text()
        lab.open_tab("Maps")
        lab.choose("Left map", "Exceedance probability")
        lab.enter("Limit", 77)
        wait_until(lambda: "probability that lead is above 77 mg/kg" in lab.colour_bars(), 60)
        assert lab.problems == []

        lab.run("dashboard.fits")
        lab.sees("Fit: laplace of 'lead' at 70 sites")
        lab.run("psdash.verdict").get_by_text("Sites favour high values").wait_for()
        lab.run("plots.layer").locator("canvas").first.wait_for()
        lab.run("n_sites=5").get_by_text("Design: 5 sites").wait_for()
        lab.run("plots.design").locator("canvas").first.wait_for()
        lab.run("fit.save")
        assert lab.page.locator("[data-mime-type='application/vnd.jupyter.stderr']", has_text="Error").count() == 0
        lab.page.close()
    assert f"Seed: {psdash.load(tmp_path / 'lead.nc').settings['seed']}." in heading, "the dashboard's own fit"
    assert (tmp_path / "lead.tif").exists() and (tmp_path / "lead.html").exists()
    # For a plot alone, HoloViews asks Panel's host for some styles, and draws without them.
    lab.problems[:] = [each for each in lab.problems if ".css" not in each and "ERR_FAILED" not in each]

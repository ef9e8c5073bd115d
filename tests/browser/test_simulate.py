import pandas as pd
import pytest
from playwright.sync_api import expect

import psdash
from tests.browser.driver import PATIENCE_MS
from tests.helpers import INPUTS, wait_until


@pytest.mark.slow
def test_a_survey_is_simulated_and_fitted_and_a_study_follows_the_fit(app, tmp_path):
    app.open_tab("Simulate")
    app.sees("The samples average")
    app.enter("Sites", 3)
    app.sees("at least 10")
    app.enter("Sites", 40)
    app.press("Advanced")
    app.choose("Method", "laplace")
    app.enter("Grid", 8)
    app.sees("40 sites, preferential design, log link")
    app.press("Fit this survey")
    expect(app.page.get_by_text("of the map covered")).to_have_count(2, timeout=PATIENCE_MS)
    scales = app.models("ColorBar", "model.title == 'value' ? [model.color_mapper.low, model.color_mapper.high] : null")
    assert len([each for each in scales if each]) == 3 and len({tuple(each) for each in scales if each}) == 1

    expect(app.page.get_by_role("button", name="Set to the selected fit")).to_be_disabled()
    app.press("Run fit")
    app.sees("The regional mean of lead")
    app.open_tab("Simulate")
    app.press("Set to the selected fit")
    expect(app.field("Preference")).not_to_have_value("1")
    app.enter("Surveys", 3)
    app.press("Run study")
    app.sees("3 surveys.")
    app.sees("The fit's estimates are taken as the truth")
    saved = psdash.load_study(app.download("Download the study", tmp_path))
    assert saved.plan.scenario.beta == float(app.field("Preference").input_value())
    assert saved.plan.entrants["laplace"].settings == {"grid": "8"}
    assert app.source("study rmse", "value") == pytest.approx(saved.summary()["rmse"].tolist())
    assert len(pd.read_csv(app.download("Download the fits' scores", tmp_path))) == 6 and not app.overflows()


@pytest.mark.slow
def test_a_study_on_an_uploaded_region_outlives_the_page_and_resumes(app, open_page):
    app.open_tab("Simulate")
    app.choose("Region", "A boundary file")
    app.sees("Drop a boundary")
    app.upload("region-file", INPUTS.parents[1] / "assets" / "boundary.geojson")
    app.choose("Link", "Two fields")
    app.sees("two fields, mean 4")
    app.page.get_by_role("checkbox", name="robust").uncheck()
    app.page.get_by_role("checkbox", name="laplace").check()
    app.enter("Surveys", 500)
    app.press("Run study")
    wait_until(lambda: app.source("study bias", "value"))
    again = open_page()
    again.open_tab("Simulate")
    again.press("Stop study")
    again.sees("Stopped after")
    again.sees("which is not the model of laplace")
    again.press("Resume")
    again.sees("Running:")
    again.press("Stop study")
    again.sees("Stopped after")

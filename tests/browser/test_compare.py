import pytest

from psdash.core.methods.table import METHODS
from tests.helpers import wait_until


def make_fits_quick(app, method="discrete", grid=9):
    app.choose("Method", method)
    app.advanced({"Grid": grid, "Chains": 2, "Warm-up": 20, "Most draws": 20})


@pytest.mark.slow
def test_samplers_and_searches_run_from_the_picker_and_can_be_compared(app):
    """Run all methods, below, has the others."""
    make_fits_quick(app)
    assert {text.split(":")[0] for text in app.field("Method").locator("option").all_inner_texts()} == set(METHODS)
    for number, method in enumerate(picked := ("discrete", "laplace", "kriging", "two-field"), 1):
        app.choose("Method", method)
        app.press("Run fit")
        app.sees(f"{number}. {method} · leadSimulated example · 70 sites · log transform")
        sampled = "chains" in METHODS[method].settings.declared()
        wait_until(lambda sampled=sampled: bool(app.source("trace log-likelihood", "iteration")) != sampled)
        wait_until(lambda: app.source("trace mu", "iteration"))
        if number == 1:
            app.press("How the sites were chosen")
            app.press("Parameters and traces")
        if not sampled:
            app.sees("approximate sampling densities")
    app.sees("of the field's variation is tied to the sampling")
    app.open_tab("Maps")
    app.choose("Left map", "Sampling field")
    app.choose("Right map", "Residual field")
    wait_until(lambda: "effect on log lead (mg/kg)" in app.colour_bars())

    app.open_tab("Compare")
    app.press("Parameters and their densities")
    app.sees("describe only the field that the sites ignore")
    app.sees("beta is not comparable between links")
    assert app.page.locator(".compared.wide tr").count() == len(picked) + 4, (
        "with a heading, the samples and two declustered means"
    )
    scales = "model.title == 'lead (mg/kg)' ? [model.color_mapper.low, model.color_mapper.high] : null"
    wait_until(lambda: "difference in lead (mg/kg)" in app.colour_bars())
    found = [tuple(each) for each in app.models("ColorBar", scales) if each]
    assert len(found) == 4 and found[-1] == found[-2], "the Data tab's and the Fit tab's, and two that share a scale"
    app.page.get_by_role("checkbox", name="1. discrete").uncheck()
    app.page.get_by_text("beta is not comparable").wait_for(state="hidden")
    assert not app.overflows()


@pytest.mark.slow
def test_a_mixed_survey_runs_all_that_can_fit_it_and_gives_a_sensitivity_curve(app, table, tmp_path):
    table.assign(year=[1997] * 18 + [2000] * 12).to_csv(tmp_path / "years.csv", index=False)
    app.upload("points", tmp_path / "years.csv")
    app.sees("The rows differ in 'year'")
    app.choose("Survey column", "year")
    app.sees("Survey '1997', the first in the file,")
    make_fits_quick(app)
    app.open_tab("Compare")
    app.press("What is left out")
    app.sees("It leaves out exact, discrete, two-field, plug-in, bayes-kriging")
    app.press("Run all methods")
    wait_until(lambda: app.listed("Finished") == 6)
    app.press("Work out the curve")
    betas = "Array.from(model.data.density_ratio ? model.data.beta : [])"
    wait_until(lambda: any(0 in each for each in app.models("ColumnDataSource", betas)))
    app.open_tab("Fit")
    app.press("Parameters and traces")
    app.sees("mu_2000")

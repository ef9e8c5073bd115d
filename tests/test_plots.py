import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import psdash
from psdash import plots
from psdash.components.plots.canvas import Canvas
from psdash.components.plots.hover import place_polynomial
from tests.helpers import saved_fit


@pytest.fixture(scope="module")
def fit():
    return psdash.load(saved_fit("laplace"))


def test_each_plot_renders_alone_and_beside_the_others(fit):
    planned, sampled = psdash.design(fit, 2, grid=10), psdash.load(saved_fit("exact"))
    maps = [plots.layer(fit, name, threshold=3) for name in ("mean", "exceedance", "intensity", "difference")]
    curves = [plots.trace(fit, "log-likelihood"), plots.density([fit, sampled], "mu"), plots.gain(planned)]
    everything = [plots.sites(fit.survey), *maps, *curves, plots.design(planned)]
    assert len(hv.render(hv.Layout(everything), backend="bokeh").children) == len(everything)
    np.testing.assert_array_equal(plots.trace(sampled, "beta").values()[1]["beta"], sampled.draws["beta"][1])


def test_the_plots_for_exploring_and_checking_show_the_functions_figures(fit):
    survey = fit.survey
    looks = [plots.histogram, plots.quantiles, plots.k_function, plots.value_against_density]
    checks = [plots.check(fit, name) for name in ("pattern", "residuals", "quantiles", "residual_variogram")]
    variogram = plots.variogram(survey, bins=4, fit=fit)
    assert len(hv.render(hv.Layout([variogram, *(look(survey) for look in looks), *checks])).children) == 9
    gammas = psdash.variogram(survey, 4)["gamma"]
    assert any("gamma" in each.data and np.allclose(each.data["gamma"], gammas) for each in variogram)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: plots.layer(fit, "men"), "Did you mean 'mean'"),
        (lambda fit: plots.layer(fit, "exceedance"), "threshold"),
        (lambda fit: plots.layer(fit.survey), "needs a Fit"),
        (lambda fit: plots.density([fit, psdash.load(saved_fit("exact"))], "beta"), "not comparable"),
        (lambda fit: plots.check(fit, "residual"), "Did you mean 'residuals'"),
        (lambda fit: plots.sensitivity(fit), "psdash.sensitivity"),
        (lambda fit: psdash.Dashboard("points.csv"), "psdash.read_survey"),
    ],
)
def test_a_plot_that_cannot_be_made_says_why(fit, call, message):
    with pytest.raises(psdash.InputError, match=message):
        call(fit)


def test_a_study_is_plotted_by_method():
    study = psdash.load_study(saved_fit("kriging").parents[1] / "study-version-1.jsonl")
    figure = hv.render(psdash.plots.study(study, "rmse"), backend="bokeh")
    dots = figure.renderers[0].data_source.data
    assert dict(zip(dots["method"], dots["value"], strict=True)) == study.summary()["rmse"].to_dict()
    with pytest.raises(psdash.InputError, match="Did you mean 'power'"):
        psdash.plots.study(study, "powr")


@pytest.mark.parametrize("tiles", [False, True])
def test_the_hover_gives_the_files_own_degrees_across_the_date_line(tiles):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"lon": (rng.uniform(170, 190, 20) + 180) % 360 - 180, "lat": rng.uniform(-48, -34, 20)})
    canvas = Canvas(psdash.read_survey(table.assign(value=rng.random(20))), tiles=tiles)
    fit = place_polynomial(canvas)
    u, v = ((canvas.place(canvas.survey.places) - fit["middle"]) / fit["reach"]).T
    found = np.array(fit["terms"]) @ [u**across * v**up for across, up in fit["powers"]]
    gaps = (found.T - table.to_numpy() + 180) % 360 - 180
    assert np.abs(gaps).max() < 10.0 ** -fit["decimals"] and (tiles or fit["decimals"] >= 2)

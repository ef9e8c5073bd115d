"""The plots behind a fit's checks."""

from typing import Any

import colorcet
from bokeh.models import HoverTool

from psdash.components.plots.as_bokeh import render, render_map
from psdash.components.plots.canvas import Canvas
from psdash.components.plots.charts import Chart, ColourScale, MapChart
from psdash.components.plots.dots import MOST_DOTS, dots
from psdash.components.plots.exploring import k_plot, quantile_plot, variogram_plot
from psdash.components.plots.maps import dot_size, outline
from psdash.components.plots.style import in_rows
from psdash.components.theme import MUTED
from psdash.core.analysis.explore.distribution import normal_quantiles
from psdash.core.posterior.fit import Fit

TITLES = {
    "residuals": "Residuals",
    "quantiles": "Residuals against the normal",
    "residual_variogram": "Variogram of the residuals",
    "pattern": "K function of the sites",
}
KEY = (
    "A residual is a site's error when its value is left out, in standard deviations; red is higher than predicted. "
    "Grey bands hold 95% of simulations from the fit. Look for patches of one colour, and for points off the line or "
    "out of a band."
)
MAP_HEIGHT = 400
WIDEST_RESIDUAL = 3


def available_plots(fit: Fit) -> list[str]:
    return [name for name in TITLES if ("residuals" if name == "quantiles" else name) in fit.evidence]


def check_plot(fit: Fit, name: str) -> Chart:
    """Any but the map of the residuals."""
    if name == "quantiles":
        residuals = fit.evidence["residuals"]["residual"].to_numpy()
        return quantile_plot(normal_quantiles(residuals), "residual", standard=True, title=TITLES[name])
    return (k_plot if name == "pattern" else variogram_plot)(fit.evidence[name], fit.survey, title=TITLES[name])


def residual_map(fit: Fit, is_live: bool = False) -> MapChart:
    canvas, table = Canvas(fit.survey, is_live=is_live), fit.evidence["residuals"]
    points = dots(
        canvas,
        table[["x", "y", "residual"]],
        MOST_DOTS,
        look={"size": dot_size(fit.survey), "line_color": MUTED if len(table) < 3000 else None, "line_width": 0.5},
        hover=HoverTool(tooltips=[("Residual", "@residual{0.00}")]),
        scale=ColourScale("residual", colorcet.CET_D1A, -WIDEST_RESIDUAL, WIDEST_RESIDUAL, "residual (sd)"),
    )
    return MapChart(canvas, [outline(canvas), points], TITLES["residuals"])


def check_plots(fit: Fit, is_live: bool = False) -> Any:
    """The plots behind a fit's checks as a Bokeh layout, or None if it has no evidence."""
    if "residuals" not in fit.evidence:
        return None
    places = render_map(residual_map(fit, is_live))
    places.update(sizing_mode="stretch_width", height=MAP_HEIGHT)
    places.toolbar.active_scroll = None  # the wheel scrolls the page
    small = [render(check_plot(fit, name)) for name in available_plots(fit)[1:]]
    cells = [places, *(in_rows(part, 1) for part in (small[:2], small[2:]) if part)]
    for figure in small[2:]:
        figure.height = MAP_HEIGHT
    return in_rows(cells, len(cells))

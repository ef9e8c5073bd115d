"""Densities, traces and the sensitivity curve of finished fits, as HoloViews objects."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import holoviews as hv
import pandas as pd
from bokeh.models import HoverTool

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.plots.style import BOKEH, plain, small_plot
from psdash.components.theme import ACCENT, MUTED, SERIES_COLOURS
from psdash.core.analysis.densities import parameter_density
from psdash.core.methods.method import Progress
from psdash.core.posterior.fit import Fit


def density_plot(fits: Mapping[str, Fit], name: str, colours: Mapping[str, str], **options: Any) -> hv.Overlay | None:
    """Posteriors are solid, and the sampling densities of likelihood fits are dashed. None if no fit has a curve."""
    lines = []
    for label, fit in fits.items():
        (x, density), factor = parameter_density(fit, name), DisplayUnits.of(fit.survey).factor(name)
        if len(x):
            line = hv.Curve(
                (x * factor, density / factor, [label] * len(x)), name, ["density", "fit"], label=plain(label)
            )
            dash = "solid" if name in fit.draws else "dashed"
            lines.append(line.opts(color=colours[label], line_dash=dash, tools=[HoverTool(tooltips="@fit")], **BOKEH))
    look: dict[str, Any] = {"height": 160, "xlabel": "", "yaxis": None, "ylim": (0, None)}
    return small_plot(lines, **look | options) if lines else None


def trace_plot(fit: Fit, name: str) -> hv.Overlay:
    progress, units = Progress.of_finished(fit), DisplayUnits.of(fit.survey)
    lines = [
        hv.Curve((progress.iterations, chain * units.factor(name)), "draw" if fit.draws else "step", name).opts(
            color=colour, alpha=0.7, line_width=1 if fit.draws else 2, **BOKEH
        )
        for chain, colour in zip(progress.traces[name], cycle(SERIES_COLOURS))
    ]
    return small_plot(lines, 240, ylabel=plain(units.title(name)))


def sensitivity_plot(curve: pd.DataFrame) -> hv.Overlay:
    table = curve.assign(fill=curve["supported"].map({True: ACCENT, False: "white"})).reset_index()
    tips = [("beta", "@beta{%.3g}"), ("Mean", "@estimate{%.4g}"), ("Density ratio", "@density_ratio{%.2g}")]
    hover = HoverTool(tooltips=tips, formatters=dict.fromkeys(["@beta", "@estimate", "@density_ratio"], "printf"))
    elements = [
        hv.Area(table, "beta", ["lower", "upper"]).opts(color=ACCENT, alpha=0.15, line_alpha=0, **BOKEH),
        hv.Curve(table, "beta", "estimate").opts(color=ACCENT, **BOKEH),
        hv.Scatter(table, "beta", ["estimate", "density_ratio", "fill"]).opts(
            size=9, fill_color="fill", line_color=ACCENT, line_width=2, tools=[hover], **BOKEH
        ),
        hv.VLine(curve.attrs["estimated_beta"]).opts(color=MUTED, line_dash="dashed", line_width=1, **BOKEH),
    ]
    labels = {"xlabel": "beta (log link), held fixed", "ylabel": plain(f"mean of {curve.attrs['label']}")}
    return small_plot(elements, 280, padding=0.04, **labels)

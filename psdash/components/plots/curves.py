"""Densities, traces and the sensitivity curve of finished fits."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle
from typing import Any

import pandas as pd
from bokeh.models import HoverTool

from psdash.components.plots.charts import Chart, Kind, Mark, columns_of, stroked
from psdash.components.plots.display_units import DisplayUnits
from psdash.components.plots.style import plain
from psdash.components.theme import ACCENT, MUTED, SERIES_COLOURS
from psdash.core.analysis.densities import parameter_density
from psdash.core.methods.method import Progress
from psdash.core.posterior.fit import Fit


def density_plot(fits: Mapping[str, Fit], name: str, colours: Mapping[str, str], **options: Any) -> Chart | None:
    """Posteriors are solid, and the sampling densities of likelihood fits are dashed. None if no fit has a curve."""
    lines = []
    for label, fit in fits.items():
        (x, density), factor = parameter_density(fit, name), DisplayUnits.of(fit.survey).factor(name)
        if len(x):
            # A covariate may be called anything.
            columns = {f"{name} " if name in ("density", "fit") else name: x * factor, "density": density / factor}
            look = stroked(colours[label], dash="solid" if name in fit.draws else "dashed")
            hover = HoverTool(tooltips="@fit")
            lines.append(Mark(Kind.LINE, columns | {"fit": [label] * len(x)}, look, hover, label=plain(label)))
    return replace(Chart(lines, 160, y_label=None, y_limits=(0, None)), **options) if lines else None


def trace_plot(fit: Fit, name: str) -> Chart:
    progress, units = Progress.of_finished(fit), DisplayUnits.of(fit.survey)
    across, width = ("draw", 1) if fit.draws else ("step", 2)
    lines = [
        Mark(
            Kind.LINE,
            {across: progress.iterations, name: chain * units.factor(name)},
            stroked(colour, width, alpha=0.7),
        )
        for chain, colour in zip(progress.traces[name], cycle(SERIES_COLOURS))
    ]
    return Chart(lines, 240, across, plain(units.title(name)))


def sensitivity_plot(curve: pd.DataFrame) -> Chart:
    table = curve.assign(fill=curve["supported"].map({True: ACCENT, False: "white"})).reset_index()
    tips = [("beta", "@beta{%.3g}"), ("Mean", "@estimate{%.4g}"), ("Density ratio", "@density_ratio{%.2g}")]
    hover = HoverTool(tooltips=tips, formatters=dict.fromkeys(["@beta", "@estimate", "@density_ratio"], "printf"))
    rings = {"size": 9, "fill_color": "fill", "line_color": ACCENT, "line_width": 2}
    marks = [
        Mark(Kind.BAND, columns_of(table, "beta", "lower", "upper"), {"fill_color": ACCENT, "fill_alpha": 0.15}),
        Mark(Kind.LINE, columns_of(table, "beta", "estimate"), stroked(ACCENT)),
        Mark(Kind.DOTS, columns_of(table, "beta", "estimate", "density_ratio", "fill"), rings, hover),
        Mark(Kind.RULE, {"beta": curve.attrs["estimated_beta"]}, stroked(MUTED, 1, "dashed")),
    ]
    labels = "beta (log link), held fixed", plain(f"mean of {curve.attrs['label']}")
    return Chart(marks, 280, *labels, padding=(0.04, 0.04))

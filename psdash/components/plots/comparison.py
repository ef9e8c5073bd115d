"""Several fits' densities laid over each other, and the sensitivity curve."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from bokeh.models import ColumnDataSource, HoverTool, Span

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.plots.style import in_rows, plain, small_figure
from psdash.components.theme import ACCENT, MUTED
from psdash.core.analysis.densities import parameter_density
from psdash.core.data.survey import Survey
from psdash.core.model.parameters import GAUSSIAN_NAMES, LINKS
from psdash.core.posterior.fit import Fit


def overlaid_densities(fits: Mapping[str, Fit], colours: Mapping[str, str], survey: Survey) -> Any:
    """Posteriors are solid, and the approximate sampling densities of likelihood fits are dashed."""
    units = DisplayUnits.of(survey)
    panels = [(name, units.describe(name, name), fits) for name in GAUSSIAN_NAMES]
    panels += [
        ("beta", f"beta, {link} link", {label: fit for label, fit in fits.items() if fit.link == link})
        for link in LINKS
    ]
    plots = []
    for name, title, shown in panels:
        curves = {label: curve for label, fit in shown.items() if len((curve := parameter_density(fit, name))[0])}
        if not curves:
            continue
        plot, factor = small_figure(160, title=title), units.factor(name)
        for label, (x, density) in curves.items():
            dash = "solid" if name in fits[label].draws else "dashed"
            plot.line(x * factor, density, color=colours[label], line_width=2, line_dash=dash, name=label)
        plot.add_tools(HoverTool(tooltips="$name"))
        plot.yaxis.visible, plot.y_range.start, plot.x_range.range_padding = False, 0, 0
        plot.min_border_left = 12
        plots.append(plot)
    return in_rows(plots, 2 if len(plots) == 4 else 3)


def sensitivity_plot(curve: pd.DataFrame, survey: Survey) -> Any:
    fills = curve["supported"].map({True: ACCENT, False: "white"})
    source = ColumnDataSource(
        {name: list(column) for name, column in curve.reset_index().assign(fill=fills.values).items()},
        name="sensitivity",
    )
    plot = small_figure(
        280, x_axis_label="beta (log link), held fixed", y_axis_label=plain(f"mean of {survey.value_name}")
    )
    plot.varea("beta", "lower", "upper", source=source, color=ACCENT, alpha=0.15)
    plot.line("beta", "estimate", source=source, color=ACCENT, line_width=2)
    dots = plot.scatter("beta", "estimate", source=source, size=9, fill_color="fill", line_color=ACCENT, line_width=2)
    plot.add_layout(
        Span(location=curve.attrs["estimated_beta"], dimension="height", line_color=MUTED, line_dash="dashed")
    )
    tips = [("beta", "@beta{%.3g}"), ("Mean", "@estimate{%.4g}"), ("Density ratio", "@density_ratio{%.2g}")]
    formatters = dict.fromkeys(["@beta", "@estimate", "@density_ratio"], "printf")
    plot.add_tools(HoverTool(renderers=[dots], tooltips=tips, formatters=formatters))
    return plot

"""Gain against the number of sites, beside simpler designs."""

import holoviews as hv
import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, Span

from psdash.components.plots.style import BOKEH, legend_above, small_figure, small_plot
from psdash.components.theme import ACCENT, INK, MUTED, SERIES_COLOURS
from psdash.core.analysis.design.result import Design

LINES = {
    "design": ("These", ACCENT, "solid"),
    "space_filling": ("Space-filling", SERIES_COLOURS[2], "dashed"),
    "random": ("Random", MUTED, "dotted"),
}


def gain_plot(design: Design) -> hv.Overlay:
    curve = design.curve * design.display_factor
    lines = [
        hv.Curve((curve.index, curve[name]), "sites", "gain", label=label).opts(
            color=colour, line_dash=dash, tools=["hover"], **BOKEH
        )
        for name, (label, colour, dash) in LINES.items()
    ]
    budget = hv.VLine(len(design.sites)).opts(color=INK, alpha=0.3, line_width=1, **BOKEH)
    return small_plot(
        [*lines, budget], 240, xlabel="new sites", ylabel=_label(design), ylim=(0, None), show_legend=True
    )


class GainCurve:
    """The Design tab's plot of gain against the number of sites, made once and then fed data."""

    def __init__(self) -> None:
        self.source = ColumnDataSource({name: [] for name in ("sites", *LINES)}, name="gain curve")
        self.figure = plot = small_figure(220, x_axis_label="new sites")
        self.budget = Span(dimension="height", line_color=INK, line_alpha=0.3)
        plot.add_layout(self.budget)
        lines = [
            plot.line("sites", name, source=self.source, color=colour, line_dash=dash, line_width=2, legend_label=label)
            for name, (label, colour, dash) in LINES.items()
        ]
        tips = [("Sites", "@sites"), *((label, f"@{name}{{0.00}}") for name, (label, *_) in LINES.items())]
        plot.add_tools(HoverTool(renderers=lines[:1], tooltips=tips, mode="vline"))
        legend_above(plot)
        plot.xaxis.ticker.min_interval, plot.x_range.range_padding, plot.y_range.start = 1, 0, 0

    def show(self, design: Design) -> None:
        curve = design.curve * design.display_factor
        self.source.data = {
            "sites": np.array(curve.index, np.int32),
            **{name: curve[name].to_numpy() for name in LINES},
        }
        self.budget.location = len(design.sites)
        self.figure.yaxis.axis_label = _label(design)


def _label(design: Design) -> str:
    return "total gain (%)" if design.before else "total score"

"""Gain against the number of sites, beside simpler designs."""

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, Line, Span

from psdash.components.plots.charts import Chart, Kind, Mark, stroked
from psdash.components.plots.style import legend_above, legend_of, small_axis, small_figure
from psdash.components.theme import ACCENT, INK, MUTED, SERIES_COLOURS
from psdash.core.analysis.design.result import Design

LINES = {
    "design": ("These", ACCENT, "solid"),
    "space_filling": ("Space-filling", SERIES_COLOURS[2], "dashed"),
    "random": ("Random", MUTED, "dotted"),
}


def gain_plot(design: Design) -> Chart:
    curve = design.curve * design.display_factor
    lines = [
        Mark(
            Kind.LINE,
            {"sites": np.array(curve.index, np.int32), "gain": curve[name].to_numpy()},
            stroked(colour, dash=dash),
            HoverTool(tooltips=[("Sites", "@sites"), (label, "@gain{0.00}")]),
            label=label,
        )
        for name, (label, colour, dash) in LINES.items()
    ]
    budget = Mark(Kind.RULE, {"sites": len(design.sites)}, stroked(INK, 1, alpha=0.3))
    return Chart([*lines, budget], 240, "new sites", _label(design), y_limits=(0, None), has_legend=True)


class GainCurve:
    """The Design tab's plot of gain against the number of sites, made once and then fed data."""

    def __init__(self) -> None:
        self.source = ColumnDataSource({name: [] for name in ("sites", *LINES)}, name="gain curve")
        self.figure = plot = small_figure(220, small_axis("new sites"), small_axis())
        self.budget = Span(dimension="height", line_color=INK, line_alpha=0.3)
        plot.add_layout(self.budget)
        lines = {
            label: plot.add_glyph(self.source, Line(x="sites", y=name, **stroked(colour, dash=dash)))
            for name, (label, colour, dash) in LINES.items()
        }
        tips = [("Sites", "@sites"), *((label, f"@{name}{{0.00}}") for name, (label, *_) in LINES.items())]
        plot.add_tools(HoverTool(renderers=plot.renderers[:1], tooltips=tips, mode="vline"))
        legend_above(plot, legend_of(lines))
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

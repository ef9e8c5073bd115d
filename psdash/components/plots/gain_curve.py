"""Gain against the number of sites, beside simpler designs."""

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, Span

from psdash.components.plots.style import small_figure
from psdash.components.theme import ACCENT, FONT, INK, MUTED, SERIES_COLOURS
from psdash.core.analysis.design.result import Design

LINES = {
    "design": ("These", ACCENT, "solid"),
    "space_filling": ("Space-filling", SERIES_COLOURS[2], "dashed"),
    "random": ("Random", MUTED, "dotted"),
}


class GainCurve:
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
        plot.legend.update(orientation="horizontal", location="left", border_line_color=None, padding=0, margin=2)
        plot.legend.update(
            label_text_font=FONT, label_text_font_size="11px", label_text_color=MUTED, glyph_width=16, spacing=8
        )
        plot.add_layout(plot.legend[0], "above")
        plot.xaxis.ticker.min_interval, plot.x_range.range_padding, plot.y_range.start = 1, 0, 0

    def show(self, design: Design) -> None:
        curve = design.curve * (100 / design.before if design.before else 1)
        self.source.data = {
            "sites": np.array(curve.index, np.int32),
            **{name: curve[name].to_numpy() for name in LINES},
        }
        self.budget.location = len(design.sites)
        self.figure.yaxis.axis_label = "total gain (%)" if design.before else "total score"

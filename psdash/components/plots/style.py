"""What all figures share."""

import re
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh import plotting
from bokeh.layouts import column, row
from bokeh.models import ContinuousTicker, Spacer

from psdash.components.theme import FONT, INK, LINE, MUTED

BOKEH = {"backend": "bokeh"}


def plain(text: str) -> str:
    """Bokeh would typeset what looks like TeX. A zero-width space keeps a user's name as it was written."""
    return re.sub(r"([$\\])", "\\1\u200b", text)


def restyle(figure: Any) -> None:
    figure.outline_line_color = LINE
    figure.toolbar.logo = None
    figure.grid.grid_line_color = None
    figure.title.update(text_font=FONT, text_font_size="12px", text_color=INK)
    for axis in figure.axis:
        axis.update(axis_line_color=None, major_tick_line_color=LINE, minor_tick_line_color=None, major_tick_in=0)
        axis.update(major_label_text_font=FONT, major_label_text_font_size="11px", major_label_text_color=MUTED)
        axis.update(axis_label_text_font=FONT, axis_label_text_font_size="11px", axis_label_text_color=MUTED)
        axis.axis_label_text_font_style = "normal"


def small_figure(height: int, **options: Any) -> Any:
    plot = plotting.figure(height=height, sizing_mode="stretch_width", tools="", toolbar_location=None, **options)
    restyle_small(plot)
    return plot


def restyle_small(figure: Any) -> None:
    figure.update(min_border_left=46, min_border_right=12)
    restyle(figure)
    for ticker in figure.select({"type": ContinuousTicker}):
        ticker.desired_num_ticks = 4


def small_plot(elements: list[Any], height: int | None, **options: Any) -> hv.Overlay:
    """HoloViews elements in the look of `small_figure`."""

    def finish(plot: Any, element: Any) -> None:
        restyle_small(plot.state)
        plot.state.output_backend = "canvas"  # browsers allow a page only a few WebGL contexts
        legend_above(plot.state)

    bare = {"default_tools": [], "active_tools": [], **BOKEH}
    look = {"height": height, "responsive": True, "toolbar": None, "show_legend": False, "hooks": [finish]}
    tooled = [each if isinstance(each, hv.VLine) else each.opts(**bare) for each in elements]
    return hv.Overlay(tooled).opts(**look | bare | options)


def legend_above(figure: Any) -> None:
    for legend in [each for each in figure.legend if each.items]:
        legend.update(orientation="horizontal", location="left", border_line_color=None, padding=0, margin=2)
        legend.update(label_text_font=FONT, label_text_font_size="11px", label_text_color=MUTED)
        legend.update(glyph_width=16, spacing=8)
        figure.add_layout(legend, "above")


def log_ticks(low: float, high: float) -> list[float]:
    """Bokeh's own would mark only the powers of ten."""
    decades = np.log10([low, high])
    steps = (1, 2, 3, 5) if np.ptp(decades) < 1.5 else (1, 3) if np.ptp(decades) < 4 else (1,)
    ticks = np.outer(10 ** np.arange(np.floor(decades[0]), decades[1] + 1), steps).ravel()
    return [float(f"{tick:.1g}") for tick in ticks if low <= tick <= high]


def render(plot: Any) -> Any:
    """A HoloViews object as a Bokeh figure."""
    return hv.render(plot, **BOKEH)


def in_rows(cells: list[Any], across: int) -> Any:
    cells = cells + [Spacer(sizing_mode="stretch_width") for _ in range(-len(cells) % across)]
    rows = [row(cells[i : i + across], sizing_mode="stretch_width", spacing=8) for i in range(0, len(cells), across)]
    return column(rows, sizing_mode="stretch_width")

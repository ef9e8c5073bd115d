"""What all figures share."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh import models, plotting
from bokeh.layouts import column, row

from psdash.components.plots.canvas import Canvas
from psdash.components.theme import FONT, INK, LINE, MUTED

AXIS = {
    "axis_line_color": None,
    "major_tick_line_color": LINE,
    "minor_tick_line_color": None,
    "major_tick_in": 0,
    "major_label_text_font": FONT,
    "major_label_text_font_size": "11px",
    "major_label_text_color": MUTED,
    "axis_label_text_font": FONT,
    "axis_label_text_font_size": "11px",
    "axis_label_text_color": MUTED,
    "axis_label_text_font_style": "normal",
}
TITLE = {"text_font": FONT, "text_font_size": "12px", "text_color": INK}
FRAME = {"outline_line_color": LINE}
SMALL_BORDERS, SMALL_TICKS = {"min_border_left": 46, "min_border_right": 12}, 4
DEGREES = """
const angle = +((tick + 540) % 360 - 180).toFixed(6)
return `${Math.abs(angle)}°${angle % 180 ? sides[+(angle < 0)] : ""}`
"""


def plain(text: str) -> str:
    """Bokeh would typeset what looks like TeX. A zero-width space keeps a user's name as it was written."""
    return re.sub(r"([$\\])", "\\1\u200b", text)


def bare_figure(x_axis: Any, y_axis: Any, title: str = "", **options: Any) -> Any:
    """A figure with these axes, and without the grids, tools and title that Bokeh would make for nothing."""
    heading = models.Title(text=title, **TITLE) if title else None
    figure = plotting.figure(tools="", title=heading, x_axis_type=None, y_axis_type=None, **FRAME, **options)
    figure.update(below=[x_axis], left=[y_axis] if y_axis else [])
    figure.toolbar.logo = None
    return figure


def small_axis(label: str = "", kind: Any = models.LinearAxis) -> Any:
    axis = kind(axis_label=label or None, **AXIS)
    if kind is models.LinearAxis:
        axis.ticker.desired_num_ticks = SMALL_TICKS
    return axis


def small_figure(height: int | None, x_axis: Any, y_axis: Any, **options: Any) -> Any:
    size: dict[str, Any] = {"height": height, "sizing_mode": "stretch_width", **SMALL_BORDERS}
    return bare_figure(x_axis, y_axis, toolbar_location=None, **size | options)


def finish_map(figure: Any, canvas: Canvas) -> None:
    """Gives a figure with automatic ranges a map's tools, and a true aspect at any size."""
    figure.update(match_aspect=True, aspect_scale=canvas.aspect, min_border_left=58)
    figure.below[0].major_label_policy = models.NoOverlap(min_distance=8)
    for hover in figure.tools:
        hover.visible = False
    zoom, box = models.WheelZoomTool(zoom_on_axis=False), models.BoxZoomTool(match_aspect=True)
    figure.add_tools(models.PanTool(), zoom, box, models.ResetTool(), models.SaveTool())
    figure.toolbar.active_scroll = zoom
    for axis, sides in zip((figure.below[0], figure.left[0]), ("EW", "NS"), strict=True):
        if canvas.is_in_degrees:
            axis.formatter = models.CustomJSTickFormatter(args={"sides": sides}, code=DEGREES)
        elif isinstance(axis.formatter, models.BasicTickFormatter):
            axis.formatter.use_scientific = False


def restyle_colour_bar(bar: models.ColorBar) -> None:
    bar.update(padding=4, bar_line_color=None, major_tick_line_color=None, major_label_text_font=FONT)
    bar.update(title_text_font=FONT, title_text_font_style="normal", title_text_font_size="12px", title_standoff=4)
    bar.update(**{"height" if bar.orientation == "horizontal" else "width": 10})
    if isinstance(bar.color_mapper, models.LogColorMapper):
        mark_log_axis(bar, log_ticks(bar.color_mapper.low, bar.color_mapper.high))


def mark_log_axis(axis: Any, ticks: Sequence[float]) -> None:
    axis.update(ticker=models.FixedTicker(ticks=list(ticks)), formatter=models.PrintfTickFormatter(format="%g"))


def legend_above(figure: Any, legend: models.Legend) -> None:
    legend.update(orientation="horizontal", location="left", border_line_color=None, padding=0, margin=2)
    legend.update(label_text_font=FONT, label_text_font_size="11px", label_text_color=MUTED)
    legend.update(glyph_width=16, spacing=8)
    figure.add_layout(legend, "above")


def legend_of(renderers: Mapping[str, Any]) -> models.Legend:
    items = [models.LegendItem(label={"value": label}, renderers=[each]) for label, each in renderers.items()]
    return models.Legend(items=items)


def log_ticks(low: float, high: float) -> list[float]:
    """Bokeh's own would mark only the powers of ten."""
    decades = np.log10([low, high])
    steps = (1, 2, 3, 5) if np.ptp(decades) < 1.5 else (1, 3) if np.ptp(decades) < 4 else (1,)
    ticks = np.outer(10 ** np.arange(np.floor(decades[0]), decades[1] + 1), steps).ravel()
    return [float(f"{tick:.1g}") for tick in ticks if low <= tick <= high]


def in_rows(cells: list[Any], across: int) -> Any:
    cells = cells + [models.Spacer(sizing_mode="stretch_width") for _ in range(-len(cells) % across)]
    rows = [row(cells[i : i + across], sizing_mode="stretch_width", spacing=8) for i in range(0, len(cells), across)]
    return column(rows, sizing_mode="stretch_width")

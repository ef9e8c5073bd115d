"""What all figures share."""

import re
from typing import Any

from bokeh import plotting
from bokeh.layouts import column, row
from bokeh.models import Spacer

from psdash.components.theme import FONT, INK, LINE, MUTED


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
    plot.update(min_border_left=46, min_border_right=12)
    restyle(plot)
    for axis in plot.axis:
        axis.ticker.desired_num_ticks = 4
    return plot


def in_rows(cells: list[Any], across: int) -> Any:
    cells = cells + [Spacer(sizing_mode="stretch_width") for _ in range(-len(cells) % across)]
    rows = [row(cells[i : i + across], sizing_mode="stretch_width", spacing=8) for i in range(0, len(cells), across)]
    return column(rows, sizing_mode="stretch_width")

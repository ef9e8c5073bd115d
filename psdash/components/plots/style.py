"""What all figures share."""

import re
from typing import Any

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

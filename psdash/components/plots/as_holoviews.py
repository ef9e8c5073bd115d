"""Charts as HoloViews objects, in the look of the page."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
import pandas as pd
from bokeh.models import ColorBar, ContinuousTicker, DataRange1d

from psdash.components.plots.charts import Chart, ColourScale, Kind, MapChart, Mark
from psdash.components.plots.style import (
    AXIS,
    FRAME,
    SMALL_BORDERS,
    SMALL_TICKS,
    TITLE,
    finish_map,
    legend_above,
    mark_log_axis,
    plain,
    restyle_colour_bar,
)

BOKEH = {"backend": "bokeh"}
WIDTH, MAP_HEIGHT = 450, 440
FOR_EACH_ELEMENT = ("default_tools", "active_tools", "apply_ranges")
# For each kind that is made from a table: the element, and how many of the columns are its keys.
ELEMENTS = {
    Kind.LINE: (hv.Curve, 1),
    Kind.DOTS: (hv.Scatter, 1),
    Kind.BAND: (hv.Area, 1),
    Kind.POINTS: (hv.Points, 2),
    Kind.LABELS: (hv.Labels, 2),
    Kind.SEGMENTS: (hv.Segments, 4),
}


def overlay(chart: Chart | MapChart) -> hv.Overlay:
    options = _map_options(chart) if isinstance(chart, MapChart) else _options(chart)
    shared = {name: value for name, value in options.items() if name in FOR_EACH_ELEMENT}
    elements = [_element(mark).opts(**_look(mark, shared), **BOKEH) for mark in chart.marks]
    return hv.Overlay(elements).opts(**options, **({"title": chart.title} if chart.title else {}), **BOKEH)


def _options(chart: Chart) -> dict[str, Any]:
    def finish(plot: Any, element: Any) -> None:
        _restyle(figure := plot.state)
        figure.update(**SMALL_BORDERS)
        for ticker in figure.select({"type": ContinuousTicker}):
            ticker.desired_num_ticks = SMALL_TICKS
        for legend in [each for each in figure.legend if each.items]:
            legend_above(figure, legend)
        if chart.log_ticks:
            mark_log_axis(figure.below[0], chart.log_ticks)

    size = {"width": WIDTH, "height": chart.height}
    return {
        **({"frame_width": chart.side, "frame_height": chart.side} if chart.side else size),
        **({"yaxis": None} if chart.y_label is None else {"ylabel": chart.y_label}),
        "xlabel": chart.x_label,
        "xlim": chart.x_limits,
        "ylim": chart.y_limits,
        "padding": chart.padding,
        "logx": bool(chart.log_ticks),
        "show_legend": chart.has_legend,
        "toolbar": None,
        "default_tools": [],
        "active_tools": [],
        "hooks": [finish],
    }


def _map_options(chart: MapChart) -> dict[str, Any]:
    def finish(plot: Any, element: Any) -> None:
        _restyle(figure := plot.state)
        figure.update(x_range=DataRange1d(), y_range=DataRange1d())
        finish_map(figure, chart.canvas)

    return {
        "width": WIDTH,
        "height": MAP_HEIGHT,
        **dict(zip(("xlabel", "ylabel"), chart.canvas.axis_labels, strict=True)),
        "show_legend": False,
        "toolbar": "right",
        "apply_ranges": False,
        "default_tools": [],
        "hooks": [finish],
    }


def _restyle(figure: Any) -> None:
    figure.output_backend = "canvas"  # browsers allow a page only a few WebGL contexts
    figure.update(**FRAME)
    figure.title.update(**TITLE)
    figure.toolbar.logo = figure.grid.grid_line_color = None
    for axis in figure.axis:
        axis.update(**AXIS)
    for bar in figure.select(ColorBar):
        restyle_colour_bar(bar)


def _element(mark: Mark) -> Any:
    names, columns = list(mark.columns), list(mark.columns.values())
    if mark.kind is Kind.RULE:
        return hv.VLine(columns[0])
    if mark.kind is Kind.PATH:
        return hv.Path([np.column_stack(columns)])
    if mark.kind is Kind.AREAS:
        return hv.Polygons([_polygon(part) for part in columns[0]])
    if mark.kind is Kind.BARS:
        left, right, heights = columns
        return hv.Histogram((np.append(left, right[-1]), heights), vdims=names[2])
    if mark.kind is Kind.IMAGE:
        rasters = columns[0] if len(columns) == 1 else np.dstack(columns)
        return hv.Image(rasters[::-1], list(mark.axes), names, bounds=mark.bounds)
    element, keys = ELEMENTS[mark.kind]
    return element(pd.DataFrame(mark.columns), names[:keys], names[keys:], label=mark.label)


def _polygon(part: Any) -> dict[str, Any]:
    x, y = np.array(part.exterior.coords).T
    return {"x": x, "y": y, "holes": [[np.array(ring.coords) for ring in part.interiors]]}


def _look(mark: Mark, shared: dict[str, Any]) -> dict[str, Any]:
    look = dict(mark.look)
    # HoloViews' own names, which are those that a caller will restyle by.
    if look.get("line_color") and look.get("fill_color", look["line_color"]) == look["line_color"]:
        look["color"] = look.pop("line_color")
        look.pop("fill_color", None)
    if mark.kind is Kind.RULE:
        return look
    if mark.kind is Kind.BAND:
        look["line_alpha"] = 0
    if mark.kind is Kind.IMAGE:
        look["alpha"] = look.pop("global_alpha", 1)
    elif mark.scale:
        look |= {"line_color": mark.look.get("line_color"), "color": mark.scale.column}
    return (
        look | shared | ({"tools": [mark.hover]} if mark.hover else {}) | (_colours(mark.scale) if mark.scale else {})
    )


def _colours(scale: ColourScale) -> dict[str, Any]:
    return {
        "cmap": list(scale.colours),
        "clim": (scale.low, scale.high),
        "cnorm": "log" if scale.is_log else "linear",
        "clipping_colors": {"min": scale.below_low} if scale.below_low else {},
        "colorbar": True,
        "colorbar_position": "bottom" if scale.side == "below" else scale.side,
        "clabel": plain(scale.title),
    }

"""Charts as Bokeh figures, with as few models as will do: each one costs the server and the browser time."""

import textwrap
from typing import Any

import numpy as np
import shapely
from bokeh import models
from xyzservices import providers

from psdash.components.plots.charts import Chart, ColourScale, Kind, MapChart, Mark
from psdash.components.plots.style import (
    AXIS,
    bare_figure,
    finish_map,
    legend_above,
    legend_of,
    mark_log_axis,
    plain,
    restyle_colour_bar,
    small_axis,
    small_figure,
)
from psdash.components.theme import FONT

TILES = providers.OpenStreetMap.Mapnik  # it needs no key
LETTERS_UP_A_PLOT = 26
Ranges = tuple[models.DataRange1d, models.DataRange1d]
# For each kind that is drawn from its columns as they stand: the glyph, and the properties that take those columns.
GLYPHS: dict[Kind, tuple[Any, tuple[str, ...]]] = {
    Kind.LINE: (models.Line, ("x", "y")),
    Kind.PATH: (models.Line, ("x", "y")),
    Kind.DOTS: (models.Scatter, ("x", "y")),
    Kind.POINTS: (models.Scatter, ("x", "y")),
    Kind.LABELS: (models.Text, ("x", "y", "text")),
    Kind.BAND: (models.VArea, ("x", "y1", "y2")),
    Kind.BARS: (models.Quad, ("left", "right", "top")),
    Kind.SEGMENTS: (models.Segment, ("x0", "y0", "x1", "y1")),
}
ALWAYS: dict[Kind, dict[str, Any]] = {
    Kind.LABELS: {"text_align": "center", "text_baseline": "middle", "text_font": {"value": FONT}},
    Kind.BARS: {"bottom": 0},
}


def render(chart: Chart) -> Any:
    x_range, y_range = (
        models.DataRange1d(range_padding=2 * padding, **_given(start=start, end=end))
        for (start, end), padding in zip((chart.x_limits, chart.y_limits), chart.padding, strict=True)
    )
    x_axis = small_axis(chart.x_label, models.LogAxis if chart.log_ticks else models.LinearAxis)
    y_axis = None if chart.y_label is None else small_axis(textwrap.fill(chart.y_label, LETTERS_UP_A_PLOT))
    figure = small_figure(chart.height, x_axis, y_axis, title=chart.title, x_range=x_range, y_range=y_range)
    if chart.log_ticks:
        figure.x_scale = models.LogScale()
        mark_log_axis(x_axis, chart.log_ticks)
    drawn = [(mark.label, add_mark(figure, mark)) for mark in chart.marks]
    if chart.side:  # a fixed frame would be stretched by the colour bar, so the ranges keep the aspect instead
        x_range, y_range = (models.DataRange1d(range_padding=0, renderers=[drawn[0][1]]) for _ in "xy")
        size = {"sizing_mode": "fixed", "width": chart.side + 110, "height": chart.side + 46}
        figure.update(x_range=x_range, y_range=y_range, match_aspect=True, **size)
    if chart.has_legend:
        legend_above(figure, legend_of({label: renderer for label, renderer in drawn if label}))
    return figure


def linked_ranges() -> Ranges:
    """An x and a y range. Maps that `render_map` gives the same pair zoom together."""
    return models.DataRange1d(range_padding=0.04), models.DataRange1d(range_padding=0.04)


def render_map(chart: MapChart, ranges: Ranges | None = None) -> Any:
    kind = models.MercatorAxis if chart.canvas.tiles else models.LinearAxis
    x_axis, y_axis = (kind(axis_label=plain(label), **AXIS) for label in chart.canvas.axis_labels)
    x_range, y_range = ranges or (models.DataRange1d(), models.DataRange1d())
    figure = bare_figure(x_axis, y_axis, chart.title, sizing_mode="stretch_both", x_range=x_range, y_range=y_range)
    if chart.canvas.tiles:
        for axis, dimension in ((x_axis, "lon"), (y_axis, "lat")):
            axis.ticker.dimension = axis.formatter.dimension = dimension
        figure.add_tile(TILES)
    for mark in chart.marks:
        add_mark(figure, mark)
    finish_map(figure, chart.canvas)
    return figure


def replace_image(figure: Any, mark: Mark) -> None:
    """Puts another image in the place of a map's own. The zoom and the other marks stay."""
    assert mark.scale and mark.hover
    renderer = image_of(figure)
    bar = next(each for each in figure.below if isinstance(each, models.ColorBar))
    hover = next(each for each in figure.tools if renderer in getattr(each, "renderers", ()))
    renderer.data_source.data, hover.tooltips = _image_columns(mark), mark.hover.tooltips
    mapper = renderer.glyph.color_mapper
    if mark.scale.is_log or isinstance(mapper, models.LogColorMapper):  # a bar cannot change its kind of scale
        renderer.glyph.color_mapper = mapper = _mapper(mark.scale)
        figure.below = [_bar(mark.scale, mapper) if each is bar else each for each in figure.below]
    else:
        mapper.update(palette=list(mark.scale.colours), low=mark.scale.low, high=mark.scale.high)
        bar.title = plain(mark.scale.title)


def image_of(figure: Any) -> Any:
    """The renderer of a map's image."""
    return next(each for each in figure.renderers if isinstance(getattr(each, "glyph", None), models.Image))


def polygon_columns(polygons: Any) -> dict[str, Any]:
    rings = [[shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)] for polygon in polygons]
    return {
        name: [[[ring[:, axis].tolist() for ring in polygon]] for polygon in rings]
        for axis, name in enumerate(("xs", "ys"))
    }


def add_mark(figure: Any, mark: Mark) -> Any:
    """Gives the mark's renderer."""
    first = next(iter(mark.columns.values()))
    if mark.kind is Kind.RULE:
        figure.add_layout(rule := models.Span(location=first, dimension="height", **mark.look))
        return rule
    look, mapper = {**ALWAYS.get(mark.kind, {}), **mark.look}, mark.scale and _mapper(mark.scale)
    if mark.kind is Kind.IMAGE:
        frame = {name: name for name in ("image", "x", "y", "dw", "dh")}
        columns, glyph = _image_columns(mark), models.Image(color_mapper=mapper, **frame, **look)
    elif mark.kind is Kind.AREAS:
        columns, glyph = polygon_columns(first), models.MultiPolygons(xs="xs", ys="ys", **look)
    else:
        kind, properties = GLYPHS[mark.kind]
        if mark.scale:
            look["fill_color"] = {"field": mark.scale.column, "transform": mapper}
        columns, glyph = dict(mark.columns), kind(**dict(zip(properties, mark.columns, strict=False)), **look)
    renderer = figure.add_glyph(source := models.ColumnDataSource(data=columns), glyph)
    if mark.scale:
        figure.add_layout(_bar(mark.scale, mapper), mark.scale.side)
    if mark.hover:
        mark.hover.renderers = [renderer]
        figure.add_tools(mark.hover)
    if mark.when_drawn:
        mark.when_drawn(figure, source)
    return renderer


def _image_columns(mark: Mark) -> dict[str, Any]:
    west, south, east, north = mark.bounds
    (_, image), *others = mark.columns.items()
    frame = {"x": [west], "y": [south], "dw": [east - west], "dh": [north - south]}
    return {"image": [image], **{name: [raster] for name, raster in others}, **frame}


def _mapper(scale: ColourScale) -> Any:
    low, high = scale.low, scale.high
    if low == high:  # one value must still have a colour
        low, high = (low / 2, high * 2) if scale.is_log else (low - 1, high + 1)
    kind = models.LogColorMapper if scale.is_log else models.LinearColorMapper
    ends = {name: end for name, end in (("low", low), ("high", high)) if np.isfinite(end)}
    return kind(palette=list(scale.colours), nan_color=(0, 0, 0, 0), low_color=scale.below_low, **ends)


def _bar(scale: ColourScale, mapper: Any) -> models.ColorBar:
    orientation = "horizontal" if scale.side == "below" else "vertical"
    bar = models.ColorBar(color_mapper=mapper, orientation=orientation, title=plain(scale.title) or None)
    if scale.names:
        names = {number: plain(name) for number, name in scale.names.items()}
        bar.update(ticker=models.FixedTicker(ticks=list(names)), major_label_overrides=names)
    restyle_colour_bar(bar)
    return bar


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}

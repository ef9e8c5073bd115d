"""Maps, as HoloViews objects."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import shapely
from bokeh.models import (
    BasicTickFormatter,
    BoxZoomTool,
    ColorBar,
    DataRange1d,
    FixedTicker,
    HoverTool,
    LogColorMapper,
    PrintfTickFormatter,
    WheelZoomTool,
)

from psdash.components.plots.canvas import Canvas
from psdash.components.plots.dots import MOST_DOTS, MOST_DOTS_OVER_A_MAP, dots
from psdash.components.plots.hover import hover
from psdash.components.plots.layers import DECIDED, EXCEEDANCE, FIELDS, LAYERS, VALUE_COLOURS
from psdash.components.plots.style import BOKEH, log_ticks, plain, render, restyle
from psdash.components.theme import FONT, INK, MUTED
from psdash.core.analysis.figures.layers import is_wide
from psdash.core.analysis.maps import Maps
from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.posterior.component import ZERO

Limits = tuple[float, float]
LEAST_DECIDED_REACH = 0.3
ZERO_COLOUR = "#a9b1bc"


def sites_map(canvas: Canvas) -> hv.Overlay:
    """The sites, coloured by value, inside the boundary."""
    survey = canvas.survey
    land = hv.Polygons([polygon(part) for part in getattr(canvas.region, "geoms", [canvas.region])])
    sites = _sites(canvas, MOST_DOTS).opts(
        color="value",
        cmap=list(VALUE_COLOURS),
        **_colours_of_sites(survey),
        size=dot_size(survey),
        line_color="white" if survey.n_sites < 3000 else None,
        **colour_bar(survey.value_label),
        **BOKEH,
    )
    return _framed(
        canvas,
        [land.opts(fill_color="#eef1f5", line_color=None, **BOKEH), *closed_ground(canvas), _outline(canvas), sites],
    )


def _colours_of_sites(survey: Survey) -> dict[str, Any]:
    """Under a family that has zeros they are grey, and the colours are left to tell the finds apart."""
    values = survey.table["value"]
    finds = values[values > 0]
    if not (survey.has_link and len(finds) < len(values) and finds.nunique() > 1):
        return {"cnorm": _colour_scale(survey, values.min(), values.max())}
    ends = float(finds.min()), float(finds.max())
    return {"cnorm": _colour_scale(survey, *ends), "clim": ends, "clipping_colors": {"min": ZERO_COLOUR}}


def dot_size(survey: Survey) -> float:
    return 9 if survey.n_sites < 500 else 5 if survey.n_sites < 3000 else 4


def closed_ground(canvas: Canvas) -> list[hv.Polygons]:
    """The ground where no site could be put, as a grey layer."""
    if (closed := canvas.survey.covariates.no_sampling) is None:
        return []
    parts = [polygon(part) for part in shapely.get_parts(canvas.thinned(closed))]
    return [hv.Polygons(parts).opts(fill_color=MUTED, fill_alpha=0.45, line_color=None, **BOKEH)]


def layer_map(
    canvas: Canvas, maps: Maps, name: str, threshold: float | None, show_sites: bool, limits: Limits | None = None
) -> hv.Overlay:
    return surface_map(canvas, maps, name, layer_values(canvas, maps, name, threshold), show_sites, limits, threshold)


def layer_values(canvas: Canvas, maps: Maps, name: str, threshold: float | None) -> Array:
    if name == EXCEEDANCE:
        return maps.exceedance(threshold)
    if name == DECIDED:
        return maps.decided_by_correction(threshold)
    return maps.layers[name] * (canvas.units.factor("lambda_star") if name == "intensity" else 1)


def surface_map(
    canvas: Canvas,
    maps: Maps,
    name: str,
    values: Array,
    show_sites: bool,
    limits: Limits | None = None,
    threshold: float | None = None,
) -> hv.Overlay:
    """Any values on the cells of `maps`, in the style of the layer `name`."""
    style, raster = LAYERS[name], canvas.raster(maps, values)
    low, high = float(np.nanmin(raster)), float(np.nanmax(raster))
    reach = max(-low, high) or 1
    if name in FIELDS:  # on one scale, so that they can be seen to add up
        reach = max(float(np.abs(maps.layers[each]).max()) for each in FIELDS)
    if name == DECIDED:  # so that a slight disagreement never looks strong
        reach = max(reach if raster[np.isfinite(raster)].any() else 0, LEAST_DECIDED_REACH)
    about_zero = dict.fromkeys(("difference", DECIDED, *FIELDS), (-reach, reach))
    limits = limits or {EXCEEDANCE: (0, 1), ZERO: (0, 1), "intensity": (0, high), **about_zero}.get(name, (low, high))
    label = style.label.format(
        value=maps.survey.value_label,
        quantity=maps.survey.quantity,
        modelled=f"{maps.survey.transform or ''} {maps.survey.value_label}".lstrip(),
        threshold=maps.survey.with_units(f"{threshold or 0:g}"),
        intensity=canvas.units.intensity,
    )
    image = hv.Image(raster[::-1], bounds=canvas.region.bounds, vdims="value").opts(
        cmap=list(style.colours),
        clim=limits,
        cnorm=_colour_scale(maps.survey, *limits) if style.colours is VALUE_COLOURS else "linear",
        alpha=0.75 if canvas.tiles else 1,
        tools=[hover(canvas, style.title, "@image", "%.4g")],
        **colour_bar(label),
        **BOKEH,
    )
    look: dict[str, Any] = {"size": 5 if maps.survey.n_sites < 300 else 3, "color": "white", "line_color": INK}
    if maps.survey.n_sites > MOST_DOTS_OVER_A_MAP / 2:  # ringed dots would hide the map
        look = {"size": 2, "color": INK, "line_color": None, "alpha": 0.55}
    return _framed(canvas, [image, _outline(canvas), *([_sites(canvas).opts(**look, **BOKEH)] if show_sites else [])])


def bare_map(canvas: Canvas, under: Sequence[Any] = (), over: Sequence[Any] = ()) -> hv.Overlay:
    """The outline and the sites, to draw on."""
    size = 4 if canvas.survey.n_sites < 300 else 2.5 if canvas.survey.n_sites < 1000 else 1.5
    sites = _sites(canvas).opts(size=size, color=INK, line_color=None, **BOKEH)
    return _framed(canvas, [*under, _outline(canvas), sites, *over])


def dots_map(canvas: Canvas, points: hv.Points) -> hv.Overlay:
    return _framed(canvas, [_outline(canvas), points])


def linked_ranges() -> tuple[DataRange1d, DataRange1d]:
    """An x and a y range. Maps that `render_map` gives the same pair zoom together."""
    return DataRange1d(range_padding=0.04), DataRange1d(range_padding=0.04)


def render_map(overlay: hv.Overlay, ranges: tuple[Any, Any] | None = None) -> Any:
    """A map as a Bokeh figure. Figures that share `ranges` zoom together."""
    figure = render(overlay)
    if ranges:
        figure.x_range, figure.y_range = ranges
    return figure


def _colour_scale(survey: Survey, low: float, high: float) -> str:
    """The kind of colour scale for a map.

    On a linear one, a few peaks of a skewed quantity would leave the rest one colour.
    """
    return "log" if is_wide(survey, low, high) else "linear"


def polygon(part: Any) -> dict[str, Any]:
    x, y = np.array(part.exterior.coords).T
    return {"x": x, "y": y, "holes": [[np.array(ring.coords) for ring in part.interiors]]}


def _sites(canvas: Canvas, most: int = MOST_DOTS_OVER_A_MAP) -> hv.Points:
    table, marker = canvas.survey.table, "circle"
    shown = table[["x", "y", "value"]]
    if "designed" in table:
        shown, marker = shown.assign(marker=np.where(table["designed"], "square", "circle")), "marker"
    return dots(canvas, shown, most).opts(marker=marker, tools=[hover(canvas, "Measured", "@value", "%.6g")], **BOKEH)


def _outline(canvas: Canvas) -> hv.Path:
    return hv.Path([canvas.outline]).opts(color=MUTED, line_width=1, **BOKEH)


def colour_bar(label: str) -> dict[str, Any]:
    return {"colorbar": True, "colorbar_position": "bottom", "clabel": plain(label)}


def _framed(canvas: Canvas, elements: list[Any]) -> hv.Overlay:
    unit = f" ({canvas.units.length})" if canvas.units.length else ""
    labels = ("longitude", "latitude") if canvas.tiles else (f"x{unit}", f"y{unit}")
    background = [hv.element.tiles.CartoLight()] if canvas.tiles else []
    zoom = WheelZoomTool(zoom_on_axis=False)
    free = {"apply_ranges": False, "default_tools": [], **BOKEH}
    return hv.Overlay([element.opts(**free) for element in (*background, *elements)]).opts(
        responsive=True,
        xlabel=labels[0],
        ylabel=labels[1],
        show_legend=False,
        toolbar="right",
        hooks=[partial(_finish, zoom)],
        **free,
    )


def _finish(zoom: WheelZoomTool, plot: Any, element: Any) -> None:
    figure = plot.state
    restyle(figure)
    # HoloViews fixes the aspect only for a figure of fixed size. Bokeh keeps it at any size, given automatic ranges.
    figure.output_backend = "canvas"
    figure.update(match_aspect=True, min_border_left=58, x_range=DataRange1d(), y_range=DataRange1d())
    figure.add_tools("pan", zoom, BoxZoomTool(match_aspect=True), "reset", "save")
    figure.toolbar.active_scroll = zoom
    for formatter in figure.select({"type": BasicTickFormatter}):
        formatter.use_scientific = False
    for tool in figure.select(HoverTool):
        tool.visible = False
    for bar in figure.select(ColorBar):
        restyle_colour_bar(bar)


def restyle_colour_bar(bar: ColorBar) -> None:
    bar.update(height=10, padding=4, bar_line_color=None, major_tick_line_color=None, major_label_text_font=FONT)
    if isinstance(bar.color_mapper, LogColorMapper):
        ticks = log_ticks(bar.color_mapper.low, bar.color_mapper.high)
        bar.update(ticker=FixedTicker(ticks=ticks), formatter=PrintfTickFormatter(format="%g"))
    bar.update(title_text_font=FONT, title_text_font_style="normal", title_text_font_size="12px")

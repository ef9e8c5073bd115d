"""Maps of the sites and of a fit's layers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from bokeh.models import HoverTool

from psdash.components.plots.canvas import Canvas
from psdash.components.plots.charts import ColourScale, Kind, MapChart, Mark, stroked
from psdash.components.plots.dots import MOST_DOTS, MOST_DOTS_OVER_A_MAP, dots
from psdash.components.plots.hover import hover
from psdash.components.plots.layers import DECIDED, EXCEEDANCE, FIELDS, LAYERS, VALUE_COLOURS
from psdash.components.theme import INK, MUTED
from psdash.core.analysis.answers.question import side_of
from psdash.core.analysis.figures.layers import is_wide
from psdash.core.analysis.maps import Maps
from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.posterior.component import ZERO

Limits = tuple[float, float]
LEAST_DECIDED_REACH = 0.3
MOST_RINGS = 300
ZERO_COLOUR = "#a9b1bc"


class Threshold(NamedTuple):
    """A limit, and whether the concern is ground at or below it."""

    limit: float | None
    below: bool = False


def sites_map(canvas: Canvas) -> MapChart:
    """The sites, coloured by value, inside the boundary."""
    survey = canvas.survey
    land = areas(canvas.region, fill_color="#eef1f5", fill_alpha=0.35 if canvas.tiles else 1, line_color=None)
    look = {"size": dot_size(survey), "line_color": "white" if survey.n_sites < 3000 else None}
    sites = _sites(canvas, look, MOST_DOTS, scale=_colours_of_sites(survey))
    return MapChart(canvas, [land, *closed_ground(canvas), outline(canvas), *_unused_sites(canvas), sites])


def _unused_sites(canvas: Canvas) -> list[Mark]:
    """The sites that were left out, in grey. One that is far off would only shrink the map."""
    survey = canvas.survey
    near = survey.region.envelope.buffer(survey.region.envelope.length / 8)
    if not len(places := survey.unused_places[shapely.contains_xy(near, *survey.unused_places.T)][:MOST_DOTS]):
        return []
    look = {"marker": "x", "size": dot_size(survey), "line_color": ZERO_COLOUR, "line_width": 2}
    columns = dict(zip("xy", canvas.place(places).T.copy(), strict=True))
    return [Mark(Kind.POINTS, columns, look, HoverTool(tooltips="Left out"))]


def _colours_of_sites(survey: Survey) -> ColourScale:
    """Under a family that has zeros they are grey, and the colours are left to tell the finds apart."""
    values = survey.table["value"]
    finds = values[values > 0]
    has_zeros = survey.has_link and len(finds) < len(values) and finds.nunique() > 1
    coloured = finds if has_zeros else values
    low, high = float(coloured.min()), float(coloured.max())
    is_log, below = is_wide(survey, low, high), ZERO_COLOUR if has_zeros else None
    return ColourScale("value", VALUE_COLOURS, low, high, survey.value_label, is_log, below)


def dot_size(survey: Survey) -> float:
    return 9 if survey.n_sites < 500 else 5 if survey.n_sites < 3000 else 4


def areas(polygons: Any, **look: Any) -> Mark:
    return Mark(Kind.AREAS, {"polygons": list(shapely.get_parts(polygons))}, look)


def closed_ground(canvas: Canvas) -> list[Mark]:
    """The ground where no site could be put, as a grey layer."""
    if (closed := canvas.survey.covariates.no_sampling) is None:
        return []
    return [areas(canvas.thinned(closed), fill_color=MUTED, fill_alpha=0.45, line_color=None)]


def image(canvas: Canvas, raster: Array, scale: ColourScale, **options: Any) -> Mark:
    """A raster on the canvas's pixels. `options` are the mark's."""
    return Mark(Kind.IMAGE, {scale.column: raster}, scale=scale, bounds=canvas.region.bounds, **options)


def layer_map(
    canvas: Canvas, maps: Maps, name: str, threshold: Threshold | None, show_sites: bool, limits: Limits | None = None
) -> MapChart:
    return surface_map(canvas, maps, name, layer_values(canvas, maps, name, threshold), show_sites, limits, threshold)


def layer_values(canvas: Canvas, maps: Maps, name: str, threshold: Threshold | None) -> Array:
    if name == EXCEEDANCE:
        return maps.chance_beyond(*threshold or Threshold(None))
    if name == DECIDED:
        return maps.decided_by_correction(*threshold or Threshold(None))
    return maps.layers[name] * (canvas.units.factor("lambda_star") if name == "intensity" else 1)


def surface_map(
    canvas: Canvas,
    maps: Maps,
    name: str,
    values: Array,
    show_sites: bool,
    limits: Limits | None = None,
    threshold: Threshold | None = None,
) -> MapChart:
    """Any values on the cells of `maps`, in the style of the layer `name`. The image is the first mark."""
    style, raster = LAYERS[name], canvas.raster(maps, values)
    low, high = limits or _limits(maps, name, raster)
    label = style.label.format(
        value=maps.survey.value_label,
        quantity=maps.survey.quantity,
        modelled=f"{maps.survey.transform or ''} {maps.survey.value_label}".lstrip(),
        beyond=beyond_text(maps.survey, threshold),
        intensity=canvas.units.intensity,
    )
    # On a linear scale, a few peaks of a skewed quantity would leave the rest one colour.
    is_log = style.colours is VALUE_COLOURS and is_wide(maps.survey, low, high)
    surface = image(
        canvas,
        raster,
        ColourScale("value", style.colours, low, high, label, is_log),
        look={"global_alpha": 0.75 if canvas.tiles else 1},
        hover=hover(canvas, style.title, "@image", "%.4g"),
    )
    return MapChart(canvas, [surface, outline(canvas), *([sites_over_a_map(canvas)] if show_sites else [])])


def beyond_text(survey: Survey, threshold: Threshold | None) -> str:
    limit, below = threshold or Threshold(None)
    return f"{side_of(below)} {survey.with_units(f'{limit or 0:g}')}"


def sites_over_a_map(canvas: Canvas) -> Mark:
    """Small and see-through, since the smallest patches of a map lie right under the sites."""
    look: dict[str, Any] = {"size": 4, "line_color": INK, "line_width": 0.6, "fill_color": "white", "fill_alpha": 0.3}
    if canvas.survey.n_sites > MOST_RINGS:
        look = {"size": 2, "fill_color": INK, "line_color": None, "fill_alpha": 0.55}
    return _sites(canvas, look)


def _limits(maps: Maps, name: str, raster: Array) -> Limits:
    low, high = float(np.nanmin(raster)), float(np.nanmax(raster))
    reach = max(-low, high) or 1
    if name in FIELDS:  # on one scale, so that they can be seen to add up
        reach = max(float(np.abs(maps.layers[each]).max()) for each in FIELDS)
    if name == DECIDED:  # so that a slight disagreement never looks strong
        reach = max(reach if raster[np.isfinite(raster)].any() else 0, LEAST_DECIDED_REACH)
    about_zero = dict.fromkeys(("difference", DECIDED, *FIELDS), (-reach, reach))
    return {EXCEEDANCE: (0, 1), ZERO: (0, 1), "intensity": (0, high), **about_zero}.get(name, (low, high))


def bare_map(canvas: Canvas, under: Sequence[Mark] = (), over: Sequence[Mark] = ()) -> MapChart:
    """The outline and the sites, to draw on."""
    size = 4 if canvas.survey.n_sites < 300 else 2.5 if canvas.survey.n_sites < 1000 else 1.5
    sites = _sites(canvas, {"size": size, "fill_color": INK, "line_color": None})
    return MapChart(canvas, [*under, outline(canvas), sites, *over])


def _sites(canvas: Canvas, look: dict[str, Any], most: int = MOST_DOTS_OVER_A_MAP, **options: Any) -> Mark:
    table = canvas.survey.table
    shown = table[["x", "y", "value"]]
    if "designed" in table:
        shown, look = shown.assign(marker=np.where(table["designed"], "square", "circle")), look | {"marker": "marker"}
    return dots(canvas, shown, most, look=look, hover=hover(canvas, "Measured", "@value", "%.6g"), **options)


def outline(canvas: Canvas) -> Mark:
    return Mark(Kind.PATH, dict(zip("xy", canvas.outline.T.copy(), strict=True)), stroked(MUTED, 1))

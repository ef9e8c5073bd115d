"""The map that goes with an answer, to zoom and hover over. It shows what the report prints."""

import colorcet
import numpy as np

from psdash.components.plots.canvas import Canvas
from psdash.components.plots.charts import ColourScale, MapChart
from psdash.components.plots.hover import hover
from psdash.components.plots.layers import VALUE_COLOURS
from psdash.components.plots.maps import image, outline, sites_over_a_map
from psdash.core.analysis.figures.layers import PrintLayer
from psdash.core.analysis.maps import interpolate
from psdash.core.arrays import Array
from psdash.core.data.geometry.containment import holds


def answer_map(layer: PrintLayer) -> MapChart:
    canvas = Canvas(layer.survey, is_live=True)
    values = interpolate(layer.image, layer.x, layer.y, canvas.pixel_places)
    if layer.region is not layer.survey.region:
        values[~holds(layer.region, canvas.pixel_places)] = np.nan
    title = "Chance (%)" if layer.classes else layer.key
    raster = canvas.pixels.spread(values).astype(np.float32)
    surface = image(canvas, raster, _scale(layer, values), hover=hover(canvas, title, "@image", "%.3g"))
    return MapChart(canvas, [surface, outline(canvas), sites_over_a_map(canvas)])


def _scale(layer: PrintLayer, values: Array) -> ColourScale:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if layer.classes:  # of a chance in percent, with a colour for each percent
        ends = np.array([0, *layer.breaks, 100], int)
        names = dict(
            zip(((ends[:-1] + ends[1:]) // 2).tolist(), (each.split()[0] for each in layer.classes), strict=True)
        )
        return ColourScale("value", np.repeat(layer.colours, np.diff(ends)).tolist(), 0, 100, layer.key, names=names)
    if layer.scale in ("about zero", "percent change"):
        reach = min(max(-low, high) or 1.0, 100 if layer.scale == "percent change" else np.inf)
        return ColourScale("value", colorcet.CET_D1A, -reach, reach, layer.key)
    return ColourScale("value", VALUE_COLOURS, low, high, layer.key, layer.scale == "log")

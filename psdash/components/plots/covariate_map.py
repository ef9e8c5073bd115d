"""A covariate's layer, under the sites."""

import colorcet
import numpy as np
from bokeh.models import CustomJSHover, HoverTool

from psdash.components.plots.canvas import Canvas
from psdash.components.plots.charts import ColourScale, MapChart
from psdash.components.plots.maps import bare_map, closed_ground, image
from psdash.core.data.covariates.surface import Surface


def covariate_map(canvas: Canvas, name: str, layer: Surface) -> MapChart:
    raster = canvas.pixels.spread(layer.numbers_at(canvas.pixel_places)).astype(np.float32)
    if labels := sorted(layer.labels):
        ranks = np.array([labels.index(label) for label in layer.labels])
        raster = np.where(np.isnan(raster), np.nan, ranks[np.nan_to_num(raster).astype(int)]).astype(np.float32)
        colours = [colorcet.glasbey_light[number % 256] for number in range(len(labels))]
        scale = ColourScale("value", colours, -0.5, len(labels) - 0.5, name, names=dict(enumerate(labels)))
        named = CustomJSHover(args={"labels": labels}, code="return labels[value] ?? ''")
        hover = HoverTool(tooltips=[("Category", "@image{label}")], formatters={"@image": named})
    else:
        scale = ColourScale("value", colorcet.CET_L18, float(np.nanmin(raster)), float(np.nanmax(raster)), name)
        hover = HoverTool(tooltips=[("Layer", "@image{%.4g}")], formatters={"@image": "printf"})
    return bare_map(canvas, [image(canvas, raster, scale, hover=hover), *closed_ground(canvas)])

"""A covariate's layer, under the sites."""

import colorcet
import holoviews as hv
import numpy as np
from bokeh.models import CustomJSHover, FixedTicker, HoverTool

from psdash.components.plots.canvas import Canvas
from psdash.components.plots.maps import bare_map, closed_ground, colour_bar
from psdash.components.plots.style import BOKEH, plain
from psdash.core.data.covariates.surface import Surface


def covariate_map(canvas: Canvas, name: str, layer: Surface) -> hv.Overlay:
    raster = canvas.pixels.spread(layer.numbers_at(canvas.pixel_places)).astype(np.float32)
    look = {"cmap": list(colorcet.CET_L18), **colour_bar(name)}
    hover = HoverTool(tooltips=[("Layer", "@image{%.4g}")], formatters={"@image": "printf"})
    if labels := sorted(layer.labels):
        ranks = np.array([labels.index(label) for label in layer.labels])
        raster = np.where(np.isnan(raster), np.nan, ranks[np.nan_to_num(raster).astype(int)]).astype(np.float32)
        names = {number: plain(label) for number, label in enumerate(labels)}
        bar = {"ticker": FixedTicker(ticks=list(names)), "major_label_overrides": names}
        colours = [colorcet.glasbey_light[number % 256] for number in names]
        look |= {"cmap": colours, "clim": (-0.5, len(labels) - 0.5), "colorbar_opts": bar}
        named = CustomJSHover(args={"labels": labels}, code="return labels[value] ?? ''")
        hover = HoverTool(tooltips=[("Category", "@image{label}")], formatters={"@image": named})
    image = hv.Image(raster[::-1], bounds=canvas.region.bounds, vdims="value").opts(tools=[hover], **look, **BOKEH)
    return bare_map(canvas, [image, *closed_ground(canvas)])

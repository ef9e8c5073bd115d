"""The utility surface with the old and the new sites."""

from collections.abc import Callable
from typing import Any

import colorcet
import numpy as np
import shapely
from bokeh import models
from bokeh.events import Tap
from bokeh.models import ColorBar, ColumnDataSource, HoverTool, LinearColorMapper

from psdash.components.plots.as_bokeh import ALWAYS, polygon_columns, render_map
from psdash.components.plots.canvas import Canvas
from psdash.components.plots.charts import ColourScale, Kind, MapChart, Mark, filled
from psdash.components.plots.maps import areas, bare_map, image
from psdash.components.plots.style import restyle_colour_bar
from psdash.components.theme import ACCENT, INK, MUTED, SERIES_COLOURS
from psdash.core.analysis.design.paired_planner import DesignPair
from psdash.core.analysis.design.result import Design
from psdash.core.arrays import Array
from psdash.core.data.survey import Survey

COLOURS = list(colorcet.CET_L12)
MOST_CANDIDATES_DRAWN = 5000
# A click within this share of the view's width of a numbered site is a click on it.
REACH = 0.028
DISC: dict[str, Any] = {"size": 19, "fill_color": "fill", "line_color": INK}
RANK: dict[str, Any] = {"text_color": "ink", "text_font_size": "11px", "text_font_style": "bold"}
COLUMNS = {
    "utility": ("image",),
    "excluded": ("xs", "ys"),
    "candidates": ("x", "y"),
    "kriging sites": ("x", "y"),
    "new sites": ("x", "y", "rank", "gain", "fill", "ink"),
}


def design_map(canvas: Canvas, design: Design) -> MapChart:
    raster = _surface(canvas, design)
    scale = ColourScale("gain", COLOURS, 0, _highest(raster), _label(design))
    under = [image(canvas, raster, scale, hover=_hover_gain())]
    if parts := _excluded_parts(canvas, design.excluded):
        under.append(areas(parts, fill_color="white", fill_alpha=0.7, line_color=MUTED))
    sites, hover = _new_sites(canvas, design), HoverTool(tooltips="Site @rank: @gain")
    dots = Mark(Kind.POINTS, sites, DISC, hover)
    ranks = Mark(Kind.LABELS, sites, RANK)
    return bare_map(canvas, under, [dots, ranks])


class DesignMap:
    """The Design tab's map of gains and sites. It is made once and then fed data, so that its zoom stays."""

    def __init__(self, survey: Survey, on_click: Callable[[Array], None]) -> None:
        """`on_click` gets a place in the survey's coordinates."""
        self.canvas, self._on_click = Canvas(survey, is_live=True), on_click
        self.sources = {name: ColumnDataSource(name=name) for name in COLUMNS}
        self.figure = render_map(bare_map(self.canvas))
        self.colours = LinearColorMapper(palette=COLOURS, low=0, high=1, nan_color=(0, 0, 0, 0))
        self.bar = ColorBar(color_mapper=self.colours, orientation="horizontal", title=" ")
        restyle_colour_bar(self.bar)
        self.figure.add_layout(self.bar, "below")
        self.clear()
        self._draw(self.figure, self.sources)
        self.figure.on_event(Tap, self._tapped)

    def _draw(self, plot: Any, sources: dict[str, Any]) -> None:
        west, south, east, north = self.canvas.region.bounds
        frame = {"x": west, "y": south, "dw": east - west, "dh": north - south}
        layer = models.Image(image="image", color_mapper=self.colours, **frame)
        surface = plot.add_glyph(sources["utility"], layer, level="image")
        hatch = {"hatch_pattern": "/", "hatch_color": MUTED, "hatch_alpha": 0.5, "hatch_scale": 12, "line_color": MUTED}
        veil = models.MultiPolygons(xs="xs", ys="ys", fill_color="white", fill_alpha=0.6, **hatch)
        plot.add_glyph(sources["excluded"], veil)
        plot.add_glyph(sources["candidates"], models.Scatter(marker="cross", size=6, **filled(INK, 0.6)))
        theirs = models.Scatter(marker="diamond", size=22, fill_color=SERIES_COLOURS[1], line_color="white")
        plot.add_glyph(sources["kriging sites"], theirs)
        ours = plot.add_glyph(sources["new sites"], models.Scatter(**DISC))
        plot.add_glyph(sources["new sites"], models.Text(text="rank", **ALWAYS[Kind.LABELS], **RANK))
        plot.add_tools(_hover_gain(renderers=[surface], visible=False))
        plot.add_tools(HoverTool(renderers=[ours], visible=False, attachment="above", tooltips="Site @rank: @gain"))

    def clear(self) -> None:
        self._clickable, self.bar.visible = np.empty((0, 2)), False
        for name, columns in COLUMNS.items():
            self.sources[name].data = {column: [] for column in columns}

    def show(self, proposal: DesignPair, pinned: int) -> None:
        """The last `pinned` of the decided sites can be clicked, as the proposed ones can."""
        design, sites = proposal.design, proposal.design.sites
        raster = _surface(self.canvas, design)
        self.sources["utility"].data = {"image": [raster]}
        self.colours.high, self.bar.title = _highest(raster), _label(design)
        self.bar.visible = True
        self.sources["excluded"].data = polygon_columns(_excluded_parts(self.canvas, design.excluded))
        listed = np.empty((0, 2)) if design.candidates is None else design.candidates
        self.sources["candidates"].data = _points(self.canvas, listed[:: 1 + len(listed) // MOST_CANDIDATES_DRAWN])
        places, decided = sites[["x", "y"]].to_numpy(), int(sites["decided"].sum())
        theirs = proposal.kriged.sites[["x", "y"]].to_numpy()[decided:] if proposal.kriged else places[:0]
        self.sources["kriging sites"].data = _points(self.canvas, theirs)
        self.sources["new sites"].data = _new_sites(self.canvas, design)
        self._clickable = places[decided - pinned :]

    def _tapped(self, event: Any) -> None:
        canvas, view, clicked = self.canvas, self.figure.x_range, np.array([[event.x, event.y]])
        gaps = np.linalg.norm((canvas.place(self._clickable) - clicked) / [1, canvas.aspect], axis=1)
        is_on_a_site = (gaps < REACH * (view.end - view.start)).any()
        self._on_click(self._clickable[gaps.argmin()] if is_on_a_site else canvas.on_the_plane(clicked)[0])


def _surface(canvas: Canvas, design: Design) -> Array:
    return canvas.raster_of(design.surface * design.display_factor, design.area)


def _highest(raster: Array) -> float:
    return max(float(np.nanmax(raster, initial=0)), 1e-12)


def _hover_gain(**options: Any) -> HoverTool:
    return HoverTool(
        tooltips=[("Here", "@image{%.3g}")], formatters={"@image": "printf"}, attachment="below", **options
    )


def _points(canvas: Canvas, places: Array) -> dict[str, Any]:
    return dict(zip("xy", canvas.place(places).T.copy(), strict=True))


def _new_sites(canvas: Canvas, design: Design) -> dict[str, Any]:
    sites = design.sites
    return _points(canvas, sites[["x", "y"]].to_numpy()) | {
        "rank": [str(rank) for rank in sites.index],
        "gain": [design.gain_text(gain) for gain in sites["gain"]],
        "fill": [ACCENT if each else "white" for each in sites["decided"]],
        "ink": ["white" if each else INK for each in sites["decided"]],
    }


def _excluded_parts(canvas: Canvas, area: shapely.Geometry | None) -> list[shapely.Polygon]:
    """Cut to the region, or a wide exclusion would widen the view."""
    parts = [] if area is None else shapely.get_parts(shapely.make_valid(canvas.thinned(area)) & canvas.region)
    return [part for part in parts if part.area]


def _label(design: Design) -> str:
    further = bool(design.sites["decided"].any())
    if design.before:
        return f"gain from one {'more ' if further else ''}site (%)"
    side = "below" if design.below else "above"
    threshold = design.fit.survey.with_units(f"{design.threshold:g}")
    return f"probability of lying {side} {threshold}{', less overlaps' if further else ''}"

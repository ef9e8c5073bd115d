"""The utility surface with the old and the new sites."""

from collections.abc import Callable
from typing import Any

import colorcet
import holoviews as hv
import numpy as np
import shapely
from bokeh.events import Tap
from bokeh.models import ColorBar, ColumnDataSource, HoverTool, LinearColorMapper

from psdash.components.plots.canvas import Canvas
from psdash.components.plots.maps import bare_map, colour_bar, polygon, render_map, restyle_colour_bar
from psdash.components.plots.style import BOKEH
from psdash.components.theme import ACCENT, FONT, INK, MUTED, SERIES_COLOURS
from psdash.core.analysis.design.paired_planner import DesignPair
from psdash.core.analysis.design.result import Design
from psdash.core.arrays import Array
from psdash.core.data.survey import Survey

COLOURS = list(colorcet.CET_L12)
MOST_CANDIDATES_DRAWN = 5000
# A click within this share of the view's width of a numbered site is a click on it.
REACH = 0.028
COLUMNS = {
    "utility": ("image",),
    "excluded": ("xs", "ys"),
    "candidates": ("x", "y"),
    "kriging sites": ("x", "y"),
    "new sites": ("x", "y", "rank", "gain", "fill", "ink"),
}


def design_map(canvas: Canvas, design: Design) -> hv.Overlay:
    raster = _surface(canvas, design)
    surface = hv.Image(raster[::-1], bounds=canvas.region.bounds, vdims="gain").opts(
        cmap=COLOURS, clim=(0, _highest(raster)), tools=[_hover_gain()], **colour_bar(_label(design)), **BOKEH
    )
    parts = _excluded_parts(canvas, design.excluded)
    veil = hv.Polygons([polygon(part) for part in parts]).opts(
        fill_color="white", fill_alpha=0.7, line_color=MUTED, **BOKEH
    )
    sites = _new_sites(canvas, design)
    hover = HoverTool(tooltips="Site @rank: @gain")
    dots = hv.Points(sites, vdims=["rank", "gain", "fill"]).opts(
        size=19, fill_color="fill", line_color=INK, tools=[hover], **BOKEH
    )
    ranks = hv.Labels(sites, vdims=["rank", "ink"]).opts(
        text_color="ink", text_font_size="11px", text_font_style="bold", **BOKEH
    )
    return bare_map(canvas, [surface, veil] if parts else [surface], [dots, ranks])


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
        surface = plot.image("image", **frame, source=sources["utility"], color_mapper=self.colours, level="image")
        hatch = {"hatch_pattern": "/", "hatch_color": MUTED, "hatch_alpha": 0.5, "hatch_scale": 12, "line_color": MUTED}
        plot.multi_polygons("xs", "ys", source=sources["excluded"], fill_color="white", fill_alpha=0.6, **hatch)
        plot.scatter("x", "y", source=sources["candidates"], marker="cross", size=6, color=INK, alpha=0.6)
        theirs = {"marker": "diamond", "size": 22, "fill_color": SERIES_COLOURS[1], "line_color": "white"}
        plot.scatter("x", "y", source=sources["kriging sites"], **theirs)
        ours = plot.scatter("x", "y", source=sources["new sites"], size=19, fill_color="fill", line_color=INK)
        font = {"text_font": {"value": FONT}, "text_font_size": "11px", "text_font_style": "bold", "text_color": "ink"}
        plot.text("x", "y", "rank", source=sources["new sites"], text_align="center", text_baseline="middle", **font)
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
        self.sources["excluded"].data = self._polygons(design.excluded)
        listed = np.empty((0, 2)) if design.candidates is None else design.candidates
        self.sources["candidates"].data = _points(self.canvas, listed[:: 1 + len(listed) // MOST_CANDIDATES_DRAWN])
        places, decided = sites[["x", "y"]].to_numpy(), int(sites["decided"].sum())
        theirs = proposal.kriged.sites[["x", "y"]].to_numpy()[decided:] if proposal.kriged else places[:0]
        self.sources["kriging sites"].data = _points(self.canvas, theirs)
        self.sources["new sites"].data = _new_sites(self.canvas, design)
        self._clickable = places[decided - pinned :]

    def _polygons(self, area: shapely.Geometry | None) -> dict[str, Any]:
        parts = _excluded_parts(self.canvas, area)
        rings = [[shapely.get_coordinates(ring) for ring in shapely.get_rings(part)] for part in parts]
        return {
            name: [[[ring[:, axis].tolist() for ring in part]] for part in rings]
            for axis, name in enumerate(("xs", "ys"))
        }

    def _tapped(self, event: Any) -> None:
        factor, view = self.canvas.units.length_factor, self.figure.x_range
        place, width = np.array([event.x, event.y]) / factor, (view.end - view.start) / factor
        gaps = np.linalg.norm(self._clickable - place, axis=1)
        self._on_click(self._clickable[gaps.argmin()] if (gaps < REACH * width).any() else place)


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

"""The utility surface with the old and the new sites. It is made once and then fed data, so that its zoom stays."""

from collections.abc import Callable
from typing import Any

import colorcet
import numpy as np
import shapely
from bokeh.events import Tap
from bokeh.models import ColorBar, ColumnDataSource, HoverTool, LinearColorMapper

from psdash.components.plots.canvas import Canvas
from psdash.components.plots.maps import bare_map, render_map, restyle_colour_bar
from psdash.components.theme import ACCENT, FONT, INK, MUTED, SERIES_COLOURS
from psdash.core.analysis.design.desk import Proposal
from psdash.core.analysis.design.result import Design
from psdash.core.arrays import Array
from psdash.core.data.survey import Survey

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


class DesignMap:
    def __init__(self, survey: Survey, on_click: Callable[[Array], None]) -> None:
        """`on_click` gets a place in the survey's coordinates."""
        self.canvas, self._on_click = Canvas(survey), on_click
        self.sources = {name: ColumnDataSource(name=name) for name in COLUMNS}
        self.figure = render_map(bare_map(self.canvas))
        self.colours = LinearColorMapper(palette=list(colorcet.CET_L12), low=0, high=1, nan_color=(0, 0, 0, 0))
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
        gain = {"tooltips": [("Here", "@image{%.3g}")], "formatters": {"@image": "printf"}}
        plot.add_tools(HoverTool(renderers=[surface], visible=False, attachment="below", **gain))
        plot.add_tools(HoverTool(renderers=[ours], visible=False, attachment="above", tooltips="Site @rank: @gain"))

    def clear(self) -> None:
        self._clickable, self.bar.visible = np.empty((0, 2)), False
        for name, columns in COLUMNS.items():
            self.sources[name].data = {column: [] for column in columns}

    def show(self, proposal: Proposal, pinned: int) -> None:
        """The last `pinned` of the decided sites can be clicked, as the proposed ones can."""
        design, sites = proposal.design, proposal.design.sites
        raster = self.canvas.raster_of(design.surface * (100 / design.before if design.before else 1), design.area)
        self.sources["utility"].data = {"image": [raster]}
        self.colours.high, self.bar.title = max(float(np.nanmax(raster, initial=0)), 1e-12), _label(design)
        self.bar.visible = True
        self.sources["excluded"].data = self._polygons(design.excluded)
        listed = np.empty((0, 2)) if design.candidates is None else design.candidates
        self.sources["candidates"].data = self._points(listed[:: 1 + len(listed) // MOST_CANDIDATES_DRAWN])
        places, decided = sites[["x", "y"]].to_numpy(), int(sites["decided"].sum())
        theirs = proposal.kriged.sites[["x", "y"]].to_numpy()[decided:] if proposal.kriged else places[:0]
        self.sources["kriging sites"].data = self._points(theirs)
        self.sources["new sites"].data = self._points(places) | {
            "rank": [str(rank) for rank in sites.index],
            "gain": [design.gain_text(gain) for gain in sites["gain"]],
            "fill": [ACCENT if each else "white" for each in sites["decided"]],
            "ink": ["white" if each else INK for each in sites["decided"]],
        }
        self._clickable = places[decided - pinned :]

    def _points(self, places: Array) -> dict[str, Any]:
        return dict(zip("xy", self.canvas.place(places).T.copy(), strict=True))

    def _polygons(self, area: shapely.Geometry | None) -> dict[str, Any]:
        """Cut to the region, or a wide exclusion would widen the view."""
        if area is None:
            return {"xs": [], "ys": []}
        parts = shapely.get_parts(shapely.make_valid(self.canvas.thinned(area)) & self.canvas.region)
        rings = [[shapely.get_coordinates(ring) for ring in shapely.get_rings(part)] for part in parts if part.area]
        return {
            name: [[[ring[:, axis].tolist() for ring in part]] for part in rings]
            for axis, name in enumerate(("xs", "ys"))
        }

    def _tapped(self, event: Any) -> None:
        factor, view = self.canvas.units.length_factor, self.figure.x_range
        place, width = np.array([event.x, event.y]) / factor, (view.end - view.start) / factor
        gaps = np.linalg.norm(self._clickable - place, axis=1)
        self._on_click(self._clickable[gaps.argmin()] if (gaps < REACH * width).any() else place)


def _label(design: Design) -> str:
    further = bool(design.sites["decided"].any())
    if design.before:
        return f"gain from one {'more ' * further}site (%)"
    side = "below" if design.below else "above"
    return f"probability of lying {side} {design.threshold:g}{', less overlaps' * further}"

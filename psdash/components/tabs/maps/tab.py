"""The Maps tab: any two layers side by side, with one zoom."""

from typing import Any

import panel as pn
import param

from psdash.components.plots.as_bokeh import linked_ranges, render_map, replace_image
from psdash.components.plots.canvas import Canvas
from psdash.components.plots.dots import MOST_DOTS_OVER_A_MAP
from psdash.components.plots.layers import LAYERS, NUGGET, OF_A_THRESHOLD, available_layers
from psdash.components.plots.maps import Threshold, layer_map
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import job_heading, why_no_outcome
from psdash.components.tabs.maps.detail import MapDetail
from psdash.components.tabs.maps.place import PlaceFinder
from psdash.components.theme import alert, control, empty_state, in_one_message, reveal, row, switch, tag, text_pane
from psdash.components.widgets.background import background_switch
from psdash.components.widgets.limit_box import LimitBox
from psdash.core.analysis.maps import Maps
from psdash.core.analysis.outcome import Outcome
from psdash.core.errors import InputError


class _Side:
    """One of the two maps, with its own choice of layer."""

    def __init__(self, store: Store, label: str, preferred: list[str]) -> None:
        self.preferred = preferred
        self.layer = control(pn.widgets.Select, label=label, description="The layer to draw. Both maps zoom together.")
        self.limit = LimitBox(store, is_needed=True, width=104, height=52, sizing_mode="fixed")
        self.limit.side.width, self.limit.view.sizing_mode = 78, None
        self.caption, self.plot = text_pane(min_height=36), pn.Column(sizing_mode="stretch_both")
        reveal(self.limit.view, False)
        parts = (row(self.layer, self.limit.view), self.caption, self.plot)
        self.layout = pn.Column(*parts, sizing_mode="stretch_both", styles={"min-width": "0"})
        self.figure: Any = None
        self._ground: tuple[Canvas, bool] | None = None

    def offer(self, maps: Maps) -> None:
        names = available_layers(maps)
        chosen = next(name for name in (self.layer.value, *self.preferred) if name in names)
        self.layer.param.update(options={LAYERS[name].title: name for name in names}, value=chosen)

    def draw(self, maps: Maps, canvas: Canvas, sites: bool, ranges: tuple[Any, Any], limit: Threshold) -> bool:
        """Whether a new figure was made. While the ground and the sites are the same, only the image is replaced."""
        reveal(self.limit.view, self.layer.value in OF_A_THRESHOLD)
        self.caption.object = tag("p", LAYERS[self.layer.value].caption, css="hint")
        try:
            chart = layer_map(canvas, maps, self.layer.value, limit, sites)
        except InputError as error:
            self.figure, self.plot.objects = None, [text_pane(alert("This map cannot be drawn", str(error)))]
            return False
        if self.figure and self._ground == (canvas, sites):
            with in_one_message():
                replace_image(self.figure, chart.marks[0])
            return False
        self.figure, self._ground = render_map(chart, ranges), (canvas, sites)
        return True

    def show_figure(self) -> None:
        self.plot.objects = [pn.pane.Bokeh(self.figure, sizing_mode="stretch_both", margin=0)]


class MapsTab(pn.viewable.Viewer):
    shown = param.Boolean(False, doc="Maps are drawn only when they can be seen.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.top = store, text_pane()
        self.sides = [_Side(store, "Left map", ["mean"]), _Side(store, "Right map", ["difference", "sd"])]
        self.sites, (self.tiles, self.no_tiles) = switch("Sites", 60, on=True), background_switch()
        self.body = row(*(side.layout for side in self.sides), gap=20, sizing_mode="stretch_both", min_height=380)
        self._detail = MapDetail(store)
        self.place = PlaceFinder(store)
        self._outcome: Outcome | None = None
        self._limit = Threshold(None)
        self._maps: Maps | None = None
        self._view: tuple[Canvas, tuple[Any, Any]] | None = None

        for side in self.sides:
            side.layer.param.watch(lambda event, side=side: self._draw([side]), "value")
        for widget in (self.sites, self.tiles):
            widget.param.watch(lambda event: self._draw(self.sides), "value")
        self.param.watch(lambda event: self._refresh(), "shown")
        store.fits.param.watch(lambda *events: self._refresh(), ["polled", "selected"])
        store.data.param.watch(lambda event: self._refresh(), "listed")
        self._refresh()

    def _refresh(self) -> None:
        job = self.store.fits.selected
        outcome = self.store.questions.outcome(job)
        maps = outcome.maps if outcome else None
        self.body.visible = maps is not None
        for view in (self.sites, self.place.view):
            reveal(view, maps is not None)
        reveal(self.tiles, maps is not None and maps.survey.is_on_the_globe)
        if outcome is None or maps is None:
            self.top.object = empty_state("No maps yet", why_no_outcome(job, "Each map"))
            return
        warning = "A check failed for this fit, so its maps may mislead. The Fit tab says why."
        remarks = [tag("div", warning, css="warning")] if outcome.verdict.warnings else []
        if not maps.noise:
            remarks.append(tag("p", NUGGET[False], css="hint"))
        if len(maps.survey.table) > MOST_DOTS_OVER_A_MAP:
            thinned = f"Dots are a random {MOST_DOTS_OVER_A_MAP:,} of the sites in view. Zoom in for more detail."
            remarks.append(tag("p", thinned, css="hint"))
        self.top.object = tag("div", job_heading(job), *remarks)
        if not self.shown:
            return
        limit, last_limit = self.store.questions.threshold(job), self._limit
        for side in self.sides:
            side.limit.show(job)
        self._limit = limit
        if outcome is not self._outcome:
            self._maps = None  # the widgets are about to change, and must not each redraw
            for side in self.sides:
                side.offer(maps)
            self._outcome, self._maps = outcome, maps
            self._draw(self.sides)
        elif limit != last_limit:
            self._draw([side for side in self.sides if side.layer.value in OF_A_THRESHOLD])

    def _draw(self, sides: list[_Side]) -> None:
        if self._maps is None:
            return
        survey = self._maps.survey
        canvas = Canvas(survey, tiles=bool(self.tiles.value) and survey.is_on_the_globe, is_live=True)
        if self._view is None or self._view[0] != canvas:
            self._view = canvas, linked_ranges()
        self.place.follow(self._outcome, self._view[0], self._limit)
        for side in sides:
            is_new = side.draw(self._maps, self._view[0], bool(self.sites.value), self._view[1], self._limit)
            if side.figure and (outcome := self._outcome):
                self._detail.follow(side, side.figure, outcome, self._view[0], side.layer.value, self._limit)
            if is_new:
                self.place.mark_on(side.figure)
                side.show_figure()

    def __panel__(self) -> pn.Column:
        top = row(self.top, self.sites, self.tiles)
        return pn.Column(
            top,
            self.no_tiles,
            self.body,
            self.place.view,
            sizing_mode="stretch_both",
            styles={"padding": "12px 20px 4px", "overflow-y": "auto"},
        )

"""The Maps tab: any two layers side by side, with one zoom."""

from typing import Any

import panel as pn
import param

from psdash.components.plots.canvas import Canvas
from psdash.components.plots.display_units import usual_threshold
from psdash.components.plots.dots import MOST_DOTS_OVER_A_MAP
from psdash.components.plots.layers import LAYERS, OF_A_THRESHOLD, available_layers
from psdash.components.plots.maps import layer_map, linked_ranges, render_map
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import job_heading, why_no_outcome
from psdash.components.tabs.maps.detail import MapDetail
from psdash.components.theme import alert, control, empty_state, reveal, row, switch, tag, text_pane
from psdash.components.widgets.numbers import NumberBox
from psdash.core.analysis.maps import Maps
from psdash.core.errors import InputError
from psdash.jobs.job import Job


class _Side:
    """One of the two maps, with its own choice of layer."""

    def __init__(self, label: str, preferred: list[str]) -> None:
        self.preferred = preferred
        self.layer = control(pn.widgets.Select, label=label, description="The layer to draw. Both maps zoom together.")
        self.threshold = control(
            NumberBox,
            label="Threshold",
            description="On the measured scale. The map shows the probability of lying above it.",
            width=130,
            height=52,
            sizing_mode="fixed",
        )
        self.caption, self.plot = text_pane(height=36), pn.Column(sizing_mode="stretch_both")
        reveal(self.threshold, False)
        parts = (row(self.layer, self.threshold), self.caption, self.plot)
        self.layout = pn.Column(*parts, sizing_mode="stretch_both", styles={"min-width": "0"})

    def offer(self, maps: Maps, reset_threshold: bool) -> None:
        names = available_layers(maps)
        chosen = next(name for name in (self.layer.value, *self.preferred) if name in names)
        self.layer.param.update(options={LAYERS[name].title: name for name in names}, value=chosen)
        if reset_threshold:
            self.threshold.param.update(label=maps.survey.labelled("Threshold"), value=usual_threshold(maps.survey))

    def draw(self, maps: Maps, canvas: Canvas, sites: bool, ranges: tuple[Any, Any]) -> Any:
        """Gives the figure, if there is one."""
        reveal(self.threshold, self.layer.value in OF_A_THRESHOLD)
        self.caption.object = tag("p", LAYERS[self.layer.value].caption, css="hint")
        try:
            figure = render_map(layer_map(canvas, maps, self.layer.value, self.threshold.value, sites), ranges)
            self.plot.objects = [pn.pane.Bokeh(figure, sizing_mode="stretch_both", margin=0)]
            return figure
        except InputError as error:
            self.plot.objects = [text_pane(alert("This map cannot be drawn", str(error)))]
            return None


class MapsTab(pn.viewable.Viewer):
    shown = param.Boolean(False, doc="Maps are drawn only when they can be seen.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.top = store, text_pane()
        self.sides = [_Side("Left map", ["mean"]), _Side("Right map", ["difference", "sd"])]
        self.sites, self.tiles = switch("Sites", 60, on=True), switch("Background map (online)", 200)
        self.body = row(*(side.layout for side in self.sides), gap=20, sizing_mode="stretch_both", min_height=420)
        self._detail = MapDetail(store)
        self._job: Job | None = None
        self._maps: Maps | None = None
        self._view: tuple[Canvas, tuple[Any, Any]] | None = None

        for side in self.sides:
            for widget in (side.layer, side.threshold):
                widget.param.watch(lambda event, side=side: self._draw([side]), "value")
        for widget in (self.sites, self.tiles):
            widget.param.watch(lambda event: self._draw(self.sides), "value")
        self.param.watch(lambda event: self._refresh(), "shown")
        store.fits.param.watch(lambda *events: self._refresh(), ["polled", "selected"])
        self._refresh()

    def _refresh(self) -> None:
        job = self.store.fits.selected
        outcome = job.outcome if job else None
        maps = outcome.maps if outcome else None
        self.body.visible = maps is not None
        reveal(self.sites, maps is not None)
        reveal(self.tiles, maps is not None and maps.survey.is_on_the_globe)
        if outcome is None or maps is None:
            self.top.object = empty_state("No maps yet", why_no_outcome(job, "Each map"))
            return
        warning = "A check failed for this fit, so its maps may mislead. The Fit tab says why."
        remarks = [tag("div", warning, css="warning")] if outcome.verdict.warnings else []
        if len(maps.survey.table) > MOST_DOTS_OVER_A_MAP:
            thinned = f"Dots are a random {MOST_DOTS_OVER_A_MAP:,} of the sites in view. Zoom in for more detail."
            remarks.append(tag("p", thinned, css="hint"))
        self.top.object = tag("div", job_heading(job), *remarks)
        if self.shown and job is not self._job:
            other_data = self._job is None or self._job.record.fingerprint != job.record.fingerprint
            self._maps = None  # the widgets are about to change, and must not each redraw
            for side in self.sides:
                side.offer(outcome.maps, other_data)
            self._job, self._maps = job, outcome.maps
            self._draw(self.sides)

    def _draw(self, sides: list[_Side]) -> None:
        if self._maps is None:
            return
        survey = self._maps.survey
        canvas = Canvas(survey, tiles=bool(self.tiles.value) and survey.is_on_the_globe, is_live=True)
        if self._view is None or self._view[0] != canvas:
            self._view = canvas, linked_ranges()
        for side in sides:
            figure = side.draw(self._maps, self._view[0], bool(self.sites.value), self._view[1])
            if figure and self._job and (outcome := self._job.outcome):
                self._detail.follow(side, figure, outcome, self._view[0], side.layer.value, side.threshold.value)

    def __panel__(self) -> pn.Column:
        top = row(self.top, self.sites, self.tiles)
        return pn.Column(
            top, self.body, sizing_mode="stretch_both", styles={"padding": "12px 20px 4px", "overflow-y": "auto"}
        )

"""A large survey's maps, predicted again for the part that is in view."""

from functools import partial
from typing import Any

import numpy as np
import shapely

from psdash.components.plots.as_bokeh import image_of
from psdash.components.plots.canvas import Bounds, Canvas
from psdash.components.plots.dots import on_present_view, on_view
from psdash.components.plots.maps import Threshold, layer_values
from psdash.components.stores.store import Store
from psdash.core.analysis.maps import Maps
from psdash.core.analysis.outcome import Outcome, maps_within
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.geometry.outlines import repaired
from psdash.jobs.task import Task
from psdash.jobs.workers import Lane

# A view of more than this share of the whole map's area is served by that map.
WIDEST_VIEW = 0.25
FEWEST_SITES = 1000


class _Shown:
    """One figure's image. The whole map stays around the detail, so that a pan never meets a blank."""

    def __init__(self, figure: Any, layer: str, threshold: Threshold | None) -> None:
        self._source = image_of(figure).data_source
        self._whole, self._layer, self._threshold = dict(self._source.data), layer, threshold

    def show(self, canvas: Canvas, detail: tuple[Canvas, Maps] | None) -> None:
        if detail is None:
            if len(self._source.data["image"]) > 1:
                self._source.data = self._whole
            return
        window, maps = detail
        (west, south, east, north), pixels = window.pixels.region.bounds, canvas.pixels
        around = np.array(self._whole["image"][0])
        across = (west < pixels.x_edges[:-1]) & (pixels.x_edges[1:] < east)
        around[np.ix_((south < pixels.y_edges[:-1]) & (pixels.y_edges[1:] < north), across)] = np.nan
        raster = window.raster(maps, layer_values(window, maps, self._layer, self._threshold))
        added = {"image": raster, "x": west, "y": south, "dw": east - west, "dh": north - south}
        self._source.data = {name: [around if name == "image" else self._whole[name][0], added[name]] for name in added}


class MapDetail:
    def __init__(self, store: Store) -> None:
        self._store, self._shown = store, dict[object, _Shown]()
        self._watched: dict[object, Any] = {}
        self._of: tuple[Outcome, Canvas] | None = None
        self._view: Bounds | None = None
        self._detail: tuple[Canvas, Maps] | None = None
        self._task: Task[tuple[Canvas, Maps]] | None = None
        store.tasks.param.watch(lambda event: self._collect(), "quickly_polled")

    def follow(
        self, side: object, figure: Any, outcome: Outcome, canvas: Canvas, layer: str, threshold: Threshold | None
    ) -> None:
        """`figure` has a new image, or takes the place of the side's last one."""
        if not (self._of and self._of[0] is outcome and self._of[1] is canvas):
            self._of, self._view, self._shown = (outcome, canvas), None, {}
            self._drop()
        if outcome.fit.survey.n_sites > FEWEST_SITES:
            self._shown[side] = _Shown(figure, layer, threshold)
            self._shown[side].show(canvas, self._detail)
            if self._watched.get(side) is not figure:
                self._watched[side] = figure
                on_view(figure, self._look_at)
            on_present_view(figure, self._look_at)

    def _look_at(self, view: Bounds) -> None:
        if self._of is None or not np.isfinite(np.array(view, float)).all():
            return
        # The two figures report one zoom, each a little differently.
        if self._view and np.allclose(view, self._view, rtol=0, atol=0.05 * (view[2] - view[0])):
            return
        (outcome, canvas), self._view = self._of, view
        self._drop()
        seen = repaired(shapely.box(*view).buffer(0.1 * (view[2] - view[0]), join_style="mitre") & canvas.region)
        if seen.area > 0 and seen.envelope.area < WIDEST_VIEW * canvas.region.envelope.area:
            work = partial(_detail, outcome, canvas.within(seen))
            self._task = self._store.tasks.run(Task.of_shares(work), Lane.EXPLORING)
        else:
            self._draw()

    def _drop(self) -> None:
        if self._task:
            self._task.cancel()
        self._task = self._detail = None

    def _collect(self) -> None:
        if self._task and not self._task.active:
            self._detail, self._task = self._task.outcome, None
            self._draw()

    def _draw(self) -> None:
        for shown in self._shown.values():
            assert self._of is not None
            shown.show(self._of[1], self._detail)


def _detail(outcome: Outcome, window: Canvas, report: Any) -> tuple[Canvas, Maps]:
    places = window.pixel_places
    area = repaired(shapely.box(*places.min(axis=0), *places.max(axis=0)) & outcome.fit.survey.region)
    return window, maps_within(outcome.fit, Grid.over(area, 160), report, outcome.verdict.noise)

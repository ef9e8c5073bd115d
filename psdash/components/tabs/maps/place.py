"""A place that is typed on the Maps tab: its mark on the maps, and the prediction there."""

from dataclasses import replace
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, Scatter

from psdash.components.plots.canvas import Canvas
from psdash.components.plots.maps import Threshold
from psdash.components.stores.store import Store
from psdash.components.theme import control, in_one_message, row, tag, text_pane
from psdash.core.analysis.answers.question import side_of
from psdash.core.analysis.answers.rounding import limit_text
from psdash.core.analysis.outcome import Outcome
from psdash.core.arrays import Array
from psdash.core.data.typed_places import coordinate_names, typed_place
from psdash.core.errors import InputError
from psdash.core.units import chance_text, interval_text, number_text
from psdash.jobs.task import Task
from psdash.jobs.workers import Lane

HOW = "Type a place to mark it, and to read the prediction there."


class PlaceFinder:
    def __init__(self, store: Store) -> None:
        self._store, self._text = store, text_pane(align="center", styles={"min-width": "0"})
        self._box = control(pn.widgets.TextInput, width=210, sizing_mode="fixed", height=31, css_classes=["place"])
        self._mark = ColumnDataSource({"x": [], "y": []}, name="typed place")
        self._of: tuple[Outcome | None, Canvas, Threshold] | None = None
        self._task: Task[str] | None = None
        self.view = row(self._box, self._text)
        self._box.param.watch(lambda event: self._find(), "value")
        store.tasks.param.watch(lambda event: self._collect(), "quickly_polled")

    def follow(self, outcome: Outcome | None, canvas: Canvas, limit: Threshold) -> None:
        if self._of and self._of[0] is outcome and self._of[1:] == (canvas, limit):
            return
        self._of = outcome, canvas, limit
        self._box.placeholder = ", ".join(coordinate_names(canvas.survey))
        self._find()

    def mark_on(self, figure: Any) -> None:
        look: dict[str, Any] = {"x": "x", "y": "y", "marker": "circle_cross", "size": 18, "fill_color": None}
        for colour, width in (("white", 5), ("black", 2)):
            figure.add_glyph(self._mark, Scatter(line_color=colour, line_width=width, **look))

    def _find(self) -> None:
        marked: dict[str, Any] = {"x": [], "y": []}
        self._task, self._text.object = None, tag("p", HOW, css="hint")
        if self._of and (outcome := self._of[0]) and self._box.value.strip():
            _, canvas, limit = self._of
            try:
                place = typed_place(self._box.value, canvas.survey, replace(canvas, tiles=False).axis_factor)
            except InputError as error:
                self._text.object = tag("p", str(error), role="alert")
            else:
                marked = dict(zip("xy", canvas.place(place).T.tolist(), strict=True))
                work = partial(_prediction, outcome, place, limit)
                self._task = self._store.tasks.run(Task.of_shares(work), Lane.EXPLORING)
        with in_one_message():
            self._mark.data = marked

    def _collect(self) -> None:
        if self._task and not self._task.active:
            self._text.object, self._task = (
                tag("p", self._task.outcome or self._task.why_no_result, role="status"),
                None,
            )


def _prediction(outcome: Outcome, place: Array, threshold: Threshold, report: Any) -> str:
    survey, (limit, below) = outcome.fit.survey, threshold
    limit = limit if limit is not None and survey.model_scale.accepts(np.array(limit)) else None
    row = outcome.fit.predict(
        gpd.GeoSeries.from_xy(*place.T, crs=survey.crs), threshold=limit, noise=outcome.verdict.noise, progress=report
    ).iloc[0]
    said = (
        f"At {survey.place_text(*place[0])}: {survey.with_units(number_text(row['mean']))}; 95% interval "
        f"{interval_text(row['lower'], row['upper'])}."
    )
    if limit is None:
        return said
    chance = 1 - row["exceedance"] if below else row["exceedance"]
    return f"{said} Chance of being {side_of(below)} {limit_text(survey, limit)}: {chance_text(chance)}."

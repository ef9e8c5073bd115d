"""The Explore tab's view of direction: the variogram map, and the variogram and its fitted curve in four directions."""

from functools import partial
from typing import Any

import panel as pn

from psdash.components.plots.as_bokeh import render
from psdash.components.plots.exploring import variogram_plot
from psdash.components.plots.style import in_rows
from psdash.components.plots.variogram_map import variogram_map_plot
from psdash.components.stores.store import Store
from psdash.components.tabs.explore.text import anisotropy_finding, directions_key, hint
from psdash.components.theme import heading, tag, text_pane
from psdash.core.analysis.explore.directions import AnisotropyTest, Directions, directions
from psdash.core.data.survey import Survey
from psdash.core.posterior.fit import Fit
from psdash.jobs.task import Task
from psdash.jobs.workers import Lane

PLOT_HEIGHT = 170


class DirectionsView(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.finding, self.caption = store, text_pane(), text_pane()
        self.plots = pn.Row(sizing_mode="stretch_width", styles={"flex-wrap": "wrap", "gap": "0 20px"})
        self._asked: tuple[Any, ...] = (None,)
        self._task: Task[Directions] | None = None
        self._test: AnisotropyTest | None = None  # it depends on the survey alone, so it is kept

    def refresh(self, survey: Survey, fit: Fit | None, fit_name: str | None, estimator: str) -> None:
        """Starts the work if anything has changed, and draws it once it has ended."""
        if self._asked != (survey, fit, estimator):
            if survey is not self._asked[0]:
                self._test, self.plots.objects, self.caption.object = None, [], None
                self.finding.object = hint("Looking for a direction…")
            if self._task:
                self._task.cancel()
            self._asked = survey, fit, estimator
            work = Task.of_shares(partial(directions, survey, fit, self._test, estimator))
            self._task = self.store.tasks.run(work, Lane.EXPLORING)
        if self._task and not self._task.active:
            task, self._task = self._task, None
            if task.outcome is None:
                self.finding.object = hint(task.why_no_result)
            else:
                self._draw(survey, task.outcome, fit_name)

    def _draw(self, survey: Survey, found: Directions, fit_name: str | None) -> None:
        self._test = found.test
        self.finding.object = tag("p", anisotropy_finding(found.test))
        self.caption.object = directions_key(fit_name)
        square = render(variogram_map_plot(found.map, survey, found.fit))
        self.plots.objects = [
            pn.Column(pn.pane.Bokeh(square, margin=0), styles={"flex": "none"}),
            pn.Column(
                pn.pane.Bokeh(in_rows(_on_one_scale(survey, found), 2), sizing_mode="stretch_width", margin=0),
                sizing_mode="stretch_width",
                styles={"flex": "1 1 420px", "min-width": "0"},
            ),
        ]

    def __panel__(self) -> pn.Column:
        parts = heading("Anisotropy"), self.finding, self.plots, self.caption
        return pn.Column(*parts, sizing_mode="stretch_width", styles={"flex": "1 1 100%", "min-width": "0"})


def _on_one_scale(survey: Survey, found: Directions) -> list[Any]:
    """The four variograms as Bokeh figures with the same axes, so that they can be compared by eye."""
    tables = found.variograms.values()
    top = 1.12 * max((table[["gamma", "model"]].max(axis=None) for table in tables), default=0) or 1
    farthest = max((table["to"].max() for table in tables), default=1)
    return [
        render(variogram_plot(table, survey, top, farthest, height=PLOT_HEIGHT, title=title))
        for title, table in found.variograms.items()
    ]

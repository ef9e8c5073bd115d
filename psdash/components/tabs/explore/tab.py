"""The Explore tab: whether to bother with preferential sampling, before any fit."""

from functools import partial
from typing import Any

import pandas as pd
import panel as pn
import param

from psdash.components.plots import exploring
from psdash.components.plots.as_bokeh import render
from psdash.components.plots.style import in_rows
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import job_label, progress_bar
from psdash.components.tabs.explore.directions import DirectionsView
from psdash.components.tabs.explore.text import DENSITY_KEY, hint, k_caption, summary_card, variogram_caption
from psdash.components.tabs.explore.values import ValueAdvice
from psdash.components.theme import alert, control, empty_state, heading, reveal, row, tag, text_pane
from psdash.core.analysis.explore.overview import OfTheSites, Overview, overview
from psdash.core.analysis.explore.variogram import ESTIMATORS, variogram
from psdash.core.data.survey import Survey
from psdash.core.posterior.fit import Fit
from psdash.jobs.task import Task
from psdash.jobs.workers import Lane

DIRECTIONS = {
    "All directions": None,
    "North–south": 0,
    "Northeast–southwest": 45,
    "East–west": 90,
    "Northwest–southeast": 135,
}


class _Figure(pn.viewable.Viewer):
    """Plots between a heading and what is said of them."""

    def __init__(self, title: str, *below: Any) -> None:
        super().__init__()
        self.plots, self.caption = pn.Column(sizing_mode="stretch_width"), text_pane()
        styles = {"flex": "1 1 400px", "min-width": "0"}
        self.view = pn.Column(
            heading(title), self.plots, *below, self.caption, sizing_mode="stretch_width", styles=styles
        )

    def show(self, *plots: Any, caption: Any = None) -> None:
        layouts = [in_rows([render(plot) for plot in plots], len(plots))] if plots else []
        self.plots.objects = [pn.pane.Bokeh(each, sizing_mode="stretch_width", margin=0) for each in layouts]
        self.caption.object = caption

    def __panel__(self) -> pn.Column:
        return self.view


class ExploreTab(pn.viewable.Viewer):
    shown = param.Boolean(False, doc="It is worked out only when it can be seen.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.top, self.advice = store, text_pane(), ValueAdvice(store)
        self.estimator = control(
            pn.widgets.Select,
            label="Estimator",
            options=list(ESTIMATORS),
            description="The robust one, of Cressie and Hawkins, is less moved by outliers.",
        )
        self.direction = control(
            pn.widgets.Select,
            label="Direction",
            options=list(DIRECTIONS),
            description="Pairs within 22.5° of it. Anisotropy, below, sets four directions side by side.",
        )
        self.values, self.density = _Figure("The values", self.advice), _Figure("Value against sampling density")
        self.variogram, self.k = _Figure("Variogram", row(self.estimator, self.direction)), _Figure("K function")
        self.directions = DirectionsView(store)
        wrapping = {"flex-wrap": "wrap", "gap": "0 28px"}
        self.body = pn.Row(
            self.values,
            self.density,
            self.variogram,
            self.k,
            self.directions,
            sizing_mode="stretch_width",
            styles=wrapping,
        )
        self._survey: Survey | None = None
        self._overview: Task[Overview] | None = None
        self._variogram: Task[pd.DataFrame] | None = None
        self._asked: tuple[Any, ...] = ()
        self._drawn: list[Task[Any]] = []
        self.param.watch(lambda event: self._refresh(), "shown")
        for part, event in ((store.data, "read"), (store.tasks, "quickly_polled"), (store.fits, "polled")):
            part.param.watch(lambda event: self._refresh(), event)
        for widget in (self.estimator, self.direction):
            widget.param.watch(lambda event: self._refresh(), "value")

    def _refresh(self) -> None:
        if not self.shown:
            return
        if (survey := self.store.data.survey) is None:
            self._survey = None
            self._say(empty_state("Nothing to explore yet", "Put the data right first: see the Data tab."))
            return
        if survey is not self._survey:
            self._survey, self._drawn = survey, []
            self._overview = self._start(self._overview, Task.of_shares(partial(overview, survey)))
        assert self._overview is not None
        if (found := self._overview.outcome) is None:
            waiting = tag("div", progress_bar(self._overview), hint("Looking at the data"))
            self._say(alert("These data cannot be explored", self._overview.error) if self._overview.error else waiting)
            return
        if self._overview not in self._drawn:
            self._drawn.append(self._overview)
            self._draw(survey, found)
        self._refresh_variogram(survey, found)
        self.directions.refresh(survey, *self._selected_fit(survey), self.estimator.value)

    def _start(self, old: Task[Any] | None, new: Task[Any]) -> Task[Any]:
        if old:
            old.cancel()
        return self.store.tasks.run(new, Lane.EXPLORING)

    def _say(self, markup: Any) -> None:
        self.top.object = markup
        reveal(self.body, False)

    def _draw(self, survey: Survey, found: Overview) -> None:
        self.top.object, label, values = summary_card(survey, found), exploring.value_label(survey), found.distribution
        reveal(self.body, True)
        self.values.show(
            exploring.histogram_plot(values.histogram, label), exploring.quantile_plot(values.quantiles, label)
        )
        self.advice.show(values)
        self.variogram.show()
        for figure in (self.density, self.k):
            reveal(figure.view, isinstance(found.sites, OfTheSites))
        if isinstance(found.sites, OfTheSites):
            self.density.show(exploring.value_density_plot(found.sites.density, survey), caption=hint(DENSITY_KEY))
            self.k.show(exploring.k_plot(found.sites.k, survey), caption=k_caption(found.sites.k))

    def _selected_fit(self, survey: Survey) -> tuple[Fit | None, str | None]:
        """The selected fit and its name, if it is of these data."""
        job = self.store.fits.selected
        if job and job.fit and job.record.fingerprint == survey.fingerprint:
            return job.fit, f"fit {job_label(job)}"
        return None, None

    def _refresh_variogram(self, survey: Survey, found: Overview) -> None:
        fit, name = self._selected_fit(survey)
        if fit is None and isinstance(found.sites, OfTheSites):
            fit, name = found.sites.test.kriging, "kriging"
        options = {"estimator": self.estimator.value, "direction": DIRECTIONS[self.direction.value], "fit": fit}
        if (asked := (self._overview, *options.values())) != self._asked:
            self._asked = asked
            self._variogram = self._start(self._variogram, Task(lambda publish: variogram(survey, **options)))
        task = self._variogram
        if task and not task.active and task not in self._drawn:
            self._drawn[1:] = [task]
            if (table := task.outcome) is None:
                self.variogram.show(caption=hint(task.why_no_result))
            else:
                self.variogram.show(exploring.variogram_plot(table, survey), caption=variogram_caption(table, name))

    def __panel__(self) -> pn.Column:
        styles = {"overflow-y": "auto", "padding": "4px 20px 12px"}
        return pn.Column(self.top, self.body, sizing_mode="stretch_both", styles=styles)

"""The Fit tab: live traces and densities, and then the verdict above them."""

import panel as pn

from psdash.components.job_text import job_heading, job_status, progress_bar
from psdash.components.plots.parameters import ParameterPlots
from psdash.components.results import details, verdict_card
from psdash.components.store import Store
from psdash.components.theme import Markup, alert, empty_state, tag, text_pane
from psdash.jobs.job import Job
from psdash.jobs.task import State


class FitTab(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.top, self.legend = store, text_pane(), text_pane()
        self.grid = pn.Column(sizing_mode="stretch_width")
        self.plots: ParameterPlots | None = None
        self._drawn: tuple[object, ...] = ()
        store.param.watch(lambda *events: self._refresh(), ["polled", "selected"])
        self._refresh()

    def _refresh(self) -> None:
        job = self.store.selected
        if job is None:
            self.top.object = empty_state("No fit yet", "Press Run fit in the sidebar, and watch it here.")
            return
        state, progress = job.state, job.progress
        if not job.active and self._drawn == (job.number, state):
            return
        if self._drawn[:1] != (job.number,):
            self.plots, self.grid.objects, self.legend.object = None, [], None
        self._drawn = (job.number, state)
        self.top.object = tag("div", job_heading(job), *_body(job))
        if not progress.traces:
            return
        self.plots = self.plots or ParameterPlots(job.survey, progress)
        self.plots.update(progress, job.outcome.fit if job.outcome else None)
        if not self.grid.objects:
            self.grid.objects = [pn.pane.Bokeh(self.plots.layout, sizing_mode="stretch_width", margin=0)]
            self.legend.object = tag(
                "div", tag("h3", self.plots.title, css="section"), tag("p", self.plots.key, css="hint")
            )

    def __panel__(self) -> pn.Column:
        styles = {"overflow-y": "auto", "padding": "12px 20px"}
        return pn.Column(self.top, self.legend, self.grid, sizing_mode="stretch_both", styles=styles)


def _body(job: Job) -> list[Markup]:
    if job.outcome:
        return [verdict_card(job.outcome.verdict), details(job.outcome.fit)]
    if job.state == State.FAILED:
        return [alert("This fit failed", f"{job.error} Your data and the other fits are unharmed.")]
    if job.state == State.CANCELLED:
        return [tag("div", "This fit was cancelled, so it has no result. Press Run fit to start again.", css="warning")]
    return [progress_bar(job), tag("p", f"{job_status(job)} · {job.progress.message}", css="hint")]

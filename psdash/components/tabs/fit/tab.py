"""The Fit tab: live traces and densities, and then the verdict above them."""

import panel as pn
import param

from psdash.components.plots.model_checks import KEY, check_plots
from psdash.components.plots.parameters import ParameterPlots
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import job_heading, job_status, progress_bar, why_no_outcome
from psdash.components.summaries.results import details, verdict_card
from psdash.components.tabs.fit.actions import FitActions
from psdash.components.tabs.fit.remedies import RemedyButtons
from psdash.components.theme import Markup, alert, empty_state, row, tag, text_pane
from psdash.core.analysis.outcome import Outcome
from psdash.jobs.job import Job
from psdash.jobs.kept_job import KeptJob
from psdash.jobs.task import TaskState

WHY_UNFINISHED = {
    TaskState.CANCELLED: "This fit was cancelled, so it has no result. Run again starts it afresh.",
    TaskState.INTERRUPTED: (
        "The server stopped before this fit ended. Run again starts it with the same data and settings."
    ),
}


class FitTab(pn.viewable.Viewer):
    shown = param.Boolean(False, doc="It is drawn only when it can be seen.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.top, self.legend = store, text_pane(styles={"max-height": "none"}), text_pane()
        self.heading, self.actions = text_pane(), FitActions(store)
        self.remedies, self.details = RemedyButtons(store), text_pane(styles={"max-height": "none"})
        self.grid = pn.Column(sizing_mode="stretch_width")
        self.evidence = pn.Column(sizing_mode="stretch_width")
        self.plots: ParameterPlots | None = None
        self._drawn: tuple[object, ...] = ()
        store.fits.param.watch(lambda *events: self._refresh(), ["polled", "selected"])
        self.param.watch(lambda event: self._refresh(), "shown")

    def _refresh(self) -> None:
        if not self.shown:
            return
        job = self.store.fits.selected
        self.heading.object = job_heading(job) if job else None
        if self._drawn[:1] != (job,):
            self.plots, self.grid.objects, self.legend.object, self._drawn = None, [], None, (job,)
            self.evidence.objects, self.details.object = [], None
            self.remedies.show(None)
        if job is None:
            self.top.object = empty_state("No fit yet", "Press Run fit in the sidebar, and watch it here.")
            return
        state, outcome, progress = job.state, job.outcome, job.progress
        asked = self.store.questions.outcome(job)
        drawn = job, state, outcome is None, asked and asked.verdict.noise
        if not job.active and self._drawn == drawn:
            return
        self._drawn = drawn
        self.top.object = tag("div", *_body(job, asked), self._first_answer(job))
        self.details.object = details(outcome.fit) if outcome else None
        self.remedies.show(job if outcome else None)
        if outcome and not self.evidence.objects and (layout := check_plots(outcome.fit, is_live=True)):
            key = text_pane(tag("div", tag("h3", "Behind the checks", css="section"), tag("p", KEY, css="hint")))
            self.evidence.objects = [key, pn.pane.Bokeh(layout, sizing_mode="stretch_width", margin=0)]
        if not progress.traces:
            return
        self.plots = self.plots or ParameterPlots(job.request().survey, progress, job.fit)
        self.plots.update(progress, job.fit)
        if not self.grid.objects:
            self.grid.objects = [pn.pane.Bokeh(self.plots.layout, sizing_mode="stretch_width", margin=0)]
            self.legend.object = tag(
                "div", tag("h3", self.plots.title, css="section"), tag("p", self.plots.key, css="hint")
            )

    def _first_answer(self, job: Job) -> Markup | str:
        """It counts the nugget, and so is held back where the verdict will not."""
        if not (job.active and job.first_answer) or self.store.questions.shared(job).value.nugget_is_error:
            return ""
        doubt = " Wait for the checks before you report it."
        return tag("div", tag("strong", "First answer, not yet checked. "), job.first_answer, doubt, css="warning")

    def __panel__(self) -> pn.Column:
        styles = {"overflow-y": "auto", "padding": "12px 20px"}
        top = row(self.heading, self.actions.buttons), self.actions.dialogue, self.top, self.remedies, self.details
        return pn.Column(*top, self.evidence, self.legend, self.grid, sizing_mode="stretch_both", styles=styles)


def _body(job: Job, outcome: Outcome | None) -> list[Markup]:
    if outcome:
        return [verdict_card(outcome.verdict)]
    if job.outcome:
        return [tag("p", why_no_outcome(job, "The verdict"), css="hint")]
    if job.state in (TaskState.FAILED, TaskState.DAMAGED):
        title = "This fit cannot be opened" if isinstance(job, KeptJob) else "This fit failed"
        return [alert(title, f"{job.error} Your data and the other fits are unharmed.")]
    if job.state in WHY_UNFINISHED:
        return [tag("div", WHY_UNFINISHED[job.state], css="warning")]
    return [progress_bar(job), tag("p", f"{job_status(job)} · {job.progress.message}", css="hint")]

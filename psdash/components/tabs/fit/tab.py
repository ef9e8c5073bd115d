"""The Fit tab: live traces and densities; and then the number to report, with the rest behind folds."""

import panel as pn
import param

from psdash.components.plots.canvas import Canvas
from psdash.components.plots.charts import MapChart
from psdash.components.plots.maps import layer_map
from psdash.components.plots.model_checks import KEY, check_plots
from psdash.components.plots.parameters import ParameterPlots
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import job_heading, job_status, progress_bar, why_no_outcome
from psdash.components.summaries.results import check_list, number_card, parameter_list, reasons
from psdash.components.tabs.fit.actions import FitActions
from psdash.components.tabs.fit.remedies import RemedyButtons
from psdash.components.theme import Markup, alert, empty_state, reveal, row, tag, text_pane
from psdash.components.widgets.fold import WHOLE, Fold
from psdash.components.widgets.side_map import SideMap
from psdash.core.analysis.maps import Maps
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
        self.store, self.heading, self.actions = store, text_pane(), FitActions(store)
        self.top, self.reasons, self.checks, self.parameters, self.legend = (text_pane(styles=WHOLE) for _ in range(5))
        self.remedies = RemedyButtons(store)
        self.map = SideMap("5 1 230px")
        self.grid, self.evidence = (pn.Column(sizing_mode="stretch_width", styles=WHOLE) for _ in range(2))
        self.traces = pn.Column(self.legend, self.grid, sizing_mode="stretch_width", styles=WHOLE)
        self.of_sites = Fold("How the sites were chosen, and what that does", self.reasons)
        self.of_checks = Fold("Checks", self.checks, self.evidence, on_open=self._draw_evidence)
        self.of_model = Fold("Parameters and traces", self.parameters)
        self.of_model.button.param.watch(lambda event: self._reveal_traces(), "label")
        self.folds = pn.Column(self.of_sites, self.of_checks, self.of_model, sizing_mode="stretch_width", styles=WHOLE)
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
            self.evidence.objects = []
            self._show_outcome(None)
            self.remedies.show(None)
        if job is None:
            self.top.object = empty_state("No fit yet", "Press Run fit in the sidebar, and watch it here.")
            return
        state, asked, progress = job.state, self.store.questions.outcome(job), job.progress
        drawn = job, state, job.outcome is None, asked and asked.verdict.noise
        if not job.active and self._drawn == drawn:
            return
        self._drawn = drawn
        self.top.object = tag("div", *_body(job, asked), self._first_answer(job))
        self._show_outcome(asked)
        self.remedies.show(job if job.outcome else None)
        self._reveal_traces()
        if not progress.traces:
            return
        self.plots = self.plots or ParameterPlots(job.request().survey, progress, job.fit)
        self.plots.update(progress, job.fit)
        if not self.grid.objects:
            self.grid.objects = [pn.pane.Bokeh(self.plots.layout, sizing_mode="stretch_width", margin=0)]
            self.legend.object = tag(
                "div", tag("h3", self.plots.title, css="section"), tag("p", self.plots.key, css="hint")
            )

    def _show_outcome(self, outcome: Outcome | None) -> None:
        reveal(self.folds, outcome is not None)
        self.map.show(_prediction(outcome.maps) if outcome and outcome.maps else None)
        if outcome is None:
            return
        fit = outcome.fit
        self.reasons.object, self.checks.object = reasons(outcome.verdict), check_list(fit)
        self.parameters.object = parameter_list(fit)
        counts = {
            "failed": fit.alarms,
            "with a note": fit.minor_failures,
            "passed": [*filter(lambda each: each.passed, fit.findings)],
        }
        self.of_checks.call(
            f"Checks: {', '.join(f'{len(found)} {word}' for word, found in counts.items() if found) or 'none'}"
        )
        if self.of_checks.is_open:
            self._draw_evidence()

    def _draw_evidence(self) -> None:
        job = self.store.fits.selected
        if job and job.outcome and not self.evidence.objects and (layout := check_plots(job.outcome.fit, is_live=True)):
            key = text_pane(tag("div", tag("h3", "Behind the checks", css="section"), tag("p", KEY, css="hint")))
            self.evidence.objects = [key, pn.pane.Bokeh(layout, sizing_mode="stretch_width", margin=0)]

    def _reveal_traces(self) -> None:
        """They are there to watch while a fit runs, and then go behind the fold."""
        job = self.store.fits.selected
        reveal(self.traces, self.of_model.is_open or not (job and job.outcome))

    def _first_answer(self, job: Job) -> Markup | str:
        """It counts the nugget, and so is held back where the verdict will not."""
        if not (job.active and job.first_answer) or self.store.questions.shared(job).value.nugget_is_error:
            return ""
        doubt = " Wait for the checks before you report it."
        return tag("div", tag("strong", "First answer, not yet checked. "), job.first_answer, doubt, css="warning")

    def __panel__(self) -> pn.Column:
        styles = {"overflow-y": "auto", "padding": "12px 20px"}
        words = pn.Column(
            self.top, self.remedies, sizing_mode="stretch_width", styles=WHOLE | {"flex": "2 1 400px", "min-width": "0"}
        )
        answer = row(words, self.map, styles=WHOLE | {"gap": "0 16px", "flex-wrap": "wrap"})
        top = row(self.heading, self.actions.buttons), self.actions.dialogue
        return pn.Column(*top, answer, self.folds, self.traces, sizing_mode="stretch_both", styles=styles)


def _prediction(maps: Maps) -> MapChart:
    return layer_map(Canvas(maps.survey, is_live=True), maps, "mean", None, True)


def _body(job: Job, outcome: Outcome | None) -> list[Markup]:
    if outcome:
        return [number_card(outcome.verdict)]
    if job.outcome:
        return [tag("p", why_no_outcome(job, "The verdict"), css="hint")]
    if job.state in (TaskState.FAILED, TaskState.DAMAGED):
        title = "This fit cannot be opened" if isinstance(job, KeptJob) else "This fit failed"
        return [alert(title, f"{job.error} Your data and the other fits are unharmed.")]
    if job.state in WHY_UNFINISHED:
        return [tag("div", WHY_UNFINISHED[job.state], css="warning")]
    return [progress_bar(job), tag("p", f"{job_status(job)} · {job.progress.message}", css="hint")]

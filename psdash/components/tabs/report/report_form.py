"""The Report tab's choices for the HTML report."""

from collections.abc import Callable

import panel as pn

from psdash.components.report.document import Contents, report_html
from psdash.components.store import Store
from psdash.components.summaries.job_text import job_label
from psdash.components.theme import button, control, heading, reveal, tag, text_pane
from psdash.core.analysis.outcome import analyse
from psdash.core.posterior.covariance import Report
from psdash.jobs.job import Job
from psdash.jobs.task import TaskState

MOST_OFFERED = 12
ABOUT = "One HTML file with interactive plots. It needs no network, and prints as a document. "


class ReportForm(pn.viewable.Viewer):
    def __init__(self, store: Store, make: Callable[[str, Callable[[Report], bytes]], None]) -> None:
        """`make` gets the end of a file's name, and the work that gives its content."""
        super().__init__()
        self.store, self._make, self.about = store, make, text_pane()
        self.title = control(
            pn.widgets.TextInput, label="Title", placeholder="automatic", description="The report's heading."
        )
        self.notes = control(
            pn.widgets.TextAreaInput,
            label="Notes",
            description="Plain text that stands under the title: the purpose, the client, your own reading.",
            height=120,
            max_length=20_000,
        )
        self.threshold = control(
            pn.widgets.FloatInput,
            label="Map the exceedance of",
            value=None,
            placeholder="none",
            description="A threshold on the measured scale. It adds a map of the probability of lying above it.",
        )
        self.others = control(pn.widgets.CheckBoxGroup, css_classes=["wrapping"])
        self.also = pn.Column(text_pane(tag("p", "Also include", css="hint")), self.others, sizing_mode="stretch_width")
        self._offered: dict[str, Job] = {}

    def refresh(self, job: Job) -> None:
        finished = [each for each in self.store.pool.jobs if each is not job and each.state == TaskState.FINISHED]
        finished.sort(key=lambda each: (each.record.fingerprint != job.record.fingerprint, -each.number))
        self._offered = {self._label(each, job): each for each in finished[:MOST_OFFERED]}
        ticked = [label for label in self.others.value if label in self._offered]
        self.others.param.update(options=list(self._offered), value=ticked)
        reveal(self.also, bool(self._offered))
        design = (
            "Its design is the Design tab's." if self._designed(job) else "It proposes five sites for the best map."
        )
        self.about.object = tag("p", ABOUT, design, css="hint")
        self.threshold.label = job.loaded_fit().survey.labelled("Map the exceedance of")

    @staticmethod
    def _label(job: Job, selected: Job) -> str:
        other_data = job.record.fingerprint != selected.record.fingerprint
        return (
            f"{job_label(job)} ({job.record.value_name} in {job.record.survey_name})" if other_data else job_label(job)
        )

    def _designed(self, job: Job) -> bool:
        return self.store.design is not None and self.store.design.fit is job.fit

    def _download(self) -> None:
        selected = self.store.selected
        jobs = [selected, *(job for label, job in self._offered.items() if label in self.others.value)]
        design = self.store.design if self._designed(selected) else True
        contents = Contents(self.title.value_input or "", self.notes.value_input or "", design, self.threshold.value)

        def work(report: Report) -> bytes:
            outcomes = {job_label(job): job.outcome or analyse(job.loaded_fit(), lambda *_: report(0)) for job in jobs}
            return report_html(outcomes, contents, report)

        self._make("-report.html", work)

    def __panel__(self) -> pn.Column:
        download = button("Download report", self._download, color="primary")
        parts = heading("Report"), self.about, self.title, self.notes, self.threshold, self.also, download
        return pn.Column(*parts, sizing_mode="stretch_width", styles={"min-width": "0"})

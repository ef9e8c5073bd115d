"""The Report tab's choices for the HTML report."""

from collections.abc import Callable

import panel as pn

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.report.document import Contents, report_html
from psdash.components.stores.settings import KeptSettings
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import job_label
from psdash.components.tabs.design.form import threshold_of
from psdash.components.theme import button, control, heading, reveal, switch, tag, text_pane
from psdash.components.widgets.numbers import NumberBox
from psdash.core.analysis.design.result import Design
from psdash.core.analysis.outcome import Outcome, analyse
from psdash.core.errors import InputError
from psdash.core.posterior.covariance import Report
from psdash.jobs.job import Job
from psdash.jobs.task import TaskState
from psdash.projects.designing import limits_text, planner_for, propose
from psdash.projects.state import DesignSettings, ReportSettings

MOST_OFFERED = 12
ABOUT = (
    "One HTML file with interactive plots. It needs no network, and prints as a document. It proposes the "
    "Design tab's sites. "
)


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
            NumberBox,
            label="Map the exceedance of",
            value=None,
            placeholder="none",
            description="A threshold on the measured scale. It adds a map of the probability of lying above it.",
        )
        self.design = switch("Propose where to sample next", 260, on=True)
        self.kept = KeptSettings(store, "reports", ReportSettings())
        for name in ("title", "notes", "threshold"):
            getattr(self, name).param.watch(lambda event, name=name: self.kept.set(**{name: event.new}), "value")
        self.design.param.watch(lambda event: self.kept.set(has_design=bool(event.new)), "value")
        self._shown: tuple[object, ...] = ()
        self.others = control(pn.widgets.CheckBoxGroup, css_classes=["wrapping"])
        self.also = pn.Column(text_pane(tag("p", "Also include", css="hint")), self.others, sizing_mode="stretch_width")
        self._offered: dict[str, Job] = {}

    def refresh(self, job: Job) -> None:
        finished = [each for each in self.store.fits.pool.jobs if each is not job and each.state == TaskState.FINISHED]
        finished.sort(key=lambda each: (each.record.fingerprint != job.record.fingerprint, -each.number))
        self._offered = {self._label(each, job): each for each in finished[:MOST_OFFERED]}
        ticked = [label for label in self.others.value if label in self._offered]
        self.others.param.update(options=list(self._offered), value=ticked)
        reveal(self.also, bool(self._offered))
        survey = job.loaded_fit().survey
        self.about.object = tag(
            "p", ABOUT, limits_text(self._design_settings(job), DisplayUnits.of(survey).length_text), css="hint"
        )
        self.threshold.label = survey.labelled("Map the exceedance of")
        settings = self.kept.follow(job, survey.labelled(survey.subject)).value
        if self._shown != (job, settings):  # or each poll would wipe what is being typed
            self._shown = job, settings
            values = {getattr(self, name): getattr(settings, name) for name in ("title", "notes", "threshold")}
            self.kept.show(values | {self.design: list(self.design.options) if settings.has_design else []})
            for box in (self.title, self.notes):
                box.value_input = box.value

    def _design_settings(self, job: Job) -> DesignSettings:
        return KeptSettings(self.store, "designs", DesignSettings()).follow(job).value

    @staticmethod
    def _label(job: Job, selected: Job) -> str:
        other_data = job.record.fingerprint != selected.record.fingerprint
        return (
            f"{job_label(job)} ({job.record.value_name} in {job.record.survey_name})" if other_data else job_label(job)
        )

    def _download(self) -> None:
        selected = self.store.fits.selected
        jobs = [selected, *(job for label, job in self._offered.items() if label in self.others.value)]
        texts = self.title.value_input or "", self.notes.value_input or ""
        settings = self._design_settings(selected) if self.design.value else None
        limits = limits_text(settings, DisplayUnits.of(selected.loaded_fit().survey).length_text) if settings else ""
        contents = Contents(*texts, False, self.threshold.value, limits)

        def work(report: Report) -> bytes:
            outcomes = {job_label(job): job.outcome or analyse(job.loaded_fit(), lambda *_: report(0)) for job in jobs}
            design = settings and _design(outcomes[job_label(selected)], settings, lambda share: report(0.6 * share))
            return report_html(
                outcomes, contents._replace(design=design or False), lambda share: report(0.6 + 0.4 * share)
            )

        self._make("-report.html", work)

    def __panel__(self) -> pn.Column:
        download = button("Download report", self._download, color="primary")
        parts = heading("Report"), self.about, self.title, self.notes, self.threshold, self.design, self.also, download
        return pn.Column(*parts, sizing_mode="stretch_width", styles={"min-width": "0"})


def _design(outcome: Outcome, settings: DesignSettings, report: Report) -> Design | str:
    """The Design tab's sites for a fit, or why there are none."""
    try:
        threshold = threshold_of(settings, outcome.fit.survey)
        return propose(planner_for(outcome, settings), settings, threshold, False, report).design
    except InputError as error:
        return str(error)

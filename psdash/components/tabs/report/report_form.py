"""The Report tab's choices for the HTML report."""

from collections.abc import Callable

import panel as pn

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import job_label
from psdash.components.tabs.report.report_work import design_settings, report_key, report_work
from psdash.components.theme import button, control, heading, reveal, switch, tag, text_pane
from psdash.components.widgets.limit_box import LimitBox
from psdash.core.posterior.covariance import Report
from psdash.jobs.job import Job
from psdash.jobs.task import TaskState
from psdash.projects.designing import limits_text
from psdash.projects.state import ReportSettings

MOST_OFFERED = 12
ABOUT = (
    "One HTML file, which needs no network and prints as a document. Page one answers what the Answers tab asks, and "
    "an appendix has the rest. "
)

# By whether the sites are shown.
HOLDS = {
    True: "The file holds every site's place and value. Untick this if they are private, as people's wells are.",
    False: "The file holds no site's place or value. Its maps still show where values are high.",
}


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
        self.limit = LimitBox(store)
        self.design = switch("Propose where to sample next", 260, on=True)
        self.sites, self.holds = switch("Show the sites and their values", 260, on=True), text_pane()
        self.kept = store.kept("reports", ReportSettings())
        for name in ("title", "notes"):
            getattr(self, name).param.watch(lambda event, name=name: self.kept.set(**{name: event.new}), "value")
        self._switches = {"has_design": self.design, "has_sites": self.sites}
        for name, box in self._switches.items():
            box.param.watch(lambda event, name=name: self.kept.set(**{name: bool(event.new)}), "value")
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
            "p", ABOUT, limits_text(design_settings(self.store, job), DisplayUnits.of(survey).length_text), css="hint"
        )
        self.limit.show(job)
        settings = self.kept.follow(job, report_key(job)).value
        if self._shown != (job, settings):  # or each poll would wipe what is being typed
            self._shown = job, settings
            values = {getattr(self, name): getattr(settings, name) for name in ("title", "notes")}
            ticks = {box: list(box.options) if getattr(settings, name) else [] for name, box in self._switches.items()}
            self.kept.show(values | ticks)
            self.holds.object = tag("p", HOLDS[settings.has_sites], css="hint")
            for box in (self.title, self.notes):
                box.value_input = box.value

    @staticmethod
    def _label(job: Job, selected: Job) -> str:
        other_data = job.record.fingerprint != selected.record.fingerprint
        return (
            f"{job_label(job)} ({job.record.value_name} in {job.record.survey_name})" if other_data else job_label(job)
        )

    def _download(self) -> None:
        selected = self.store.fits.selected
        jobs = [selected, *(job for label, job in self._offered.items() if label in self.others.value)]
        self.kept.set(title=self.title.value_input or "", notes=self.notes.value_input or "")
        self._make("-report.html", report_work(self.store, jobs))

    def __panel__(self) -> pn.Column:
        download = button("Download report", self._download, color="primary")
        parts = (
            heading("Report"),
            self.about,
            self.title,
            self.notes,
            self.limit.widget,
            self.design,
            self.also,
            self.sites,
            self.holds,
            download,
        )
        return pn.Column(*parts, sizing_mode="stretch_width", styles={"min-width": "0"})

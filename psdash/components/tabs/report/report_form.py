"""The Report tab's choices for the HTML report."""

from typing import Any

import panel as pn

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import distinct_labels
from psdash.components.tabs.report.fit_downloads import FitDownloads
from psdash.components.tabs.report.report_work import report_work
from psdash.components.theme import button, control, heading, reveal, switch, tag, text_pane
from psdash.jobs.job import Job
from psdash.jobs.task import TaskState
from psdash.projects.designing import limits_text
from psdash.projects.state import ReportSettings

MOST_OFFERED = 12
ABOUT = "One HTML file, to send or to print. Page one answers what the Answers tab asks. "

# By whether the sites are shown.
HOLDS = {
    True: "The file holds every site's place and value. Untick this if they are private, as people's wells are.",
    False: "The file holds no site's place or value. Its maps still show where values are high.",
}


class ReportForm(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.downloads, self.about = store, FitDownloads(store), text_pane()
        self.title = control(
            pn.widgets.TextInput, label="Title", placeholder="automatic", description="The report's heading."
        )
        self.notes = control(
            pn.widgets.TextAreaInput,
            label="Notes",
            description="Plain text that stands under the title: the purpose, the client, your own reading.",
            height=84,
            max_length=20_000,
        )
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
        self.others.param.watch(self._ticked, "value")
        self._offered: dict[str, Job] = {}
        self._ticks: dict[Job, dict[Job, bool]] = {}  # by the fit that leads, those that the analyst has changed
        self._lead: Job | None = None

    def _offer_others(self, job: Job) -> None:
        """This project's fits. With one that was made for a table of limits, the table's others start ticked."""
        screened = [each for each in self.store.questions.screened(job) if each]
        finished = [
            each for each in self.store.fits.beside(job) if each.state in (TaskState.FINISHED, TaskState.OPENING)
        ]
        rest = sorted(finished, key=lambda each: (not each.record.has_the_data_of(job.record), -each.number))
        offered = dict.fromkeys([*(each for each in screened if each in finished), *rest[:MOST_OFFERED]])
        labels, self._lead, ticks = distinct_labels(finished), None, self._ticks.get(job, {})
        self._offered = {f"{labels[each]} ({each.record.value_name})": each for each in offered if each is not job}
        ticked = [label for label, each in self._offered.items() if ticks.get(each, {job, each} <= {*screened})]
        self.others.param.update(options=list(self._offered), value=ticked)
        self._lead = job
        reveal(self.also, bool(self._offered))

    def _ticked(self, event: Any) -> None:
        if self._lead:
            changed = {self._offered[label]: label in event.new for label in {*event.new} ^ {*event.old}}
            self._ticks[self._lead] = self._ticks.get(self._lead, {}) | changed

    def refresh(self, job: Job) -> None:
        self._offer_others(job)
        survey = job.loaded_fit().survey
        self.about.object = tag(
            "p", ABOUT, limits_text(self.store.questions.design(job), DisplayUnits.of(survey).length_text), css="hint"
        )
        self.kept = self.store.questions.report(job)
        settings = self.kept.value
        if self._shown != (job, settings):  # or each poll would wipe what is being typed
            self._shown = job, settings
            values = {getattr(self, name): getattr(settings, name) for name in ("title", "notes")}
            ticks = {box: list(box.options) if getattr(settings, name) else [] for name, box in self._switches.items()}
            self.kept.show(values | ticks)
            self.holds.object = tag("p", HOLDS[settings.has_sites], css="hint")
            for box in (self.title, self.notes):
                box.value_input = box.value

    def _download(self) -> None:
        selected = self.store.fits.selected
        jobs = [selected, *(job for label, job in self._offered.items() if label in self.others.value)]
        self.kept.set(title=self.title.value_input or "", notes=self.notes.value_input or "")
        self.downloads.of_the_fit("-report.html", report_work(self.store, jobs))

    def __panel__(self) -> pn.Column:
        download = button("Download report", self._download, color="primary")
        parts = (
            heading("Report"),
            self.about,
            self.title,
            self.notes,
            self.design,
            self.also,
            self.sites,
            self.holds,
            download,
            self.downloads,
        )
        return pn.Column(*parts, sizing_mode="stretch_width", styles={"min-width": "0"})

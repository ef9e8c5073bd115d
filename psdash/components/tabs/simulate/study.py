"""The Simulate tab's study, whose plots follow its fits as they end."""

import panel as pn

from psdash.components.plots.study_scores import LiveScores, measures, method_colours
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import progress_bar
from psdash.components.tabs.simulate.form import SimulateForm
from psdash.components.theme import Markup, alert, button, control, reveal, row, tag, text_pane
from psdash.components.widgets.downloads import Downloads
from psdash.components.widgets.numbers import NumberBox
from psdash.core.analysis.study.plan import Plan
from psdash.core.analysis.study.result import Study
from psdash.core.analysis.study.study_file import study_bytes
from psdash.core.data.spreadsheets import csv_text
from psdash.core.errors import InputError
from psdash.core.units import duration_text
from psdash.jobs.study_job import StudyJob
from psdash.jobs.task import TaskState

ABOUT = (
    "A study repeats this over many surveys, and plots each method's bias, error, coverage and power as they arrive."
)
KEY = "Bars reach two Monte Carlo standard errors, and ± is one. Dashed lines are what a sound method would give."


class SimulateStudy(pn.viewable.Viewer):
    def __init__(self, store: Store, form: SimulateForm) -> None:
        super().__init__()
        self.store, self.form, self.downloads = store, form, Downloads(store)
        self.status, self.refusal, self.words = text_pane(), text_pane(), text_pane()
        self.surveys = control(
            NumberBox,
            is_whole=True,
            label="Surveys",
            value=kept.so_far.plan.surveys if (kept := store.fits.pool.study) else 40,
            description="With 100, a coverage near 95% is known to about 2 points. More can be added later.",
            width=100,
            height=52,
            sizing_mode="fixed",
        )
        self.run = button("Run study", self._press, 200, color="primary", align="end")
        self.resume = button("Resume", self._resume, 90, align="end")
        self.plots = pn.Column(sizing_mode="stretch_width")
        self.files = row(
            button("Download the fits' scores", self._table, 190), button("Download the study", self._file, 160)
        )
        self._scores: LiveScores | None = None
        self._drawn: tuple[object, ...] = ()
        self._rough = ""
        for widget in (self.surveys, form.methods):
            widget.param.watch(lambda event: self.estimate(), "value")

    def _plan(self) -> Plan:
        form, scenario = self.form, self.form.scenario()
        counts = self.surveys.value, form.seed.value
        return Plan.checked(scenario, form.chosen_methods(), None, *counts, notes=form.notes(scenario))

    def estimate(self) -> None:
        self.refusal.object = None
        try:
            self._rough = f" (about {duration_text(self._plan().rough_seconds())})"
        except InputError:
            self._rough = ""
        self.refresh()

    def _press(self) -> None:
        if (job := self.store.fits.pool.study) and job.active:
            job.cancel()
            self.store.fits.poll()
            return
        try:
            self.store.fits.run_study(self._plan())
            self.refusal.object = None
        except InputError as error:
            self.refusal.object = alert("The study cannot start", str(error))

    def _resume(self) -> None:
        if (job := self.store.fits.pool.study) and not job.active:
            self.store.fits.run_study(job.so_far.plan)

    def refresh(self) -> None:
        job = self.store.fits.pool.study
        state, study = (job.state, job.so_far) if job else (None, None)
        is_active = state in (TaskState.QUEUED, TaskState.RUNNING)
        self.run.label = "Stop study" if is_active else f"Run study{self._rough}"
        reveal(self.resume, bool(study and not is_active and not study.is_complete))
        reveal(self.files, bool(study and study.records))
        self.status.object = _status(job) if job else tag("p", ABOUT, css="hint")
        if study is None or self._drawn == (study,):
            return
        self._drawn, self.words.object = (study,), _words(study)
        if self._scores and self._scores.plan is study.plan:
            self._scores.show(study)
        else:
            self._scores = LiveScores(study)
            self.plots.objects = [pn.pane.Bokeh(self._scores.layout, sizing_mode="stretch_width", margin=0)]

    def _table(self) -> None:
        if job := self.store.fits.pool.study:
            self.downloads.make("study.csv", lambda report: csv_text(job.so_far.flat_replicates()).encode())

    def _file(self) -> None:
        if job := self.store.fits.pool.study:
            self.downloads.make("study.jsonl", lambda report: study_bytes(job.so_far.plan, job.so_far.records))

    def __panel__(self) -> pn.Column:
        top = row(text_pane(tag("div", "Many surveys", css="title"), align="end"), self.surveys, self.resume, self.run)
        parts = self.refusal, self.status, self.plots, self.words, self.files, self.downloads
        styles = {"border-top": "1px solid var(--line)", "flex": "none", "max-height": "none"}
        return pn.Column(top, *parts, sizing_mode="stretch_width", styles=styles)


def _status(job: StudyJob) -> Markup:
    study, left = job.so_far, job.seconds_left
    said = {TaskState.QUEUED: "Waiting for another user's study to end", TaskState.RUNNING: f"Running: {study.status}"}
    text = said.get(job.state, study.status if study.is_complete else f"Stopped after {study.status}")
    text += f", about {duration_text(left)} left" if left else ""
    parts = [progress_bar(job)] if job.active else []
    parts.append(tag("p", tag("b", f"{text}."), f" {study.plan.scenario}.", css="hint"))
    if job.state == TaskState.FAILED:
        parts.append(alert("The study stopped", str(job.error)))
    return tag(
        "div", *parts, *(tag("div", each, css="warning") for each in filter(None, [job.disk_error, *study.warnings]))
    )


def _words(study: Study) -> Markup:
    shown, colours = measures(study.plan), method_colours(study.plan)
    header = [tag("th"), tag("th", "Fits"), *(tag("th", each.title, title=each.meaning) for each in shown.values())]
    rows = [
        tag(
            "tr",
            tag("td", label, style=f"color: {colours[label]}; font-weight: 650"),
            tag("td", f"{texts['fitted']}", f" + {texts['failed']} failed" if texts["failed"] else ""),
            *(tag("td", texts[name]) for name in shown),
        )
        for label, texts in study.table().iterrows()
    ]
    return tag(
        "div",
        tag("div", *(tag("p", finding) for finding in study.findings), css="findings"),
        tag("table", tag("tr", *header), *rows, css="sites"),
        tag("ul", *(tag("li", note) for note in (KEY, *study.notes)), css="notes hint"),
    )

"""The Answers tab's table of limits: it fits several analytes of the data in use, and sums them up."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.stores.store import Store
from psdash.components.theme import alert, button, control, heading, tag, text_pane
from psdash.components.widgets.question_box import QuestionBox
from psdash.components.widgets.uploads import Upload
from psdash.core.analysis.answers.limit_tables import read_limits, typed_limits
from psdash.core.data.files import File
from psdash.core.errors import InputError
from psdash.core.findings import Remedy
from psdash.jobs.request import Request
from psdash.jobs.task import Task
from psdash.jobs.workers import Lane
from psdash.projects.project import Project
from psdash.projects.reader import or_refusal
from psdash.projects.references import reference
from psdash.projects.screening import Analyte, analytes_for

# Gives the sidebar's method, and its settings with lengths typed in these units.
Sidebar = Callable[[DisplayUnits], tuple[str, Mapping[str, Any]]]


class ScreeningForm(pn.viewable.Viewer):
    def __init__(self, store: Store, sidebar: Sidebar) -> None:
        super().__init__()
        self.store, self._sidebar, self.about, self.refusal = store, sidebar, text_pane(), text_pane()
        self.limits = control(
            pn.widgets.TextAreaInput,
            label="Table of limits",
            placeholder="zinc: 500 mg/kg\nlead: 200 mg/kg\npH < 5.5",
            description="An analyte and its limit on each line. An analyte is a column, or a label in a long table.",
            height=112,
        )
        tip = "A table with a column of analytes, one of limits, and perhaps one of units. It fills the box above."
        self.upload = Upload("Limits file", tip, self._load)
        self.run, self.question = button("Fit them all", self._run), QuestionBox(self._settle)
        self._shown: tuple[object, ...] = ()
        self._reading: tuple[Project, Task[list[Analyte] | InputError]] | None = None
        self.limits.param.watch(lambda event: self._keep(event.new), "value")
        store.tasks.param.watch(lambda event: self._collect(), "quickly_polled")

    def show(self) -> None:
        data, kept = self.store.data, self.store.questions.shared(None).value.limits
        if self._shown != (shown := (data.project, kept)):
            self._shown = shown
            self.limits.param.update(value=kept, value_input=kept)
        name = data.survey.name if data.survey else "the data"
        self.about.object = tag("p", f"Each analyte of {name} is fitted with the sidebar's choices.", css="hint")

    def _keep(self, text: str) -> None:
        if text != self.store.questions.shared(None).value.limits:
            self.store.questions.shared(None).set(limits=text)

    def _load(self, file: File | None) -> None:
        try:
            text = "\n".join(map(str, read_limits(file)))
        except InputError as error:
            self.upload.refuse(f"{file and file.name} was not used. {error}")
        else:
            self.limits.param.update(value=text, value_input=text)

    def _run(self) -> None:
        data, text = self.store.data, self.limits.value_input or self.limits.value
        self._keep(text)
        if self._reading is None:
            self.question.show(None)
            work = partial(or_refusal, lambda publish: analytes_for(data.project.state.choices, typed_limits(text)))
            self._reading = data.project, self.store.tasks.run(Task(work), Lane.READING)
            self.refusal.object = tag("p", "Reading the analytes…", css="hint")

    def _collect(self) -> None:
        if self._reading is None or self._reading[1].active:
            return
        (project, task), self._reading, self.refusal.object = self._reading, None, None
        try:
            if task.outcome is None:
                raise InputError(task.why_no_result)
            if isinstance(task.outcome, InputError):
                raise task.outcome
            if project is self.store.data.project:
                self._start(project, task.outcome)
        except InputError as error:
            # The choice holds for every analyte, so rows are chosen in the Data tab, where its effect can be seen.
            if error.question and error.question.option != "where":
                self.question.show(error.question)
            else:
                self.refusal.object = alert("The fits cannot start", str(error))

    def _settle(self, remedy: Remedy) -> None:
        self.store.data.settle(remedy)
        self._run()

    def _start(self, project: Project, analytes: list[Analyte]) -> None:
        fits, questions = self.store.fits, self.store.questions
        requests = [Request(each.survey, *self._sidebar(DisplayUnits.of(each.survey))).settled() for each in analytes]
        under_way = {
            (job.record.fingerprint, job.method): job for job in fits.under_way if job.record.project == project.id
        }
        started = [under_way.get((each.survey.fingerprint, each.method)) for each in requests]
        fits.pool.require_room(started.count(None))
        jobs = [job or fits.pool.submit(*request, project.id) for job, request in zip(started, requests, strict=True)]
        for limit, _, survey in analytes:
            asked = {"limit": limit.for_survey(survey), "below": limit.below, "units": survey.units}
            questions.of_quantity(None, survey).set(**asked)
        fitted = {each.survey.fingerprint: each.choices for each in analytes}
        project.update(lambda state: replace(state, fitted=state.fitted | fitted))
        questions.shared(None).set(screened=tuple(map(reference, jobs)))
        fits.select(jobs[0])

    def __panel__(self) -> pn.Column:
        parts = heading("Several analytes"), self.limits, self.upload, self.about, self.run, self.question, self.refusal
        return pn.Column(*parts, sizing_mode="stretch_width", styles={"flex": "none", "max-height": "none"})

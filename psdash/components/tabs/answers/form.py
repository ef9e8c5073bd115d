"""The Answers tab's controls, whose values belong to the fit's project."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import panel as pn

from psdash.components.stores.questions import AFTER, BEFORE
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import job_label
from psdash.components.theme import control, heading, reveal, row, switch
from psdash.components.widgets.limit_box import LimitBox
from psdash.components.widgets.uploads import Upload
from psdash.core.analysis.answers.other_surveys import in_order_of_time
from psdash.core.analysis.answers.total_units import needs_a_density, needs_a_depth
from psdash.core.analysis.answers.weights import weight_columns
from psdash.core.data.covariate_layers.sources import read_source
from psdash.core.data.files import File
from psdash.core.data.reading.formats import read_boundary
from psdash.jobs.job import Job
from psdash.jobs.task import Task
from psdash.jobs.workers import Lane
from psdash.projects.references import reference

NO_CHANGE, AUTOMATIC = "Not asked", "Automatic"
UPLOADS = {
    "zones": ("Zones", "Polygons, such as districts or parcels. Each gets every answer for its part of the region."),
    "weights": ("Weights", "A raster, points or polygons that count people, or anything else to weight the mean by."),
}
MOST_OFFERED = 30


def _columns_of(role: str, file: File) -> list[str]:
    """Reads an upload, to refuse it if it is unusable. Gives the columns that could be weights."""
    if role == "zones":
        read_boundary(file)
        return []
    return weight_columns(read_source(file))


class QuestionForm(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.limit = store, LimitBox(store)
        select = partial(control, pn.widgets.Select)
        self.total = switch("Give the total", 200)
        self.per = control(
            pn.widgets.TextInput,
            label="Ground behind one value",
            placeholder="none",
            description="For amounts such as a catch: the area that each came from, as in 0.4 ha. Leave it empty for "
            "values that are per area already, such as kg/ha.",
        )
        self.depth = control(
            pn.widgets.TextInput,
            label="Depth",
            placeholder="such as 30 cm",
            description="The thickness of soil or water that the concentrations hold for. A bare number is in metres.",
        )
        self.density = control(
            pn.widgets.TextInput,
            label="Bulk density",
            placeholder="1.3 g/cm3, say",
            description="The dry mass of the ground in each volume of it. A bare number is in g/cm³.",
        )
        self.change = select(
            label="Change", description="Since an earlier survey of this quantity and ground. Fit that one first."
        )
        self.column = select(label="Weight by", description="The column or band of counts, or of a density.")
        self.nugget = switch("The nugget is measurement error", 240)
        self.uploads = {role: Upload(*texts, partial(self._load, role)) for role, texts in UPLOADS.items()}
        self._job: Job | None = None
        self._changes: Mapping[str, str] = {}
        self._shown: tuple[object, ...] = ()
        self._columns: dict[File, list[str]] = {}
        self._reading: list[tuple[str, File, Job, Task[list[str]]]] = []
        self._watch(self.total, "total", bool)
        self._watch(self.per, "per", str)
        self._watch(self.depth, "depth", str)
        self._watch(self.density, "bulk_density", str)
        self.change.param.watch(self._change_picked, "value")
        self._watch(self.column, "weights_column", lambda name: None if name == AUTOMATIC else name, is_shared=True)
        self._watch(self.nugget, "nugget_is_error", bool, is_shared=True)
        store.tasks.param.watch(lambda event: self._collect(), "quickly_polled")

    def _watch(self, widget: Any, name: str, converted: Any, is_shared: bool = False) -> None:
        def keep(event: Any) -> None:
            if job := self._job:
                questions = self.store.questions
                kept: Any = questions.shared(job) if is_shared else questions.of_fit(job)
                kept.set(**{name: converted(event.new)})

        widget.param.watch(keep, "value")

    def _change_picked(self, event: Any) -> None:
        if self._job:
            self.store.questions.set_change(self._job, self._changes[event.new])

    def show(self, job: Job) -> None:
        _, own, shared, _ = asked = self.store.questions.asked(job)
        changes = self._changes_for(job)
        if self._shown == (shown := (asked, changes, shared.weights in self._columns)):  # or a poll would wipe typing
            return
        self._shown, self._changes, self._job = shown, changes, None
        self.limit.show(job)
        self.per.value = own.per
        for box, is_on in ((self.total, own.total), (self.nugget, shared.nugget_is_error)):
            box.value = list(box.options) if is_on else []
        chosen = next((label for label, change in changes.items() if change == own.change), NO_CHANGE)
        self.change.param.update(options=list(changes), value=chosen)
        columns = self._columns.get(shared.weights, []) if shared.weights else []
        names = list(dict.fromkeys([AUTOMATIC, *columns, shared.weights_column or AUTOMATIC]))
        self.column.param.update(options=names, value=shared.weights_column or AUTOMATIC)
        for role, box in self.uploads.items():
            box.show(getattr(shared, role))
        self.depth.value, self.density.value, survey = own.depth, own.bulk_density, job.loaded_fit().survey
        reveal(self.per, own.total and (bool(own.per) or not needs_a_depth(survey)))
        reveal(self.depth, own.total and (bool(own.depth) or needs_a_depth(survey)))
        reveal(self.density, own.total and (bool(own.bulk_density) or needs_a_density(survey)))
        reveal(self.column, len(names) > 2)
        self._job = job
        if shared.weights and shared.weights not in self._columns:  # as after a reload
            self._columns[shared.weights] = []
            self._read("columns", shared.weights, job)

    def _changes_for(self, job: Job) -> dict[str, str]:
        """What this fit can be set against, by its label in the list."""
        fit, changes = job.loaded_fit(), {NO_CHANGE: ""}
        own = str(fit.survey.label)
        for label in fit.survey.others:
            order = in_order_of_time([own, label])  # where it is not known, both ways are offered
            if order != [own, label]:
                changes[f"From {label} to {own}"] = BEFORE + label
            if order != [label, own]:
                changes[f"From {own} to {label}"] = AFTER + label
        for each in self.store.questions.earlier_fits(job)[:MOST_OFFERED]:
            changes[f"Since {job_label(each)}: {each.record.value_name} in {each.record.survey_name}"] = reference(each)
        return changes

    def _load(self, role: str, file: File | None) -> None:
        if self._job and file:
            self._read(role, file, self._job)
        elif self._job:
            self._keep(role, None, self._job)

    def _read(self, role: str, file: File, job: Job) -> None:
        task = self.store.tasks.run(Task(lambda publish: _columns_of(role, file)), Lane.READING)
        self._reading.append((role, file, job, task))

    def _collect(self) -> None:
        while self._reading and not self._reading[0][-1].active:
            role, file, job, task = self._reading.pop(0)
            if task.outcome is None:
                self.uploads.get(role, self.uploads["weights"]).refuse(
                    f"{file.name} was not used. {task.why_no_result}"
                )
                continue
            if role != "zones":
                self._columns, self._shown = {file: task.outcome}, ()
            if role in UPLOADS:
                self._keep(role, file, job)
            if self._job:
                self.show(self._job)

    def _keep(self, role: str, file: File | None, job: Job) -> None:
        self.store.questions.shared(job).set(**{role: file}, **{"weights_column": None} if role == "weights" else {})

    def __panel__(self) -> pn.Column:
        asked = self.limit.view, self.change, self.total, self.per, row(self.depth, self.density)
        parts = heading("What is asked"), *asked, *self.uploads.values(), self.column, self.nugget
        return pn.Column(*parts, sizing_mode="stretch_width", styles={"flex": "none", "max-height": "none"})

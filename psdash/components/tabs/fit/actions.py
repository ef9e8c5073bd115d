"""What can be done to the selected fit: naming it, running it again, saving it after all, and deleting it."""

from collections.abc import Callable
from functools import partial

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import job_label
from psdash.components.theme import Markup, alert, button, control, reveal, row, tag, text_pane
from psdash.core.errors import InputError
from psdash.jobs.job import Job
from psdash.jobs.record import LONGEST_NAME
from psdash.jobs.task import TaskState

UNFINISHED = (TaskState.INTERRUPTED, TaskState.CANCELLED, TaskState.FAILED)
ASKING_NAME, ASKING_DELETE = "name", "delete"
IF_UNSAVED = (
    "The fit stays in memory until the server stops. Download it in the Report tab, or put the disk right and press "
    "Save again."
)


class FitActions:
    """The buttons that act on the selected fit. `buttons` go beside the fit's heading, and `dialogue` below it."""

    def __init__(self, store: Store) -> None:
        self.store, self.message = store, text_pane()
        self._asking: str | None = None
        self._refusal: Markup | None = None
        self.name = control(
            pn.widgets.TextInput, label="Name of this fit", placeholder="empty for its method", max_length=LONGEST_NAME
        )
        self.name.param.watch(lambda event: self._act(self._rename), "enter_pressed")
        self.again = button("Run again", partial(self._act, self._run_again), 104, color="primary")
        self.save = button("Save again", partial(self._act, Job.keep), 110, color="primary")
        self.reuse = button("Use its data", partial(self._act, self._use_data), 116)
        rename, delete = (
            button(label, partial(self._ask, question), 86)
            for label, question in (("Rename", ASKING_NAME), ("Delete", ASKING_DELETE))
        )
        styles = {"gap": "6px", "flex": "none"}
        self.buttons = pn.Row(self.again, self.save, self.reuse, rename, delete, margin=(-6, 0, 0, 0), styles=styles)
        self.question, answer = text_pane(align="center"), {"align": "end"}
        self.questions = {
            ASKING_NAME: row(
                self.name,
                button("Set name", partial(self._act, self._rename), 96, color="primary", **answer),
                button("Leave it", partial(self._ask, None), 90, **answer),
                max_width=560,
            ),
            ASKING_DELETE: row(
                self.question,
                button("Delete for good", partial(self._act, store.fits.pool.delete), 144, color="danger"),
                button("Keep it", partial(self._ask, None), 84),
            ),
        }
        self.dialogue = pn.Column(*self.questions.values(), self.message, sizing_mode="stretch_width")
        store.fits.param.watch(lambda event: self._ask(None), "selected")
        store.fits.param.watch(lambda event: self._refresh(), "polled")
        store.data.param.watch(lambda event: self._refresh(), "read")
        self._refresh()

    def _refresh(self) -> None:
        job, survey, workspace = self.store.fits.selected, self.store.data.survey, self.store.fits.pool.workspace
        reveal(self.buttons, job is not None)
        for question, view in self.questions.items():
            reveal(view, job is not None and question == self._asking)
        messages = [self._refusal or ""]
        if job:
            unsaved = job.fit is not None and job.disk_error is not None
            reveal(self.again, job.state in UNFINISHED)
            reveal(self.save, unsaved)
            reveal(self.reuse, job.outcome is not None and not (survey and survey.same_as(job.outcome.fit.survey)))
            if unsaved and workspace:
                messages.append(alert("This fit is not saved", f"{workspace.refusal(job.disk_error)} {IF_UNSAVED}"))
        self.message.object = tag("div", *messages)

    def _ask(self, question: str | None) -> None:
        self._asking, self._refusal = question, None
        if question and (job := self.store.fits.selected):
            self.name.param.update(value=job.record.name, value_input=job.record.name)
            text = f"Delete '{job_label(job)}'? It is removed from the workspace too, and cannot be brought back."
            self.question.object = tag("div", text, css="warning")
        self._refresh()

    def _act(self, action: Callable[[Job], None]) -> None:
        self._asking = self._refusal = None
        try:
            if job := self.store.fits.selected:
                action(job)
        except InputError as error:
            self._refusal = alert("That did not work", str(error))
        self.store.fits.poll()

    def _rename(self, job: Job) -> None:
        job.rename(self.name.value_input or "")

    def _run_again(self, job: Job) -> None:
        self.store.fits.selected = self.store.fits.pool.run_again(job)

    def _use_data(self, job: Job) -> None:
        data = self.store.data
        data.step(partial(data.editor.use, job.request().survey, job.record.project))

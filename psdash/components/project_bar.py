"""The banner's list of projects, Undo and Redo, and what can be done to a project as a whole."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.theme import alert, button, control, reveal, row, tag, text_pane
from psdash.components.widgets.downloads import Downloads
from psdash.components.widgets.uploads import Upload
from psdash.core.data.files import File
from psdash.core.data.writing import file_stem
from psdash.core.errors import InputError, counted
from psdash.core.posterior.covariance import Report
from psdash.core.posterior.saved.fit_file import fit_bytes
from psdash.jobs.job import Job
from psdash.jobs.task import TaskState
from psdash.projects.archive import ENDING, archive_bytes, read_archive
from psdash.projects.library import EXAMPLE
from psdash.projects.project import LONGEST_NAME
from psdash.projects.references import for_an_archive, from_an_archive

RENAME, COPY, DOWNLOAD, OPEN, DELETE = ACTIONS = ("Rename…", "Copy", "Download…", "Open…", "Delete…")
IF_UNSAVED = (
    "Your changes hold until the server stops. Put the disk right and press Save project, or download the project."
)

HOLDS = "The file holds your uploads whole, with every row and column that you did not use, and the project's fits."


class ProjectBar:
    """`controls` go in the banner, and `dialogue` below it."""

    def __init__(self, store: Store) -> None:
        self.store, self._is_showing, self._ids = store, False, dict[str, str]()
        small = {"height": 28, "sizing_mode": "fixed", "margin": 0, "align": "center", "styles": {"flex": "none"}}
        self.projects = control(pn.widgets.Select, label="Project", width=240, css_classes=["in-banner"], **small)
        self.projects.param.watch(self._picked, "value")
        self.menu = control(pn.widgets.MenuButton, label="Manage", items=list(ACTIONS), width=104, **small)
        self.menu.on_click(lambda event: self._ask(event.new))
        self.new, self.undo, self.redo = (
            control(pn.widgets.Button, label=label, width=width, on_click=partial(self._step, step), **small)
            for label, width, step in (
                ("New project", 116, store.data.editor.start_afresh),
                ("Undo change", 124, store.data.editor.undo),
                ("Redo", 64, store.data.editor.redo),
            )
        )
        self.saved = text_pane(align="center", width=70, sizing_mode="fixed", height=20, styles={"flex": "none"})
        self.controls = [self.projects, self.new, self.menu, self.undo, self.redo, self.saved]

        self.name = control(pn.widgets.TextInput, label="Name of this project", max_length=LONGEST_NAME, max_width=420)
        self.name.param.watch(lambda event: self._act(self._rename), "enter_pressed")
        self.question, self.message, self.downloads = (
            text_pane(align="center"),
            text_pane(align="center"),
            Downloads(store),
        )
        self.upload = Upload("Project file", f"A {ENDING} file, made by Manage, {DOWNLOAD}", self.open_file)

        def closable(*parts: Any) -> pn.Row:
            return row(*parts, button("Close", partial(self._ask, None), 70, align="end"))

        self.questions = {
            RENAME: closable(
                self.name, button("Set its name", partial(self._act, self._rename), 116, color="primary", align="end")
            ),
            DELETE: closable(
                self.question,
                button("Delete the project", partial(self._act, self._delete), 150, color="danger", align="end"),
            ),
            DOWNLOAD: closable(
                pn.Column(text_pane(tag("p", HOLDS)), self.downloads, sizing_mode="stretch_width", margin=(8, 0, 0, 0)),
                button("Download the project", self._download, 190, color="primary", align="end"),
            ),
            OPEN: closable(self.upload),
        }
        self.trouble = row(self.message, button("Save project", partial(self._act, self._save), 120, align="center"))
        look = {"flex": "none", "padding": "0 16px", "background": "var(--wash)"}
        self.dialogue = pn.Column(*self.questions.values(), self.trouble, sizing_mode="stretch_width", styles=look)
        store.data.param.watch(lambda event: self._refresh(), "listed")
        self._ask(None)
        self._refresh()

    def _refresh(self) -> None:
        data, project = self.store.data, self.store.data.project
        if project is not self._asked_of:  # a question about one project must not be answered over another
            self._ask(None)
        self._ids = {}
        for id, entry in data.library.entries().items():
            self._ids[f"{entry.name} ({id[:4]})" if entry.name in self._ids else entry.name] = id
        label = next((label for label, id in self._ids.items() if id == project.id), None)
        self._is_showing = True
        try:
            self.projects.param.update(options=list(self._ids), value=label or next(iter(self._ids)))
        finally:
            self._is_showing = False
        self.undo.disabled, self.redo.disabled = not project.state.history, not project.state.future
        self.saved.object = tag("div", "Saved" if project.is_saved else "Not saved", css="brand", role="status")
        workspace = self.store.fits.pool.workspace
        reveal(self.trouble, project.disk_error is not None)
        if project.disk_error and workspace:
            self.message.object = alert(
                "This project is not saved", f"{workspace.refusal(project.disk_error)} {IF_UNSAVED}"
            )

    def _picked(self, event: Any) -> None:
        if not self._is_showing:
            self._ask(None)
            self.store.data.open(self._ids[event.new])

    def _step(self, step: Callable[[], None], event: Any) -> None:
        self.store.data.step(step)

    def _ask(self, action: str | None) -> None:
        project = self.store.data.project
        self._asked_of = project
        for name, view in self.questions.items():
            reveal(view, name == action)
        if action == RENAME:
            self.name.param.update(value=project.state.name, value_input=project.state.name)
        elif action == DELETE:
            what = "the changes to it" if project.id == EXAMPLE else "its files and choices"
            text = f"Delete '{project.state.name}', with {what} and {counted(len(self._fits()), 'fit')}?"
            self.question.object = tag("div", f"{text} They cannot be brought back.", css="warning")
        elif action == COPY:
            state = replace(project.state, history=(), future=(), fitted={})
            self.store.data.open(self.store.data.library.create(state).id, f"This is a copy of '{state.name}'.")

    def _download(self) -> None:
        state = self._asked_of.state
        self.downloads.make(file_stem(state.name) + ENDING, partial(_archive, state, self._fits()))

    def _fits(self) -> list[Job]:
        fits = self.store.fits
        return [job for job in fits.pool.jobs if fits.group_of(job).project == self._asked_of.id]

    def _act(self, action: Callable[[], None]) -> None:
        try:
            action()
            self._ask(None)
        except InputError as error:
            self.question.object = alert("That did not work", str(error))
        self.store.data.announce_listing()

    def _rename(self) -> None:
        self._asked_of.rename(self.name.value_input or "")

    def _save(self) -> None:
        self.store.data.project.save()

    def _delete(self) -> None:
        data, project = self.store.data, self._asked_of
        for job in self._fits():
            self.store.fits.pool.delete(job)
        data.library.delete(project.id)
        data.open(data.library.last_opened(), f"'{project.state.name}' was deleted.")
        self.store.fits.poll()

    def open_file(self, file: File | None, box: Upload | None = None) -> None:
        """Adds a downloaded project to the list, with its fits. `box` is the one that it was dropped on."""
        try:
            state, fits = read_archive(file) if file else (None, [])
        except InputError as error:
            (box or self.upload).refuse(str(error))
            return
        if state is None:
            return
        project, notices, jobs = self.store.data.library.create(state), [], []
        for fit in fits:
            try:
                jobs.append(self.store.fits.pool.add_saved(File("a fit", fit.content), project.id, fit.name))
            except InputError as error:
                notices.append(f"One of its fits was left out. {error}")
        project.update(lambda own: from_an_archive(own, jobs))
        self._ask(None)
        self.store.data.open(project.id, " ".join(notices))
        self.store.fits.poll()


def _archive(state: Any, jobs: list[Job], report: Report) -> bytes:
    finished, fits = [job for job in jobs if job.state in (TaskState.FINISHED, TaskState.OPENING)], list[File]()
    for job in finished:
        report(len(fits) / len(finished))
        fits.append(File(job.record.name, fit_bytes(job.loaded_fit())))
    return archive_bytes(for_an_archive(state, finished), fits)

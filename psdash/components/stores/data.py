"""The project that a page is working on. The project owns the files and the choices; this passes on each step."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import param

from psdash.components.stores.tasks import TaskStore
from psdash.core.data.files import File
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.findings import Remedy
from psdash.jobs.task import Task
from psdash.jobs.workers import Lane
from psdash.projects.editor import Editor, Shown
from psdash.projects.library import Library
from psdash.projects.offers import Offer
from psdash.projects.project import Project
from psdash.projects.reader import Attempt, is_slow
from psdash.projects.state import Choices


class DataStore(param.Parameterized):
    is_reading = param.Boolean(False)
    read = param.Event(doc="A step has ended, and `shown` is what it left.")
    listed = param.Event(doc="The projects' names or settings may have changed, or whether they are saved.")

    def __init__(self, library: Library, project_id: str, tasks: TaskStore) -> None:
        super().__init__()
        self.library, self._tasks, self._steps = library, tasks, list[Task[None]]()
        self.is_from_elsewhere = False
        notice = ""
        try:
            project = library.project(project_id)
        except InputError as error:
            project, notice = library.example(), str(error)
        self.editor = Editor(library, project)
        self.shown: Shown = self.editor.shown
        self._listing = self._listed()
        tasks.param.watch(lambda event: self._collect(), "quickly_polled")
        self.step(partial(self.editor.show, None, notice))

    @property
    def project(self) -> Project:
        return self.shown.project

    @property
    def choices(self) -> Choices:
        return self.shown.choices

    @property
    def attempt(self) -> Attempt:
        return self.shown.attempt

    @property
    def survey(self) -> Survey | None:
        return self.attempt.survey

    @property
    def error(self) -> InputError | None:
        return self.attempt.error

    def refusal_of(self, role: str) -> str | None:
        """Why the file that was just dropped for a role was not used."""
        return self.shown.refusal[1] if self.shown.refusal and self.shown.refusal[0] == role else None

    def choose(self, **changes: Any) -> None:
        if self._steps or any(getattr(self.choices, name) != value for name, value in changes.items()):
            self.step(partial(self.editor.choose, **changes))

    def settle(self, remedy: Remedy) -> None:
        self.step(partial(self.editor.settle, remedy))

    def take(self, offer: Offer, way: str | None) -> None:
        self.step(partial(self.editor.take, offer, way), is_slow(self.choices, offer.file))

    def drop(self, role: str, file: File | None) -> None:
        """None takes away the role's one file."""
        if file is None:
            self.remove(role, getattr(self.choices, role))
        else:
            self.step(
                partial(self.editor.drop, role, file), is_slow(self.choices, file) or role in ("layers", "no_sampling")
            )

    def remove(self, role: str, file: File) -> None:
        self.step(partial(self.editor.remove, role, file))

    def open(self, id: str, notice: str = "") -> None:
        is_large = False
        with suppress(InputError):  # the step says why
            is_large = is_slow((project := self.library.project(id)).state.choices)
            self._opening = project  # the library lets go of a project that nobody holds
        self.step(partial(self.editor.open, id, notice), is_large)

    def catch_up(self) -> None:
        if not self._steps and self.editor.is_behind:
            self.step(self.editor.catch_up, is_slow(self.project.state.choices), is_from_elsewhere=True)
        self.announce_listing()

    def step(self, step: Callable[[], None], is_large: bool = False, is_from_elsewhere: bool = False) -> None:
        """Takes one of the editor's steps: at once, or in the background if it would hold up the page."""
        self.is_from_elsewhere = is_from_elsewhere
        if self._steps or is_large or is_slow(self.choices):
            self._steps.append(self._tasks.run(Task(lambda publish: step()), Lane.READING))
            self.is_reading = True
        else:
            step()
            self._show(self.editor.shown)

    def _collect(self) -> None:
        if self._steps and not any(task.active for task in self._steps):
            failures = [f"That did not work. {task.error}" for task in self._steps if task.error]
            self._steps = []
            self._show(self.editor.shown._replace(notices=(*self.editor.shown.notices, *failures)))

    def _show(self, shown: Shown) -> None:
        self.shown, self.is_reading = shown, False
        self.param.trigger("read")
        self.announce_listing()

    def _listed(self) -> object:
        return self.library.entries(), self.project, self.project.state, self.project.disk_error

    def announce_listing(self) -> None:
        if (listing := self._listed()) != self._listing:
            self._listing = listing
            self.param.trigger("listed")

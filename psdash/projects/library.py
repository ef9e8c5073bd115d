"""One user's projects."""

import hashlib
import re
import secrets
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from weakref import WeakValueDictionary

from psdash.core.data.files import File
from psdash.core.data.writing import write_atomically
from psdash.core.errors import InputError
from psdash.core.simulation.example import example_survey
from psdash.projects.encoding import Encoder
from psdash.projects.folder import ProjectFolder
from psdash.projects.project import Project, tidy_name
from psdash.projects.state import Choices, State

EXAMPLE, LAST_OPENED = "example", "last-opened"
PROJECT_ID = re.compile(rf"[0-9a-f]{{16}}|{EXAMPLE}")


class Entry(NamedTuple):
    """What the list of projects says of one. `points` is the digest of its points file."""

    name: str
    points: str | None = None
    changed_at: int = 0


class Library:
    """`folder` is None where there is no workspace. A project's files are read only when it is opened."""

    def __init__(self, folder: Path | None) -> None:
        self.folder, self._lock = folder, threading.RLock()
        self._open: WeakValueDictionary[str, Project] = WeakValueDictionary()
        self._only_here: dict[str, Project] = {}  # not on the disk, so they must not be let go
        self._entries: dict[str, tuple[object, Entry]] = {}
        self._last_opened: str | None = None

    def _folder_of(self, id: str) -> ProjectFolder | None:
        return ProjectFolder(self.folder / id) if self.folder else None

    def entries(self) -> dict[str, Entry]:
        """By id: the projects, the last changed first, and then the example."""
        with self._lock:
            self._only_here = {id: each for id, each in self._open.items() if not (each.is_saved or each.is_deleted)}
            found = {id: entry for id in self._ids_on_disk() if (entry := self._entry(id))}
            found |= {id: Entry(each.state.name, None, 2**63) for id, each in self._only_here.items()}
        example = found.pop(EXAMPLE, Entry(example_survey().name))
        return dict(sorted(found.items(), key=lambda item: -item[1].changed_at)) | {EXAMPLE: example}

    def _ids_on_disk(self) -> list[str]:
        try:
            return (
                [path.name for path in self.folder.iterdir() if PROJECT_ID.fullmatch(path.name)] if self.folder else []
            )
        except OSError:
            return []

    def _entry(self, id: str) -> Entry | None:
        if not (folder := self._folder_of(id)) or (stamp := folder.stamp()) is None:
            return None
        if id not in self._entries or self._entries[id][0] != stamp:
            try:
                document = folder.document()
                entry = Entry(str(document["name"]), (document["choices"].get("points") or {}).get("content"), stamp[0])
            except (InputError, KeyError, AttributeError):
                entry = Entry(f"A damaged project ({id[:6]})")
            self._entries[id] = stamp, entry
        return self._entries[id][1]

    def project(self, id: str) -> Project:
        """Raises `InputError` if this user has no such project, or it cannot be read."""
        with self._lock:
            if project := self._open.get(id):
                project.follow_disk()
            if project and not project.is_deleted:
                return project
            folder = self._folder_of(id) if PROJECT_ID.fullmatch(id) else None
            if id != EXAMPLE and not (folder and folder.stamp()):
                raise InputError("That project is not in your workspace. It may have been deleted.")
            project = Project(id, _example_state(), folder)
            project.follow_disk()
            return self._held(project)

    def example(self) -> Project:
        """It always opens. If its file is damaged, it is as it began, and is not saved."""
        try:
            return self.project(EXAMPLE)
        except InputError:
            return self._held(Project(EXAMPLE, _example_state(), None))

    def _held(self, project: Project) -> Project:
        self._open[project.id] = project
        if not project.is_saved:
            self._only_here[project.id] = project
        return project

    def keep_if_unsaved(self, project: Project) -> None:
        with self._lock:
            if not project.is_deleted:
                self._held(project)

    def create(self, state: State, id: str | None = None) -> Project:
        """A new project, under a name that no other has."""
        with self._lock:
            id, name = id or secrets.token_hex(8), self.free_name(state.name)
            project = self._open[id] = Project(id, replace(state, name=name), self._folder_of(id))
        project.save()
        self.keep_if_unsaved(project)
        return project

    def free_name(self, name: str) -> str:
        stem, taken = tidy_name(name) or "Untitled", {entry.name for entry in self.entries().values()}
        return next(each for each in (stem, *(f"{stem} ({n + 2})" for n in range(len(taken)))) if each not in taken)

    def starting_from(self, name: str, choices: Choices) -> Project:
        """The one project that starts from these choices, such as a command line's, as it has been changed since."""
        own = choices.given.fingerprint.encode() if choices.given else b""
        # The version is held, so that a new format does not part a command line from its project.
        start = Encoder().encode(State(name, replace(choices, given=None)), format_version=1)
        id = hashlib.sha256(own + start).hexdigest()[:16]
        with self._lock:
            return self.project(id) if id in self.entries() else self.create(State(name, choices), id)

    def holding(self, points: File) -> Project | None:
        """The last changed of the projects whose points are this very file."""
        digest = hashlib.sha256(points.content).hexdigest()
        for id, entry in self.entries().items():
            with suppress(InputError):
                if (entry.points == digest or id in self._only_here) and self.project(
                    id
                ).state.choices.points == points:
                    return self.project(id)
        return None

    def delete(self, id: str) -> None:
        """The example goes back to how it began."""
        with self._lock:
            try:
                if project := self._open.get(id):
                    project.delete()
                elif PROJECT_ID.fullmatch(id) and (folder := self._folder_of(id)):
                    folder.remove()
            except OSError as error:
                message = f"'{error.filename}' cannot be deleted: {error.strerror}. Check the folder's permissions."
                raise InputError(message) from error

    def note_opened(self, project: Project) -> None:
        self._last_opened = project.id
        with suppress(OSError):
            if self.folder and self.folder.is_dir():
                write_atomically(self.folder / LAST_OPENED, project.id.encode())

    def last_opened(self) -> str:
        """The id of the project that a new page opens on."""
        ids = [self._last_opened]
        with suppress(OSError, ValueError):
            ids += [(self.folder / LAST_OPENED).read_text("ascii")] if self.folder else []
        entries = self.entries()
        return next((id for id in ids if id in entries), None) or next(iter(entries))


def _example_state() -> State:
    example = example_survey()
    return State(example.name, Choices.of_survey(example, is_the_example=True))


_libraries: dict[Path, Library] = {}


def shared_library(folder: Path) -> Library:
    """The process's own for a user's folder, so that all of their pages work on the same projects."""
    return _libraries.setdefault(folder, Library(folder))

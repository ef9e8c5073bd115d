"""A project: its state, which all of a user's pages share, saved at each change."""

import errno
import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace

from psdash.core.errors import InputError
from psdash.projects.folder import ProjectFolder
from psdash.projects.state import Choices, Past, State

MOST_UNDOS, LONGEST_NAME = 50, 60


class Project:
    """A change is a function of the state, and is applied to the newest. So no page or server undoes another's.

    `folder` is None where there is no workspace. `disk_error` is why the last save failed, if it did.
    """

    def __init__(self, id: str, state: State, folder: ProjectFolder | None) -> None:
        self.id, self.state, self._folder = id, state, folder
        self.disk_error: OSError | None = None
        self.is_deleted = False
        self._stamp: tuple[int, ...] | None = None
        self._lock = threading.RLock()

    @property
    def is_saved(self) -> bool:
        return self._folder is not None and self.disk_error is None

    def follow_disk(self) -> None:
        """Takes up what another server has saved. It does not wait for a save that is under way here."""
        if self._lock.acquire(blocking=False):
            try:
                self._load_if_changed()
            finally:
                self._lock.release()

    def _load_if_changed(self) -> None:
        if self._folder is None or self.disk_error or (stamp := self._folder.stamp()) == self._stamp:
            return
        if stamp is None:
            self.is_deleted = True
        else:
            self.state, self._stamp = self._folder.read(), stamp

    def update(self, change: Callable[[State], State]) -> None:
        """If the disk refuses, the change holds in memory, and is saved with the next one."""
        with self._lock:
            has_changed = False
            try:
                with self._folder.held() if self._folder else nullcontext():
                    with suppress(InputError):  # a damaged file is found again below, and is not written over
                        self._load_if_changed()
                    before, self.state, has_changed = self.state, change(self.state), True
                    if self.state != before or self.disk_error or self._stamp is None:
                        self._save()
            except OSError as error:
                self.state, self.disk_error = self.state if has_changed else change(self.state), error

    def _save(self) -> None:
        if self._folder is None or self.is_deleted:
            return
        if self._folder.stamp() not in (self._stamp, None):
            raise OSError(errno.EBUSY, "something else has changed this project's file")
        self._folder.write(self.state)
        self._stamp, self.disk_error = self._folder.stamp(), None

    def save(self) -> None:
        self.update(lambda state: state)

    def choose(self, words: str, change: Callable[[Choices], Choices]) -> None:
        """Changes the choices, in a way that can be undone. `words` name the change."""

        def chosen(state: State) -> State:
            if (choices := change(state.choices)) == state.choices:
                return state
            history = (*state.history, Past(words, state.choices))[-MOST_UNDOS:]
            return replace(state, choices=choices, history=history, future=())

        self.update(chosen)

    def undo(self) -> None:
        self.update(lambda state: _stepped(state, "history", "future"))

    def redo(self) -> None:
        self.update(lambda state: _stepped(state, "future", "history"))

    def rename(self, name: str) -> None:
        if name := tidy_name(name):
            self.update(lambda state: replace(state, name=name))

    def delete(self) -> None:
        with self._lock:
            if self._folder:
                self._folder.remove()
            self.is_deleted, self.disk_error = True, None


def _stepped(state: State, source: str, target: str) -> State:
    """Takes up the last choices of one list, and puts the present ones at the end of the other."""
    if not (steps := getattr(state, source)):
        return state
    lists = {source: steps[:-1], target: (*getattr(state, target), Past(steps[-1].change, state.choices))}
    return replace(state, choices=steps[-1].choices, **lists)


def tidy_name(name: str) -> str:
    return " ".join(name.split())[:LONGEST_NAME]

"""An entry in the list of fits: a background task that ends in all that the dashboard shows of a fit."""

import threading
from collections.abc import Callable

from psdash.core.analysis.outcome import Outcome
from psdash.core.errors import InputError
from psdash.core.methods.method import Progress
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.saved.fit_file import fit_bytes
from psdash.jobs.record import Record
from psdash.jobs.request import Request
from psdash.jobs.task import Task
from psdash.jobs.workspace import FIT, RECORD, REQUEST, FitFolder

Publish = Callable[[Progress], None]


class Job(Task[Outcome]):
    """One entry in the list of fits.

    `shelf` is None where there is no workspace. `disk_error` is why the last write to it failed, if it did.
    """

    def __init__(self, record: Record, shelf: FitFolder | None) -> None:
        super().__init__(self._make_outcome)
        self.record, self.shelf = record, shelf
        self.fit: Fit | None = None
        self.first_answer: str | None = None  # shown while the checks and the maps are being made
        self.without_nugget: Task[Outcome] | None = None  # made when somebody asks for it
        self.disk_error: OSError | None = None
        self._disk = threading.RLock()  # the page renames and deletes while a worker saves

    @property
    def number(self) -> int:
        return self.record.number

    @property
    def method(self) -> str:
        return self.record.method

    def request(self) -> Request:
        """What the fit was asked to be. Raises `InputError` if it has to come from a file that cannot be read."""
        raise NotImplementedError

    def loaded_fit(self) -> Fit:
        """The finished fit, read from its file if need be. Raises `InputError` if there is none."""
        if self.fit is None:
            raise InputError("This fit has no result. Choose a finished one.")
        return self.fit

    def _make_outcome(self, publish: Publish) -> Outcome:
        raise NotImplementedError

    def keep(self) -> None:
        """Brings the shelf up to date. The record goes first, so that it is never behind the fit."""
        with self._disk:
            if not (shelf := self.shelf):
                return
            try:
                shelf.write(RECORD, self.record.to_bytes())
                if self.fit and not shelf.has(FIT):
                    shelf.write(FIT, fit_bytes(self.fit))
                    shelf.discard(REQUEST)
                elif self.active and not (shelf.has(FIT) or shelf.has(REQUEST)):
                    shelf.write(REQUEST, self.request().to_bytes())
                self.disk_error = None
            except OSError as error:
                self.disk_error = error

    def rename(self, name: str) -> None:
        """An empty name goes back to the method's."""
        with self._disk:
            self.record = self.record.named(name)
            self.keep()

    def clear_shelf(self) -> None:
        with self._disk:
            try:
                if self.shelf:
                    self.shelf.remove()
            except OSError as error:
                raise InputError(
                    f"'{error.filename}' cannot be deleted: {error.strerror}. Check the folder's permissions."
                ) from error
            self.shelf = self.disk_error = None

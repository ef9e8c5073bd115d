"""A fit from the workspace or an uploaded file. Its verdict and maps are made when somebody first looks at it."""

from contextlib import suppress
from dataclasses import replace

from psdash.core.analysis.outcome import Outcome, analyse
from psdash.core.data.files import File
from psdash.core.errors import InputError
from psdash.core.methods.method import Progress
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.loading import load
from psdash.jobs.job import Job, Publish
from psdash.jobs.record import Record
from psdash.jobs.request import Request
from psdash.jobs.task import TaskState
from psdash.jobs.workspace import FIT, RECORD, REQUEST, FitFolder


class KeptJob(Job):
    working_state = TaskState.OPENING

    def __init__(self, record: Record, shelf: FitFolder | None, fit: Fit | None = None) -> None:
        super().__init__(record, shelf)
        self.fit, self.progress = fit, Progress(0, "Waiting for another fit to open")
        self.state = TaskState.FINISHED if fit or (shelf and shelf.has(FIT)) else TaskState.INTERRUPTED
        if self.state == TaskState.FINISHED and shelf and not (fit or shelf.has_a_whole_fit()):
            self._check_file()

    def _check_file(self) -> None:
        """Only a file that looks wrong is read at once, since reading them all would hold up the start."""
        try:
            self.loaded_fit()
        except InputError as error:
            self.error = str(error)
            self._end(TaskState.DAMAGED)

    def _end(self, state: TaskState) -> None:
        super()._end(TaskState.DAMAGED if state == TaskState.FAILED and self.fit is None else state)

    @classmethod
    def on(cls, shelf: FitFolder) -> "KeptJob":
        """A lost record is made again, with the number 0. If that fails too, the job is a damaged one."""
        with suppress(InputError):
            if record := Record.read(shelf.read(RECORD).content):
                return cls(record, shelf)
        job = cls(Record(0, "unreadable fit"), shelf)
        with suppress(InputError):
            survey, method, _ = job.request()
            job.record = Record.of(0, method, survey)
            job.record = job.record.finished(job.fit) if job.fit else job.record
        return job

    @property
    def unopened(self) -> bool:
        return self.state == TaskState.FINISHED and self.outcome is None

    def loaded_fit(self) -> Fit:
        if self.fit is None:
            self.fit = load(self._file(FIT))
        return self.fit

    def request(self) -> Request:
        if self.state == TaskState.INTERRUPTED:
            return Request.read(self._file(REQUEST))
        fit = self.loaded_fit()
        return Request(fit.survey, fit.method, fit.settings)

    def _file(self, name: str) -> File:
        if not (shelf := self.shelf):
            raise InputError("This fit has been deleted.")
        return shelf.read(name)

    def _make_outcome(self, publish: Publish) -> Outcome:
        finished = Progress.of_finished(fit := self.loaded_fit())
        return analyse(fit, lambda share, stage: publish(replace(finished, share=share, message=stage)))

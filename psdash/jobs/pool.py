"""One user's list of fits."""

import threading
import time
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from psdash.core import limits
from psdash.core.analysis.study.plan import Plan
from psdash.core.data.files import File
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.loading import load
from psdash.jobs.compiling import compile_in_background
from psdash.jobs.job import Job
from psdash.jobs.kept_job import KeptJob
from psdash.jobs.new_job import NewJob
from psdash.jobs.record import Record
from psdash.jobs.request import Request
from psdash.jobs.study_job import StudyJob
from psdash.jobs.task import Task, TaskState
from psdash.jobs.workers import Lane, Workers
from psdash.jobs.workspace import FitFolder, Workspace


class JobPool:
    def __init__(self, workspace: Workspace | None = None, workers: Workers | None = None) -> None:
        self.workspace, self._workers = workspace, workers or Workers()
        self._last_number, self._lock = 0, threading.Lock()
        self.jobs: tuple[Job, ...] = tuple(self._kept_jobs(workspace)) if workspace else ()
        self._studies = workspace.folder / "studies" if workspace else None
        self.study = StudyJob.newest_in(self._studies) if self._studies else None

    def _kept_jobs(self, workspace: Workspace) -> list[KeptJob]:
        """Numbers that two servers both gave out are moved up. A record that had to be made again is saved."""
        jobs = sorted(map(KeptJob.on, workspace.shelves()), key=lambda job: (not job.number, job.number))
        for job in jobs:
            self._last_number = max(job.number, self._last_number + 1)
            was_rebuilt, job.record = not job.number, job.record._replace(number=self._last_number)
            if was_rebuilt:
                job.keep()
        return jobs

    def _new_shelf(self) -> FitFolder | None:
        return self.workspace.new_shelf() if self.workspace else None

    def require_room(self, more: int = 1) -> None:
        waiting = sum(job.state in (TaskState.QUEUED, TaskState.RUNNING) for job in self.jobs)
        limits.WAITING_FITS.require(waiting + more, "One more" if more == 1 else f"A further {more}")

    def submit(self, survey: Survey, method: str, settings: Mapping[str, Any], project: str = "") -> Job:
        self.require_room()
        with self._lock:
            job = NewJob(self._last_number + 1, Request(survey, method, settings), self._new_shelf(), project)
            self.jobs, self._last_number = (*self.jobs, job), job.number
        self.enqueue(job)
        return job

    def start_study(self, plan: Plan) -> None:
        """Starts a study in the background. A user has one at a time."""
        with self._lock:
            if self.study:
                self.study.cancel()
            self.study = job = StudyJob(plan, self._studies)
        self.enqueue(job, Lane.STUDIES)

    def run_again(self, old: Job) -> Job:
        """Starts a job in the place of one that did not finish, with its number, name and seed."""
        self.require_room()
        job = NewJob(old.number, old.request(), self._new_shelf(), old.record.project, old.record.name)
        with self._lock:
            others = (each for each in self.jobs if each is not old)
            self.jobs = tuple(sorted([*others, job], key=lambda each: each.number))
        self.enqueue(job)
        with suppress(InputError):  # on a read-only disk, which the new job reports
            old.clear_shelf()
        return job

    def add_saved(self, file: File, project: str = "", name: str | None = None) -> Job:
        """Adds a saved fit to the list. Raises `InputError` for a file that is not one."""
        saved = load(file)
        with self._lock:
            record = Record.of(self._last_number + 1, saved.method, saved.survey, project, saved.settings).finished(
                saved
            )
            job = KeptJob(record.named(Path(file.name).stem if name is None else name), self._new_shelf(), saved)
            self.jobs, self._last_number = (*self.jobs, job), job.number
        job.keep()
        return job

    def open(self, job: Job) -> None:
        """Starts on the verdict and maps of a kept fit. Any other job is left alone."""
        with self._lock:
            if isinstance(job, KeptJob) and job.unopened:
                job.state = TaskState.OPENING
                self.enqueue(job, Lane.OPENING)

    def delete(self, job: Job) -> None:
        """Deletes a fit and its files. If those cannot be removed, it stays listed and `InputError` is raised."""
        job.clear_shelf()
        job.cancel()
        with self._lock:
            self.jobs = tuple(each for each in self.jobs if each is not job)

    def finished_fits(self, among: Sequence[Job] | None = None) -> list[Fit]:
        """The finished fits, oldest first. One that cannot be read is left out, with a warning."""
        fits = []
        for job in self.jobs if among is None else among:
            if job.state not in (TaskState.FINISHED, TaskState.OPENING, TaskState.DAMAGED):
                continue
            try:
                fits.append(job.loaded_fit())
            except InputError as error:
                warnings.warn(f"Fit {job.number} is left out. {error}", stacklevel=3)
        return fits

    def enqueue(self, task: Task[Any], lane: Lane = Lane.FITS) -> None:
        self._workers.enqueue(task, lane, self)

    def stop(self, seconds: float = 0) -> None:
        """Interrupts the fits, and waits up to so many seconds for them to end."""
        deadline, running = time.monotonic() + seconds, [job for job in self.jobs if isinstance(job, NewJob)]
        for job in running:
            job.interrupt()
        for job in running:
            job.ended.wait(max(0, deadline - time.monotonic()))


_pools: dict[tuple[Path, str | None], JobPool] = {}
_pools_lock = threading.Lock()
_shared_workers = cache(Workers)


def shared_pool(workspace: Path, user: str | None = None) -> JobPool:
    """The process's own, so that fits outlive the page that started them. Each user has one, and a folder."""
    compile_in_background()
    with _pools_lock:
        if (workspace, user) not in _pools:
            _pools[workspace, user] = JobPool(Workspace(workspace).of_user(user), _shared_workers())
        return _pools[workspace, user]


def stop_shared_pools(seconds: float) -> None:
    deadline = time.monotonic() + seconds
    for wait in (False, True):  # every fit is told before any is waited for
        for pool in list(_pools.values()):
            pool.stop(wait * (deadline - time.monotonic()))

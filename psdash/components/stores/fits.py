"""The user's fits as a page sees them: starting and stopping them, and the one that is being looked at."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import param

from psdash.components.stores.data import DataStore
from psdash.components.stores.tasks import TaskStore
from psdash.components.theme import in_one_message
from psdash.core.analysis.study.plan import Plan
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.jobs.job import Job
from psdash.jobs.pool import JobPool
from psdash.jobs.task import Result, Task, TaskState
from psdash.jobs.workers import Lane
from psdash.projects.groups import SIMULATED, Group, group_of
from psdash.projects.project import Project

# A browser that shares its cores with the fits must be able to draw each update before the next.
MILLISECONDS_BETWEEN_POLLS = 1000
SECONDS_OF_A_DOUBLE_CLICK = 1.0


class FitStore(param.Parameterized):
    selected = param.Parameter(None, doc="The job that the tabs show.")
    polled = param.Event(doc="Jobs may have moved on. Views redraw from this, and workers never touch them.")
    started = param.Event()

    def __init__(self, pool: JobPool, data: DataStore, tasks: TaskStore) -> None:
        self.pool, self._data, self._timers, self._project_id = pool, data, tasks, data.project.id
        super().__init__(selected=self._newest_of_project() or next(reversed(pool.jobs), None))
        self._listed, self._tasks = self._listing(), list[Task[Any]]()
        self._last_real: Job | None = None
        self._left_on: dict[str, Job | None] = {}  # the fit that was on show when each project was left
        self._last_request: tuple[object, float] = (None, 0.0)
        data.param.watch(lambda event: self._follow_data(), "read", precedence=0)
        self.param.watch(self._remember_real, "selected")

    def group_of(self, job: Job) -> Group:
        return group_of(job.record, self._data.library.entries())

    def beside(self, job: Job) -> list[Job]:
        """The fits of a fit's own project, or of its own survey if it has no project."""
        entries = self._data.library.entries()
        return [each for each in self.pool.jobs if group_of(each.record, entries) == group_of(job.record, entries)]

    def settings_home(self, job: Job) -> tuple[Project, str]:
        """The project that keeps the design's and the report's settings for a fit, and their key in it.

        For a fit that belongs to no project, it is the example's.
        """
        group = self.group_of(job)
        with suppress(InputError):
            if group.project:
                return self._data.library.project(group.project), ""
        return self._data.library.example(), group.title

    @property
    def real_fit(self) -> Job | None:
        """The selected fit; or, if that is of a simulated survey, the last one looked at that is not."""
        jobs = [job for job in self.pool.jobs if job.state in (TaskState.FINISHED, TaskState.OPENING)]
        likeliest = (self.selected, self._last_real, *jobs[::-1])
        return next((job for job in likeliest if job in jobs and self.group_of(job) != SIMULATED), None)

    def _remember_real(self, event: Any) -> None:
        self._last_real = next(
            (job for job in (event.new, event.old) if job and self.group_of(job) != SIMULATED), self._last_real
        )

    def _newest_of_project(self) -> Job | None:
        entries = self._data.library.entries()
        return next(
            (job for job in self.pool.jobs[::-1] if group_of(job.record, entries).project == self._project_id), None
        )

    def _follow_data(self) -> None:
        """Another project's fits are not left on show beside these data."""
        data = self._data
        if data.project.id != self._project_id:
            self._left_on[self._project_id], self._project_id = self.selected, data.project.id
            now, entries = self.selected, data.library.entries()
            own = [job for job in self.pool.jobs[::-1] if group_of(job.record, entries).project == data.project.id]
            is_of_these_data = now and data.survey and now.record.fingerprint == data.survey.fingerprint
            candidates = (job for job in (now, self._left_on.get(data.project.id), *own) if job in own)
            self.selected = next(candidates, now if is_of_these_data else None)
        self._keep_choices_behind_fits()

    def _keep_choices_behind_fits(self) -> None:
        data, project = self._data, self._data.project
        fitted = {job.record.fingerprint for job in self.pool.jobs if job.record.project == project.id}
        if data.survey and (own := data.survey.fingerprint) in fitted - project.state.fitted.keys():
            choices = data.choices
            project.update(
                lambda state: replace(
                    state, fitted={key: each for key, each in (state.fitted | {own: choices}).items() if key in fitted}
                )
            )

    def run_fit(
        self, method: str, settings: Mapping[str, Any], survey: Survey | None = None, like: Job | None = None
    ) -> None:
        """Fits the data in use; or else `survey`, which is listed with the fit that it is `like`."""
        project = like.record.project if like else self._data.project.id
        if jobs := self._submit({method: settings}, survey or self._data.survey, project):
            self.selected = jobs[0]
            self.param.trigger("started")
            self.poll()
            self._last_request = self._last_request[0], time.monotonic()

    def run_fits(self, requests: Mapping[str, Mapping[str, Any]], survey: Survey, project: str) -> None:
        """Starts several fits, given their settings by method. It leaves the analyst in the tab they are in."""
        jobs = self._submit(requests, survey, project)
        self.selected = jobs[0] if jobs else self.selected
        self.poll()
        self._last_request = self._last_request[0], time.monotonic()

    def _submit(self, requests: Mapping[str, Mapping[str, Any]], survey: Survey | None, project: str) -> list[Job]:
        """The same request twice within a moment is a double click, and starts nothing."""
        request, (last, at) = survey and (survey.fingerprint, survey.sites_chosen, repr(requests)), self._last_request
        if survey is None or (request == last and time.monotonic() - at < SECONDS_OF_A_DOUBLE_CLICK):
            return []
        self.pool.require_room(len(requests))
        jobs = [self.pool.submit(survey, method, settings, project) for method, settings in requests.items()]
        self._last_request = request, time.monotonic()
        self._keep_choices_behind_fits()
        return jobs

    def run_study(self, plan: Plan) -> None:
        self.pool.start_study(plan)
        self.poll()

    def run_task(self, task: Task[Result], lane: Lane = Lane.FITS) -> Task[Result]:
        """Starts work that by default takes its turn among the fits."""
        self.pool.enqueue(task, lane)
        self.watch(task)
        return task

    def watch(self, task: Task[Any]) -> None:
        """Keeps polling until a task has ended."""
        self._tasks = [*(each for each in self._tasks if each.active and each is not task), task]
        self._timers.keep_calling(self.poll, MILLISECONDS_BETWEEN_POLLS, True)

    def select(self, job: Job | None) -> None:
        self.selected = job
        self.poll()

    def open(self, job: Job) -> None:
        """Starts on a kept fit's verdict and maps, if that is still to do."""
        self.pool.open(job)
        if job.active:
            self._timers.keep_calling(self.poll, MILLISECONDS_BETWEEN_POLLS, True)

    @property
    def under_way(self) -> list[Job]:
        return [job for job in self.pool.jobs if job.state in (TaskState.QUEUED, TaskState.RUNNING)]

    @property
    def to_cancel(self) -> Job | None:
        """The selected fit if it is under way, or else the last to have been started."""
        jobs = self.under_way
        return self.selected if self.selected in jobs else next(reversed(jobs), None)

    def cancel(self, job: Job | None) -> None:
        if job in self.under_way:
            job.cancel()
        self.poll()

    def cancel_all(self) -> None:
        for job in self.under_way[::-1]:  # the queued ones first, or each would start as the one before it stops
            job.cancel()
        self.poll()

    def poll_if_changed(self) -> None:
        if self._listed != self._listing() and not self._timers.is_calling(self.poll):
            self.poll()

    def _listing(self) -> list[tuple[object, ...]]:
        return [*((job, job.state, job.record) for job in self.pool.jobs), (self.pool.study,)]

    def poll(self) -> None:
        jobs, self._listed = self.pool.jobs, self._listing()
        with in_one_message():
            if self.selected and self.selected not in jobs:  # it was deleted or run again, maybe on another page
                again = next((job for job in jobs if job.number == self.selected.number), None)
                self.selected = again or self._newest_of_project()
            # Asked before redrawing, so that a job that ends meanwhile is still drawn once more.
            busy = any(task.active for task in (*jobs, *self._tasks, self.pool.study) if task)
            self._timers.keep_calling(self.poll, MILLISECONDS_BETWEEN_POLLS, busy)
            self.param.trigger("polled")

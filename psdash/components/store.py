"""The state of one browser tab: the data being prepared, and the fit being looked at."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import param

from psdash.components.data_reader import (
    CHOICES,
    FILES,
    FROM_FILE,
    NO_COVARIATES,
    OF_THE_BOUNDARY,
    OF_THE_POINTS,
    Attempt,
    DataReader,
    is_slow,
)
from psdash.components.theme import in_one_message
from psdash.core.analysis.study.plan import Plan
from psdash.core.data.files import File
from psdash.core.data.geometry.region import OUTSIDE_RULES, is_automatic
from psdash.core.data.reading.formats import Layer
from psdash.core.data.reading.long_tables.where import plain_where
from psdash.core.data.reading.readers.options import FileOptions
from psdash.core.data.reading.results.values import BELOW_LIMIT_RULES
from psdash.core.data.site_choice import ANSWERS, UNKNOWN, checked_answer
from psdash.core.data.survey import Survey
from psdash.core.data.transforms import TRANSFORMS
from psdash.core.errors import InputError
from psdash.core.simulation.example import example_survey
from psdash.jobs.job import Job
from psdash.jobs.pool import JobPool
from psdash.jobs.task import Result, Task, TaskState
from psdash.jobs.workers import Lane

# A browser that shares its cores with the fits must be able to draw each update before the next, or they pile up.
MILLISECONDS_BETWEEN_POLLS = 1000
MILLISECONDS_BETWEEN_QUICK_POLLS = 150
MILLISECONDS_BETWEEN_GLANCES = 2000


class Store(param.Parameterized):
    # What the analyst has chosen.
    given = param.ClassSelector(class_=Survey, doc="The survey while there is no points file: at first, the example.")
    points = param.ClassSelector(class_=File)
    boundary = param.ClassSelector(class_=(File, Layer), doc="A layer if it was drawn.")
    added = param.ClassSelector(class_=File, doc="Further measurements, placed by design.")
    region = param.Parameter(None, doc="FROM_FILE, or read_survey's automatic boundaries.")
    x = param.String(None)
    y = param.String(None)
    value = param.String(None)
    crs = param.String(None)
    where = param.Dict(None, doc="The labels that were picked, by column. None stands for all of a column's.")
    repeats = param.String(None)
    dates = param.String(None)
    units = param.String(None)
    hidden_rows = param.String(None)
    designed = param.String(None)
    surveys = param.String(None)
    preferential = param.String(None)
    layer = param.String(None)
    encoding = param.String(None)
    separator = param.String(None)
    header = param.Integer(None)
    decimal = param.String(None)
    missing = param.String(None)
    boundary_layer = param.String(None)
    boundary_crs = param.String(None)
    covariates = param.Parameter(())
    trend = param.String(None)
    sampling = param.Parameter(())
    layers = param.Parameter((), doc="Files.")
    no_sampling = param.ClassSelector(class_=File)
    left_out = param.Parameter((), doc="Rows, each as (x, y, value), since their positions change with the choices.")
    transform = param.Selector(objects=list(TRANSFORMS))
    sites_chosen = param.Selector(objects=list(ANSWERS))
    outside = param.Selector(objects=list(OUTSIDE_RULES))
    below_limit = param.Selector(objects=list(BELOW_LIMIT_RULES))

    # What follows from it, after which `read` fires. Both are set while a new file is refused and the old ones hold.
    survey = param.Parameter(None)
    error = param.Parameter(None)
    is_reading = param.Boolean(False)
    read = param.Event()

    selected = param.Parameter(None, doc="The job that the Fit and Maps tabs show.")
    polled = param.Event(doc="Jobs may have moved on. Views redraw from this, and workers never touch them.")
    quickly_polled = param.Event(doc="The same, more often, for quick tasks alone.")
    started = param.Event()
    files_dropped = param.Event(doc="The uploaded data are no longer in use.")
    design = param.Parameter(None, doc="The one that the Design tab shows.")

    def __init__(self, pool: JobPool, given: Survey | None = None, **reading: Any) -> None:
        """`reading` is as for `read_survey`, with each file as a `File`."""
        self.pool, given = pool, given or example_survey()
        boundary = reading.pop("boundary", None)
        region = {"region": boundary} if is_automatic(boundary) else {"region": FROM_FILE, "boundary": boundary}
        reading.setdefault("transform", "none" if "points" in reading else given.transform or "none")
        answer = reading.get("sites_chosen", UNKNOWN if "points" in reading else given.sites_chosen)
        reading["sites_chosen"] = checked_answer(answer)
        reading["where"] = plain_where(reading.get("where")) or None
        super().__init__(given=given, selected=pool.jobs[-1] if pool.jobs else None, **region, **reading)
        self._timers: dict[str, Any] = {}
        self._listed = self._listing()
        self._tasks: list[Task[Any]] = []
        self._quick_tasks: list[Task[Any]] = []
        self.attempt, self._reader = Attempt(given, {}, None), DataReader()
        self._accepted: dict[str, Any] = {}  # the last choices that gave a survey
        self._reading: tuple[dict[str, Any], Task[Attempt]] | None = None
        self._restoring = False
        self._read_survey()
        # These named the old column's label, and the old table's columns.
        self.param.watch(lambda event: self._forget("preferential"), "surveys")
        self.param.watch(lambda event: self._forget("units"), "value")
        self.param.watch(
            lambda *events: self._forget("x", "y", "value", "designed", "surveys", "where"), list(FileOptions._fields)
        )
        self.param.watch(lambda *events: self._read_survey(), list(CHOICES), precedence=1)
        self.param.watch(lambda event: self._take_reading(), "quickly_polled")

    @property
    def reading_result(self) -> Survey | None:
        """What the present choices give, which `survey` is not while a new file is refused."""
        return None if self.error else self.survey

    def load_points(self, file: File | None) -> None:
        """Reads a new points file. None goes back to the survey that the page was opened with."""
        transform = "none" if file else self.given.transform or "none"
        of_the_file = {"left_out": (), "covariates": (), "sampling": (), **dict.fromkeys(OF_THE_POINTS)}
        answer = UNKNOWN if file else self.given.sites_chosen
        self._load("points", file, transform=transform, sites_chosen=answer, below_limit="half", **of_the_file)

    def load_boundary(self, file: File | Layer | None) -> None:
        self._load("boundary", file, region=FROM_FILE if file else None, **dict.fromkeys(OF_THE_BOUNDARY))

    def load_added(self, file: File | None) -> None:
        self._load("added", file)

    def load_no_sampling(self, file: File | None) -> None:
        self.no_sampling = file

    def _load(self, name: str, file: File | Layer | None, **choices: Any) -> None:
        """Taking away a refused file brings back what it was to replace."""
        if file is None and self.error and self._accepted.get(name, getattr(self, name)) is not getattr(self, name):
            file, choices = self._accepted[name], {each: self._accepted[each] for each in choices}
        self._restoring = True
        try:
            self.param.update(**{name: file}, **choices)
        finally:
            self._restoring = False

    def _forget(self, *names: str) -> None:
        if not self._restoring:
            with param.discard_events(self):
                self.param.update(**dict.fromkeys(names))

    def use_survey(self, survey: Survey) -> None:
        files = dict.fromkeys((*FILES, "region", *OF_THE_POINTS, *OF_THE_BOUNDARY))
        own = {"transform": survey.transform or "none", "sites_chosen": survey.sites_chosen, "left_out": ()}
        self.param.update(given=survey, **own, **files, **NO_COVARIATES)
        self.param.trigger("files_dropped")

    def _read_survey(self) -> None:
        choices = {name: getattr(self, name) for name in CHOICES}
        if self._reading:
            self._reading[1].cancel()
        if self._reading or is_slow(choices):
            self._reading = choices, self.run_quick_task(Task(lambda _: self._reader.read(choices)), Lane.READING)
            self.is_reading = True
        else:
            self._show(choices, self._reader.read(choices))

    def _take_reading(self) -> None:
        if self._reading and not self._reading[1].active:
            (choices, task), self._reading = self._reading, None
            self._show(choices, task.outcome or Attempt(InputError(str(task.error)), {}, None))

    def _show(self, choices: dict[str, Any], attempt: Attempt) -> None:
        self.attempt = attempt
        if isinstance(attempt.result, Survey):
            self._accepted = choices | {"survey": attempt.result}
            self.param.update(survey=attempt.result, error=None, is_reading=False)
        else:
            has_new_file = any(choices[name] is not self._accepted.get(name) for name in FILES)
            before = self._accepted.get("survey") if has_new_file else None
            self.param.update(survey=before, error=attempt.result, is_reading=False)
        self.param.trigger("read")

    def run_fit(self, method: str, settings: Mapping[str, Any], survey: Survey | None = None) -> None:
        self.selected = self.pool.submit(survey or self.survey, method, settings)
        self.param.trigger("started")
        self.poll()

    def run_fits(self, requests: Mapping[str, Mapping[str, Any]], survey: Survey | None = None) -> None:
        """Starts several fits, given their settings by method.

        Unlike `run_fit`, it leaves the analyst where they are.
        """
        self.pool.require_room(len(requests))
        jobs = [self.pool.submit(survey or self.survey, method, settings) for method, settings in requests.items()]
        self.selected = jobs[0] if jobs else self.selected
        self.poll()

    def run_study(self, plan: Plan) -> None:
        self.pool.start_study(plan)
        self.poll()

    def select(self, job: Job | None) -> None:
        self.selected = job
        self.poll()

    def open(self, job: Job) -> None:
        """Starts on a kept fit's verdict and maps, if that is still to do."""
        self.pool.open(job)
        if job.active:
            self._keep_calling(self.poll, MILLISECONDS_BETWEEN_POLLS, True)

    def run_task(self, task: Task[Result]) -> Task[Result]:
        self._tasks = [*(each for each in self._tasks if each.active), task]
        self.pool.enqueue(task)
        return task

    def run_quick_task(self, task: Task[Result], lane: Lane) -> Task[Result]:
        """Starts work that the analyst is waiting on. It does not queue behind the fits."""
        self._quick_tasks = [*(each for each in self._quick_tasks if each.active), task]
        self.pool.enqueue(task, lane)
        self.poll_again_soon()
        return task

    def poll_again_soon(self) -> None:
        self._keep_calling(self.poll_quickly, MILLISECONDS_BETWEEN_QUICK_POLLS, True)

    @property
    def cancellable(self) -> Job | None:
        """The selected job if it is under way, or else the newest that is."""
        jobs = (self.selected, *reversed(self.pool.jobs))
        return next((job for job in jobs if job and job.state in (TaskState.QUEUED, TaskState.RUNNING)), None)

    def cancel(self) -> None:
        if job := self.cancellable:
            job.cancel()
        self.poll()

    def follow_other_pages(self) -> None:
        """Watches for fits that the user's other pages start, rename or delete while nothing runs here."""
        self.poll()
        self._keep_calling(self._poll_if_changed, MILLISECONDS_BETWEEN_GLANCES, True)

    def _poll_if_changed(self) -> None:
        if self._listed != self._listing() and self.poll.__name__ not in self._timers:
            self.poll()

    def _listing(self) -> list[tuple[object, ...]]:
        return [*((job, job.state, job.record) for job in self.pool.jobs), (self.pool.study,)]

    def poll(self) -> None:
        jobs, self._listed = self.pool.jobs, self._listing()
        with in_one_message():
            if self.selected and self.selected not in jobs:  # it was deleted or run again, maybe on another page
                again = [job for job in jobs if job.number == self.selected.number]
                self.selected = (again or jobs)[-1] if jobs else None
            # Asked before redrawing, so that a job that ends meanwhile is still drawn once more.
            busy = any(task.active for task in (*jobs, *self._tasks, self.pool.study) if task)
            self._keep_calling(self.poll, MILLISECONDS_BETWEEN_POLLS, busy)
            self.param.trigger("polled")

    def poll_quickly(self) -> None:
        busy = any(task.active for task in self._quick_tasks)
        self._keep_calling(self.poll_quickly, MILLISECONDS_BETWEEN_QUICK_POLLS, busy)
        with in_one_message():
            self.param.trigger("quickly_polled")

    def _keep_calling(self, poll: Callable[[], None], milliseconds: int, busy: bool) -> None:
        if busy and poll.__name__ not in self._timers:
            self._timers[poll.__name__] = pn.state.add_periodic_callback(poll, milliseconds)
        elif not busy and poll.__name__ in self._timers:
            self._timers.pop(poll.__name__).stop()

"""The state of one browser tab: the data being prepared, and the fit being looked at."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import param

from psdash.components.theme import in_one_message
from psdash.core.data.extras import add_measurements
from psdash.core.data.files import File
from psdash.core.data.formats import Layer, read_boundary, read_points
from psdash.core.data.reading import read_survey, with_transform
from psdash.core.data.region import OUTSIDE_RULES, is_automatic
from psdash.core.data.survey import Survey
from psdash.core.data.transforms import TRANSFORMS
from psdash.core.errors import InputError
from psdash.core.model.example import example_survey
from psdash.jobs.job import Job
from psdash.jobs.pool import JobPool, Lane
from psdash.jobs.task import Result, State, Task

# A browser that shares its cores with the fits must be able to draw each update before the next, or they pile up.
MILLISECONDS_BETWEEN_POLLS = 1000
MILLISECONDS_BETWEEN_QUICK_POLLS = 150
# The choices that belong to one points file.
OF_THE_FILE = ("x", "y", "value", "crs", "designed", "surveys", "preferential")
READING = ("given", "points", "boundary", "added", "region", "transform", "outside", *OF_THE_FILE)
FROM_FILE = "file"


class Store(param.Parameterized):
    # What the analyst has chosen. A file that could not be read stands as its error.
    given = param.ClassSelector(class_=Survey, doc="The survey while there is no points file: at first, the example.")
    points = param.ClassSelector(class_=(Layer, InputError))
    boundary = param.ClassSelector(class_=(Layer, InputError))
    added = param.ClassSelector(class_=(Layer, InputError), doc="Further measurements, placed by design.")
    region = param.Parameter(None, doc="FROM_FILE, or read_survey's automatic boundaries.")
    x = param.String(None)
    y = param.String(None)
    value = param.String(None)
    crs = param.String(None)
    designed = param.String(None)
    surveys = param.String(None)
    preferential = param.String(None)
    transform = param.Selector(objects=list(TRANSFORMS))
    outside = param.Selector(objects=list(OUTSIDE_RULES))

    # What follows from it: one of the two is set, and then `read` fires.
    survey = param.Parameter(None)
    error = param.Parameter(None)
    read = param.Event()

    selected = param.Parameter(None, doc="The job that the Fit and Maps tabs show.")
    polled = param.Event(doc="Jobs may have moved on. Views redraw from this, and workers never touch them.")
    quickly_polled = param.Event(doc="The same, more often, for quick tasks alone.")
    started = param.Event()
    files_dropped = param.Event(doc="The uploaded data are no longer in use.")
    design = param.Parameter(None, doc="The one that the Design tab shows.")

    def __init__(self, pool: JobPool, given: Survey | None = None, **reading: Any) -> None:
        """`reading` is as for `read_survey`, with files already read into layers."""
        self.pool, given = pool, given or example_survey()
        boundary = reading.pop("boundary", None)
        region = {"region": boundary} if is_automatic(boundary) else {"region": FROM_FILE, "boundary": boundary}
        reading.setdefault("transform", "none" if "points" in reading else given.transform or "none")
        super().__init__(given=given, selected=pool.jobs[-1] if pool.jobs else None, **region, **reading)
        self._timers: dict[str, Any] = {}
        self._tasks: list[Task[Any]] = []
        self._quick_tasks: list[Task[Any]] = []
        self._read_survey()
        self.param.watch(lambda event: self.param.update(preferential=None), "surveys")  # it named the old column's
        self.param.watch(lambda *events: self._read_survey(), list(READING), precedence=1)

    def load_points(self, file: File | None) -> None:
        """None goes back to the given survey."""
        transform = "none" if file else self.given.transform or "none"
        points = attempt(read_points, file)
        self.param.update(points=points, transform=transform, **dict.fromkeys(OF_THE_FILE))

    def load_boundary(self, file: File | None) -> None:
        self.param.update(boundary=attempt(read_boundary, file), region=FROM_FILE if file else None)

    def load_added(self, file: File | None) -> None:
        self.added = attempt(read_points, file)

    def use_survey(self, survey: Survey) -> None:
        files = dict.fromkeys(("points", "boundary", "added", "region", *OF_THE_FILE))
        self.param.update(given=survey, transform=survey.transform or "none", **files)
        self.param.trigger("files_dropped")

    def _read_survey(self) -> None:
        boundary = self.boundary if self.region == FROM_FILE else self.region
        if unread := [each for each in (self.points, boundary) if isinstance(each, InputError)]:
            result = unread[0]
        elif self.points is None:
            result = attempt(with_transform, self.given, transform=self.transform)
        else:
            options = {name: getattr(self, name) for name in ("transform", "outside", *OF_THE_FILE)}
            result = attempt(read_survey, self.points, boundary=boundary, **options)
        if self.added is not None and not isinstance(result, InputError):
            result = _with_added(result, self.added)
        failed = isinstance(result, InputError)
        self.param.update(survey=None if failed else result, error=result if failed else None)
        self.param.trigger("read")

    def run_fit(self, method: str, settings: Mapping[str, Any]) -> None:
        self.selected = self.pool.submit(self.survey, method, settings)
        self.param.trigger("started")
        self.poll()

    def run_fits(self, requests: Mapping[str, Mapping[str, Any]]) -> None:
        """Settings by method. Unlike `run_fit`, it leaves the analyst where they are."""
        jobs = [self.pool.submit(self.survey, method, settings) for method, settings in requests.items()]
        self.selected = jobs[0] if jobs else self.selected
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
        """For work that the analyst is waiting on. It does not queue behind the fits."""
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
        return next((job for job in jobs if job and job.state in (State.QUEUED, State.RUNNING)), None)

    def cancel(self) -> None:
        if job := self.cancellable:
            job.cancel()
        self.poll()

    def poll(self) -> None:
        jobs = self.pool.jobs
        with in_one_message():
            if self.selected and self.selected not in jobs:  # it was deleted or run again, maybe on another page
                again = [job for job in jobs if job.number == self.selected.number]
                self.selected = (again or jobs)[-1] if jobs else None
            # Asked before redrawing, so that a job that ends meanwhile is still drawn once more.
            busy = any(task.active for task in (*jobs, *self._tasks))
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


def _with_added(survey: Survey, added: Layer | InputError) -> Survey | InputError:
    result = added if isinstance(added, InputError) else attempt(add_measurements, survey, points=added)
    if isinstance(result, InputError):
        return InputError(f"The further measurements cannot be added. {result} Or remove their file.", "added")
    return result


def attempt(function: Callable[..., Any], source: Any, **options: Any) -> Any:
    """The result, or the `InputError` in its place. No source gives None."""
    try:
        return None if source is None else function(source, **options)
    except InputError as error:
        return error

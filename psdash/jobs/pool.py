"""The queue of fits, and the threads that run them."""

import queue
import threading
import time
from collections.abc import Mapping
from functools import cache
from typing import Any

from psdash.core.data.survey import Survey
from psdash.core.methods.table import fit
from psdash.core.model.example import example_survey
from psdash.jobs.job import Job
from psdash.jobs.task import Task

FITS_AT_ONCE = 2


class JobPool:
    """Its threads are daemons, so a running fit never holds up the end of the process."""

    def __init__(self, fits_at_once: int = FITS_AT_ONCE) -> None:
        self.jobs: tuple[Job, ...] = ()
        self._lock = threading.Lock()
        self._waiting: queue.SimpleQueue[Task[Any]] = queue.SimpleQueue()
        self._waiting_briefly: queue.SimpleQueue[Task[Any]] = queue.SimpleQueue()
        for waiting in [*[self._waiting] * fits_at_once, self._waiting_briefly]:
            threading.Thread(target=_work, args=[waiting], name="psdash-job", daemon=True).start()

    def submit(self, survey: Survey, method: str, settings: Mapping[str, Any]) -> Job:
        with self._lock:
            job = Job(len(self.jobs) + 1, survey, method, settings)
            self.jobs += (job,)
            self._waiting.put(job)
        return job

    def enqueue(self, task: Task[Any], quick: bool = False) -> None:
        """Work that is not a fit, and is not listed among them. Quick work runs in order on its own thread."""
        (self._waiting_briefly if quick else self._waiting).put(task)

    def cancel_all(self, seconds: float = 0) -> None:
        """And wait up to so many seconds for them to end."""
        deadline = time.monotonic() + seconds
        for job in self.jobs:
            job.cancel()
        for job in self.jobs:
            job.ended.wait(max(0, deadline - time.monotonic()))


def _work(waiting: queue.SimpleQueue[Task[Any]]) -> None:
    while True:
        waiting.get().run()


@cache
def shared_pool() -> JobPool:
    """The process's own, so that fits outlive the page that started them."""
    threading.Thread(target=_compile_kernels, name="psdash-compile", daemon=True).start()
    return JobPool()


def _compile_kernels() -> None:
    """By the smallest fits there can be, while the analyst is still choosing files."""
    brief = {"warmup": 20, "max_draws": 20, "chains": 2}
    for name, settings in {"exact": brief, "bayes-kriging": brief, "laplace": {"grid": 4}}.items():
        fit(example_survey(), name, progress=False, **settings).predict(grid=4, progress=False)

"""Answers for a page, each worked out once in the background."""

from functools import partial
from typing import NamedTuple

from psdash.components.stores.questions import Asked
from psdash.components.stores.store import Store
from psdash.core.analysis.answers.answers import Answers, answers_to
from psdash.core.analysis.figures.layers import PrintLayer, chief_layer
from psdash.core.analysis.maps import Maps
from psdash.core.posterior.covariance import Report
from psdash.jobs.job import Job
from psdash.jobs.task import Task, TaskState
from psdash.jobs.workers import Lane


class Answered(NamedTuple):
    answers: Answers
    map: PrintLayer


class AnswerWorker:
    def __init__(self, store: Store) -> None:
        self._store, self._tasks = store, dict[Job, tuple[Asked, Task[Answered]]]()

    def task(self, job: Job) -> Task[Answered] | None:
        """The work on a fit's present question. It is None until the fit has maps."""
        outcome = self._store.questions.outcome(job)
        if outcome is None or outcome.maps is None:
            return None
        asked, (before, task) = self._store.questions.asked(job), self._tasks.get(job, (None, None))
        if task is None or asked != before or task.state == TaskState.CANCELLED:
            if task:
                task.cancel()
            task = self._store.tasks.run(Task.of_shares(partial(_answered, asked, outcome.maps)), Lane.ANSWERS)
            self._tasks = {each: pair for each, pair in self._tasks.items() if each in self._store.fits.pool.jobs}
            self._tasks[job] = asked, task
        return task


def _answered(asked: Asked, maps: Maps, report: Report) -> Answered:
    answers = answers_to(asked.job.loaded_fit(), asked.question(), lambda share: report(0.9 * share))
    return Answered(answers, chief_layer(answers, maps))

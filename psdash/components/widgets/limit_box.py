"""A box for the limit. Every tab's shows and sets the same number: that of the selected fit's quantity."""

from typing import Any

from psdash.components.stores.store import Store
from psdash.components.theme import control
from psdash.components.widgets.numbers import NumberBox
from psdash.jobs.job import Job

TOOLTIP = "On the measured scale. It is one number for Answers, Maps, Design, the report and the exports."


class LimitBox:
    def __init__(self, store: Store, is_needed: bool = False, **options: Any) -> None:
        """A box that `is_needed` shows a usual value until a limit is given."""
        self._store, self._is_needed = store, is_needed
        self.widget = control(NumberBox, label="Limit", value=None, placeholder="none", description=TOOLTIP, **options)
        self._job: Job | None = None
        self.widget.param.watch(self._typed, "value")

    def show(self, job: Job) -> None:
        questions, self._job = self._store.questions, None
        limit = questions.limit_or_usual(job) if self._is_needed else questions.limit(job)
        self.widget.param.update(label=job.loaded_fit().survey.labelled("Limit"), value=limit)
        self._job = job

    def _typed(self, event: Any) -> None:
        if job := self._job:
            limit = None if event.new is None else float(event.new)
            self._store.questions.of_quantity(job, job.loaded_fit().survey).set(limit=limit)

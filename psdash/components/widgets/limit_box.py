"""The limit and the side of it that matters. Every tab's shows and sets the same: those of the fit's quantity."""

from typing import Any

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.theme import control, row
from psdash.components.widgets.numbers import NumberBox
from psdash.jobs.job import Job

TOOLTIP = "On the measured scale. It is one number for Answers, Maps, Design, the report and the exports."


class LimitBox:
    def __init__(self, store: Store, is_needed: bool = False, **options: Any) -> None:
        """A box that `is_needed` shows a usual value until a limit is given."""
        self._store, self._is_needed = store, is_needed
        self.widget = control(NumberBox, label="Limit", value=None, placeholder="none", description=TOOLTIP, **options)
        about = "Which side of the limit matters, here and in every other tab and export."
        self.side = control(pn.widgets.Select, label="Area", options=["above", "below"], description=about, **options)
        self.view = row(self.widget, self.side)
        self._job: Job | None = None
        self.widget.param.watch(self._typed, "value")
        self.side.param.watch(self._turned, "value")

    def show(self, job: Job) -> None:
        questions, self._job = self._store.questions, None
        limit = questions.limit_or_usual(job) if self._is_needed else questions.limit(job)
        self.widget.param.update(label=job.loaded_fit().survey.labelled("Limit"), value=limit)
        self.side.value = "below" if questions.of_fit(job).value.below else "above"
        self._job = job

    def _typed(self, event: Any) -> None:
        if job := self._job:
            limit = None if event.new is None else float(event.new)
            self._store.questions.of_fit(job).set(limit=limit, units=job.loaded_fit().survey.units)

    def _turned(self, event: Any) -> None:
        if self._job:
            self._store.questions.of_fit(self._job).set(below=event.new == "below")

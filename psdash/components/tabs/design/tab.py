"""The Design tab: where to sample next, worked out on the pool as the controls change."""

from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn
import param

from psdash.components.plots.design_map import DesignMap
from psdash.components.stores.store import Store
from psdash.components.summaries.design_results import DesignResults
from psdash.components.summaries.job_text import job_heading, progress_bar, why_no_outcome
from psdash.components.tabs.design.form import DesignForm
from psdash.components.theme import alert, column, columns, control, empty_state, reveal, row, tag, text_pane
from psdash.core.analysis.design.paired_planner import DesignPair, PairedPlanner
from psdash.core.analysis.design.utilities import UTILITIES
from psdash.core.analysis.outcome import Outcome
from psdash.core.arrays import Array
from psdash.core.data.geometry.containment import holds
from psdash.core.errors import InputError
from psdash.core.posterior.covariance import Report
from psdash.jobs.job import Job
from psdash.jobs.task import Result, Task, TaskState
from psdash.jobs.workers import Lane
from psdash.projects.designing import planner_for, propose
from psdash.projects.places import SAME_PLACE, as_in_the_file, on_the_plane
from psdash.projects.state import DesignSettings

HOW_TO_PIN = "Click the map to pin a site, and again to free it. Dots are old sites."


class DesignTab(pn.viewable.Viewer):
    shown = param.Boolean(False, doc="Designs are worked out only when they can be seen.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.form, self.results = store, DesignForm(store), DesignResults()
        self.top, self.status = text_pane(), text_pane(height=36)
        size = {"width": 104, "height": 28, "sizing_mode": "fixed", "margin": 0}
        self.unpin = control(pn.widgets.Button, label="Clear pins", on_click=lambda event: self._pin(None), **size)
        self.holder = pn.Column(sizing_mode="stretch_both")
        middle = column(row(self.status, self.unpin), self.holder, width=300, main=True)
        self.body = columns(self.form, middle, self.results)
        self.map: DesignMap | None = None
        self._job: Job | None = None
        self._planners: PairedPlanner | None = None
        self._preparing: Task[Any] | None = None
        self._task: Task[DesignPair] | None = None
        self._asked: tuple[DesignSettings, float | None] | None = None
        self._ground: tuple[object, ...] = ()
        self.form.kriging.param.watch(lambda event: self._request(), "value")
        self.form.param.watch(lambda event: self._refresh(), "changed")
        self.param.watch(lambda event: self._refresh(), "shown")
        store.fits.param.watch(lambda *events: self._refresh(), ["polled", "selected"])
        store.data.param.watch(lambda event: self._refresh(), "listed")
        store.tasks.param.watch(lambda event: self._follow(), "quickly_polled")
        self._refresh()

    def _refresh(self) -> None:
        job = self.store.fits.selected
        outcome = job.outcome if job and job.outcome and job.outcome.maps else None
        self.body.visible = outcome is not None
        self.top.object = job_heading(job) if outcome else empty_state("No design yet", why_no_outcome(job, "A design"))
        if outcome is None or not self.shown:
            return
        if job is self._job:
            if self._wanted(job) != self._asked:  # here, or on another page
                self._request()
            return
        if self._job is None or self._job.record.fingerprint != job.record.fingerprint:
            self.map = DesignMap(outcome.fit.survey, self._pin)
            self.holder.objects = [pn.pane.Bokeh(self.map.figure, sizing_mode="stretch_both", margin=0)]
        self._job = job
        self._clear(None)
        self.form.follow(job, outcome.fit.survey)
        self._request()

    def _wanted(self, job: Any) -> tuple[DesignSettings, float | None]:
        """The settings, and the limit if their aim needs one."""
        settings = self.store.questions.design(job)
        needs_one = settings.utility in UTILITIES and UTILITIES[settings.utility].needs_threshold
        return settings, self.store.questions.limit_or_usual(job) if needs_one else None

    def _request(self) -> None:
        if not (self._job and (outcome := self._job.outcome)):
            return
        if self._task:
            self._task.cancel()
        self._task, form, corrects = None, self.form, outcome.baseline is not outcome.fit
        self._asked = settings, threshold = self._wanted(self._job)
        form.show()
        reveal(self.unpin, bool(settings.pins))
        reveal(form.kriging, corrects)
        try:
            planners = self._planners_for(outcome, settings)
        except InputError as error:
            self._clear(str(error))
            return
        with_kriging = corrects and bool(form.kriging.value)
        self.results.outdate()
        self._task = self._start(lambda report: propose(planners, settings, threshold, with_kriging, report))
        self._follow()

    def _planners_for(self, outcome: Outcome, settings: DesignSettings) -> PairedPlanner:
        """The planners for a fit.

        Their covariances are a task of their own, so that a change of the controls does not start them again.
        """
        ground = settings.interest, settings.candidates
        if not (self._planners and self._planners.outcome is outcome and self._ground == ground):
            if self._preparing:
                self._preparing.cancel()
            self._planners = planners = planner_for(outcome, settings)
            self._ground = ground
            self._preparing = self._start(lambda report: planners.planner.prepare(report))
        return self._planners

    def _start(self, work: Callable[[Report], Result]) -> Task[Result]:
        return self.store.tasks.run(Task.of_shares(work), Lane.DESIGNS)

    def _follow(self) -> None:
        if not (task := self._task):
            return
        if task.active:
            first = self._preparing if self._preparing and self._preparing.active else None
            stage = "Working out the fit's covariances…" if first else "Choosing sites…"
            self.status.object = tag("div", tag("p", stage, css="hint"), progress_bar(first or task))
            return
        self._task = None
        if task.outcome and self.map:
            pinned = len(self.form.kept.value.pins)
            self.map.show(task.outcome, pinned)
            self.results.show(task.outcome, pinned)
            self.status.object = tag("p", HOW_TO_PIN, css="hint")
        elif task.state == TaskState.FAILED:
            self._clear(task.why_no_result)

    def _clear(self, error: str | None) -> None:
        self.status.object = None
        self.results.clear(alert("No design can be made yet", error) if error else None)
        if self.map:
            self.map.clear()

    def _pin(self, place: Array | None) -> None:
        """A place that is pinned already is freed, and None frees them all."""
        if self.map is None:
            return
        survey, kept = self.map.canvas.survey, self.form.kept
        pins = kept.value.pins
        gaps = np.hypot(*(on_the_plane(survey, pins) - place).T) if place is not None else np.zeros(len(pins))
        freed = [pin for pin, gap in zip(pins, gaps, strict=False) if gap < SAME_PLACE * survey.region.area**0.5]
        if place is None or freed:
            kept.change(lambda old: {"pins": tuple(pin for pin in old.pins if pin not in freed)})
        elif holds(survey.region, place[None])[0]:
            kept.change(lambda old: {"pins": old.pins + as_in_the_file(survey, place)})
        else:
            self.status.object = tag("p", "That is outside the region. Click inside it to pin a site.", css="hint")
            return
        self._refresh()

    def __panel__(self) -> pn.Column:
        styles: dict[str, Any] = {"padding": "12px 12px 4px 20px", "overflow-y": "auto"}
        return pn.Column(self.top, self.body, sizing_mode="stretch_both", styles=styles)

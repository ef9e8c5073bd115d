"""The Compare tab: the finished fits of one survey side by side, always with kriging."""

import panel as pn
import param

from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import job_label
from psdash.components.summaries.side_by_side import DENSITY_KEY, SideBySide
from psdash.components.tabs.compare.maps import CompareMaps
from psdash.components.tabs.compare.sensitivity import CompareSensitivity
from psdash.components.tabs.compare.validation import CompareValidation
from psdash.components.theme import control, empty_state, heading, reveal, row, tag, text_pane
from psdash.components.widgets.run_all import RunAll
from psdash.core.analysis.comparison import why_not_comparable
from psdash.core.analysis.outcome import Outcome
from psdash.core.errors import counted, listing
from psdash.jobs.job import Job
from psdash.jobs.task import TaskState

# Of the workspace's fits. Opening one takes seconds.
MOST_OPENED = 8
ALIKE = ("value_name", "survey_name", "project")


class CompareTab(pn.viewable.Viewer):
    shown = param.Boolean(False, doc="It is drawn only when it can be seen.")

    def __init__(self, store: Store, run_all: RunAll) -> None:
        super().__init__()
        self.store, self.run_all = store, run_all
        self.title, self.empty, self.tables = text_pane(), text_pane(), text_pane()
        self.apart = text_pane()
        self.chosen = control(pn.widgets.CheckBoxGroup, inline=True, css_classes=["wrapping"])
        self.densities = pn.Column(sizing_mode="stretch_width")
        self.maps, self.sensitivity = CompareMaps(), CompareSensitivity(store)
        self.validation = CompareValidation(store)
        densities = heading("Densities"), text_pane(tag("p", DENSITY_KEY, css="hint")), self.densities
        self._holders = {view: pn.Column(view, sizing_mode="stretch_width") for view in (self.maps, self.sensitivity)}
        self.body = pn.Column(
            self.chosen,
            self.tables,
            self._holders[self.maps],
            self.validation,
            *densities,
            self._holders[self.sensitivity],
            sizing_mode="stretch_width",
        )
        self._outcomes: dict[str, Outcome] = {}
        self.chosen.param.watch(lambda event: self._draw(), "value")
        self.param.watch(lambda event: self._opened(), "shown")
        store.data.param.watch(lambda event: self._opened(), "read")
        store.fits.param.watch(lambda event: self._opened(), "selected")
        store.fits.param.watch(lambda event: self._refresh(), "polled")

    def _opened(self) -> None:
        if self.shown:
            self.run_all.refresh()
            self._refresh()

    def _refresh(self) -> None:
        if not self.shown:
            return
        store = self.store
        record = store.fits.selected.record if store.fits.selected else None
        jobs = [job for job in store.fits.pool.jobs if record and job.record.has_the_data_of(record)]
        noise = not store.questions.shared(store.fits.selected).value.nugget_is_error
        for job in jobs[-MOST_OPENED:]:
            store.fits.open(job)
        outcomes = {job_label(job): outcome for job in jobs if (outcome := store.questions.outcome(job, noise))}
        waiting = sum(job.active or bool(job.outcome and job_label(job) not in outcomes) for job in jobs)
        self.apart.object = tag("div", *(tag("p", text, css="hint") for text in self._left_out(jobs)))
        details = [f"{record.value_name} in {record.survey_name}"] if record else []
        if not record and (survey := store.data.survey):
            details.append(f"{survey.subject} in {survey.name}")
        if waiting:
            details.append(f"{counted(waiting, 'fit')} still to come")
        if closed := sum(job.state == TaskState.FINISHED and not job.outcome for job in jobs):
            details.append(f"{counted(closed, 'older fit')} left out until picked in the sidebar")
        self.title.object = tag("div", "Fits side by side", tag("span", " · ".join(details), css="hint"), css="title")
        self.body.visible = bool(outcomes)
        reveal(self.empty, not outcomes)
        next_step = "They appear here as they finish." if waiting else "Press Run all methods, or run fits one by one."
        self.empty.object = empty_state("No fits to compare yet", next_step)
        if outcomes and [*outcomes, *map(id, outcomes.values())] != [
            *self._outcomes,
            *map(id, self._outcomes.values()),
        ]:
            unticked = {each.fit for label, each in self._outcomes.items() if label not in self.chosen.value}
            ticked = [label for label, each in outcomes.items() if each.fit not in unticked]
            self._outcomes = {}  # the list is about to change, and must not redraw twice
            self.chosen.param.update(options=list(outcomes), value=ticked)
            self._outcomes = outcomes
            self._draw()

    def _left_out(self, shown: list[Job]) -> list[str]:
        """Why other fits of the same quantity and file are not shown."""
        selected, causes = self.store.fits.selected, dict[str, list[str]]()
        if not (selected and selected.fit):
            return []
        for job in self.store.fits.pool.jobs:
            is_alike = all(getattr(job.record, name) == getattr(selected.record, name) for name in ALIKE)
            if (
                is_alike
                and job not in shown
                and job.fit
                and (cause := why_not_comparable(selected.fit.survey, job.fit.survey))
            ):
                causes.setdefault(cause, []).append(job_label(job))
        return [f"Not beside {job_label(selected)}: {listing(labels)}. {cause}" for cause, labels in causes.items()]

    def _draw(self) -> None:
        if not self._outcomes:
            return
        compared = SideBySide.of(self._outcomes, self.chosen.value)
        self.tables.object = tag("div", compared.headline_table(), *compared.parameter_table(), *compared.notes())
        for view in (self.maps, self.sensitivity):
            reveal(self._holders[view], bool(compared.maps))
        if compared.maps:
            self.maps.show(compared.maps)
        self.densities.objects = [pn.pane.Bokeh(compared.densities(), sizing_mode="stretch_width", margin=0)]
        self.validation.show(compared.comparison.fits, compared.colours)
        self.sensitivity.show(
            next(iter(compared.comparison.fits.values())), next(iter(self._outcomes.values())).verdict.noise
        )

    def __panel__(self) -> pn.Column:
        styles = {"overflow-y": "auto", "padding": "12px 20px"}
        top = row(self.title, self.run_all.button)
        return pn.Column(
            top, self.run_all.about, self.apart, self.empty, self.body, sizing_mode="stretch_both", styles=styles
        )

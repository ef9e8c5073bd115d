"""The Compare tab: the finished fits of one survey side by side, always with kriging."""

import panel as pn
import param

from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import distinct_labels, job_label
from psdash.components.summaries.side_by_side import DENSITY_KEY, SideBySide
from psdash.components.tabs.compare.maps import CompareMaps
from psdash.components.tabs.compare.sensitivity import CompareSensitivity
from psdash.components.tabs.compare.validation import CompareValidation
from psdash.components.theme import control, empty_state, reveal, row, tag, text_pane
from psdash.components.widgets.fold import Fold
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
        self._holders = {view: pn.Column(view, sizing_mode="stretch_width") for view in (self.maps, self.sensitivity)}
        key, self.parameters = text_pane(tag("p", DENSITY_KEY, css="hint")), text_pane()
        self.of_parameters = Fold(
            "Parameters and their densities", self.parameters, key, self.densities, on_open=self._draw_parameters
        )
        self.body = pn.Column(
            self.chosen,
            self.tables,
            self._holders[self.maps],
            self.validation,
            self._holders[self.sensitivity],
            self.of_parameters,
            sizing_mode="stretch_width",
        )
        self.left_out = Fold("What is left out", self.apart, run_all.about)
        self._compared: SideBySide | None = None
        self._lead: str | None = None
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
        jobs = (
            [job for job in store.fits.beside(store.fits.selected) if job.record.has_the_data_of(record)]
            if record
            else []
        )
        labels = distinct_labels(jobs)
        noise = not store.questions.shared(store.fits.selected).value.nugget_is_error
        for job in jobs[-MOST_OPENED:]:
            store.fits.open(job)
        outcomes = {labels[job]: outcome for job in jobs if (outcome := store.questions.outcome(job, noise))}
        waiting = sum(job.active or bool(job.outcome and labels[job] not in outcomes) for job in jobs)
        self.apart.object = tag("div", *(tag("p", text, css="hint") for text in self._left_out(jobs)))
        reveal(self.left_out.view, any("<p" in (each.object or "") for each in (self.apart, self.run_all.about)))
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
        lead = label if (label := labels.get(store.fits.selected)) in outcomes else None
        before, now = ([*each, *map(id, each.values())] for each in (self._outcomes, outcomes))
        if outcomes and (now, lead) != (before, self._lead):
            self._lead = lead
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
        self._compared = compared = SideBySide.of(self._outcomes, self.chosen.value, self._lead)
        notes = compared.comparison.notes
        doubts = (
            tag("div", note, css="warning") for note in notes if note not in compared.comparison.notes_on_parameters
        )
        self.tables.object = tag("div", compared.headline_table(), *doubts)
        for view in (self.maps, self.sensitivity):
            reveal(self._holders[view], bool(compared.maps))
        if compared.maps:
            self.maps.show(compared.maps, compared.lead)
        lead = self._outcomes[compared.lead]
        # The leading fit comes first, so that the scores are on its scale.
        fits = dict(
            sorted(compared.comparison.fits.items(), key=lambda item: not item[1].survey.same_as(lead.fit.survey))
        )
        self.validation.show(fits, compared.colours)
        self.sensitivity.show(lead.fit, compared.lead, lead.verdict.noise)
        if self.of_parameters.is_open:
            self._draw_parameters()

    def _draw_parameters(self) -> None:
        if compared := self._compared:
            notes = (tag("div", note, css="warning") for note in compared.comparison.notes_on_parameters)
            self.parameters.object = tag("div", *compared.parameter_table(), *notes)
            self.densities.objects = [pn.pane.Bokeh(compared.densities(), sizing_mode="stretch_width", margin=0)]

    def __panel__(self) -> pn.Column:
        styles = {"overflow-y": "auto", "padding": "12px 20px"}
        top = row(self.title, self.run_all.button)
        return pn.Column(
            top, self.run_all.refusal, self.left_out, self.empty, self.body, sizing_mode="stretch_both", styles=styles
        )

"""The Compare tab: the finished fits of one survey side by side, always with kriging."""

from itertools import cycle
from typing import NamedTuple

import pandas as pd
import panel as pn
import param

from psdash.components.compare_maps import CompareMaps
from psdash.components.compare_sensitivity import CompareSensitivity
from psdash.components.comparison_tables import headline_table, parameter_table
from psdash.components.job_text import job_label
from psdash.components.plots.comparison import overlaid_densities
from psdash.components.run_all import RunAll
from psdash.components.store import Store
from psdash.components.theme import INK, SERIES_COLOURS, control, empty_state, heading, reveal, row, tag, text_pane
from psdash.core.analysis.baseline import BASELINE
from psdash.core.analysis.comparison import Comparison
from psdash.core.analysis.maps import Maps
from psdash.core.analysis.outcome import Outcome
from psdash.core.analysis.verdict import SAMPLES
from psdash.core.errors import counted
from psdash.core.posterior.fit import Fit

DENSITY_KEY = "Solid: posterior densities. Dashed: the approximate sampling densities of likelihood fits."


class _Entry(NamedTuple):
    fit: Fit
    mean: pd.Series
    maps: Maps


class CompareTab(pn.viewable.Viewer):
    shown = param.Boolean(False, doc="It is drawn only when it can be seen.")

    def __init__(self, store: Store, run_all: RunAll) -> None:
        super().__init__()
        self.store, self.run_all = store, run_all
        self.title, self.empty, self.tables = text_pane(), text_pane(), text_pane()
        self.chosen = control(pn.widgets.CheckBoxGroup, inline=True, css_classes=["wrapping"])
        self.densities = pn.Column(sizing_mode="stretch_width")
        self.maps, self.sensitivity = CompareMaps(), CompareSensitivity(store)
        densities = heading("Densities"), text_pane(tag("p", DENSITY_KEY, css="hint")), self.densities
        self.body = pn.Column(
            self.chosen, self.tables, self.maps, *densities, self.sensitivity, sizing_mode="stretch_width"
        )
        self._outcomes: dict[str, Outcome] = {}
        self.chosen.param.watch(lambda event: self._draw(), "value")
        self.param.watch(lambda event: self._opened(), "shown")
        store.param.watch(lambda event: self._opened(), "read")
        store.param.watch(lambda *events: self._refresh(), ["polled", "selected"])

    def _opened(self) -> None:
        if self.shown:
            self.run_all.refresh()
            self._refresh()

    def _refresh(self) -> None:
        if not self.shown:
            return
        store = self.store
        survey = store.selected.survey if store.selected else None
        jobs = [job for job in store.pool.jobs if survey and job.survey.same_as(survey)]
        outcomes = {job_label(job): job.outcome for job in jobs if job.outcome}
        waiting = sum(job.active for job in jobs)
        details = [f"{survey.value_name} in {survey.name}"] if survey else []
        details += [f"{counted(waiting, 'fit')} still to come"] * bool(waiting)
        self.title.object = tag("div", "Fits side by side", tag("span", " · ".join(details), css="hint"), css="title")
        self.body.visible = bool(outcomes)
        reveal(self.empty, not outcomes)
        next_step = "They appear here as they finish." if waiting else "Press Run all methods, or run fits one by one."
        self.empty.object = empty_state("No fits to compare yet", next_step)
        if outcomes and list(outcomes) != list(self._outcomes):
            ticked = [label for label in outcomes if label in self.chosen.value or label not in self._outcomes]
            self._outcomes = {}  # the list is about to change, and must not redraw twice
            self.chosen.param.update(options=list(outcomes), value=ticked)
            self._outcomes = outcomes
            self._draw()

    def _entries(self) -> dict[str, _Entry]:
        """Kriging comes last."""
        chosen = {label: outcome for label, outcome in self._outcomes.items() if label in self.chosen.value}
        entries = {
            label: _Entry(outcome.fit, outcome.verdict.means.loc[outcome.fit.method], outcome.maps)
            for label, outcome in sorted(chosen.items(), key=lambda pair: pair[1].fit.method == BASELINE)
        }
        if not any(entry.fit.method == BASELINE for entry in entries.values()):
            first = next(iter((chosen or self._outcomes).values()))
            entries[BASELINE] = _Entry(first.baseline, first.verdict.means.loc[BASELINE], first.baseline_maps)
        return entries

    def _draw(self) -> None:
        if not self._outcomes:
            return
        entries, first = self._entries(), next(iter(self._outcomes.values()))
        fits, survey = {label: entry.fit for label, entry in entries.items()}, first.fit.survey
        comparison = Comparison(fits, pd.DataFrame({label: entry.mean for label, entry in entries.items()}).T)
        corrections = [label for label, outcome in self._outcomes.items() if outcome.fit.method != BASELINE]
        colours = dict.fromkeys(fits, INK) | dict(zip(corrections, cycle(SERIES_COLOURS)))
        scale = f", on the {survey.transform} scale" if survey.transform else ""
        self.tables.object = tag(
            "div",
            headline_table(comparison, colours, first.verdict.means.loc[SAMPLES]),
            tag("h3", f"Parameters{scale}, with 95% intervals", css="section"),
            parameter_table(comparison, colours, survey),
            *(tag("div", note, css="warning") for note in comparison.notes),
        )
        self.maps.show({label: entry.maps for label, entry in entries.items()})
        densities = overlaid_densities(fits, colours, survey)
        self.densities.objects = [pn.pane.Bokeh(densities, sizing_mode="stretch_width", margin=0)]
        self.sensitivity.show(next(iter(fits.values())))

    def __panel__(self) -> pn.Column:
        styles = {"overflow-y": "auto", "padding": "12px 20px"}
        top = row(self.title, self.run_all.button)
        return pn.Column(top, self.run_all.about, self.empty, self.body, sizing_mode="stretch_both", styles=styles)

"""The Simulate tab: surveys with a known truth, one at a time or as a study."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import param

from psdash.components.stores.store import Store
from psdash.components.tabs.simulate.form import SimulateForm
from psdash.components.tabs.simulate.study import SimulateStudy
from psdash.components.tabs.simulate.survey import SimulateSurvey
from psdash.components.theme import column, columns


class SimulateTab(pn.viewable.Viewer):
    shown = param.Boolean(False, doc="Nothing is built or simulated until it is first seen.")

    def __init__(self, store: Store, settings_for: Callable[..., Mapping[str, Any]]) -> None:
        super().__init__()
        self.store, self._settings_for, self._is_stale = store, settings_for, True
        self._holder = pn.Column(sizing_mode="stretch_both", styles={"padding": "12px 12px 4px 20px"})
        self.param.watch(lambda event: self._refresh(), "shown")

    def _build(self) -> None:
        self.form = SimulateForm(self.store, self._settings_for)
        self.survey, self.study = SimulateSurvey(self.store, self.form), SimulateStudy(self.store, self.form)
        self.form.param.watch(lambda event: self._outdate(), "changed")
        self.store.fits.param.watch(lambda *events: self._refresh(), ["polled", "selected"])
        self.store.tasks.param.watch(lambda event: self.survey.follow(), "quickly_polled")
        results = column(self.survey, self.study, width=440, main=True)
        results.styles |= {"overflow": "hidden auto", "padding-right": "8px"}
        self._holder.objects = [columns(self.form, results, gap=14)]

    def _outdate(self) -> None:
        self._is_stale = True
        self._refresh()

    def _refresh(self) -> None:
        if not self.shown:
            return
        if not self._holder.objects:
            self._build()
        if self._is_stale:
            self._is_stale = False
            self.survey.simulate()
            self.study.estimate()
        for view in (self.form, self.survey, self.study):
            view.refresh()

    def __panel__(self) -> pn.Column:
        return self._holder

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
    shown = param.Boolean(False, doc="Nothing is simulated until it can be seen.")

    def __init__(self, store: Store, settings_for: Callable[..., Mapping[str, Any]]) -> None:
        super().__init__()
        self.form, self._is_stale = SimulateForm(store, settings_for), True
        self.survey, self.study = SimulateSurvey(store, self.form), SimulateStudy(store, self.form)
        self.param.watch(lambda event: self._refresh(), "shown")
        self.form.param.watch(lambda event: self._outdate(), "changed")
        store.fits.param.watch(lambda *events: self._refresh(), ["polled", "selected"])
        store.tasks.param.watch(lambda event: self.survey.follow(), "quickly_polled")

    def _outdate(self) -> None:
        self._is_stale = True
        self._refresh()

    def _refresh(self) -> None:
        if not self.shown:
            return
        if self._is_stale:
            self._is_stale = False
            self.survey.simulate()
            self.study.estimate()
        for view in (self.form, self.survey, self.study):
            view.refresh()

    def __panel__(self) -> pn.Row:
        results = column(self.survey, self.study, width=360, main=True)
        results.styles |= {"overflow": "hidden auto", "padding-right": "8px"}
        return columns(self.form, results, gap=14, margin=(12, 12, 4, 20))

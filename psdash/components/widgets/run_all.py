"""The button that runs every method, with what it will cost."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.stores.store import Store
from psdash.components.theme import control, tag, text_pane
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, listing
from psdash.core.methods.table import METHODS, SLOW_SECONDS, checked_request
from psdash.core.units import duration_text


class RunAll:
    """The button that runs every method. `settings_for` gives what the sidebar has set for a method."""

    def __init__(self, store: Store, settings_for: Callable[..., Mapping[str, Any]]) -> None:
        self.store, self.settings_for, self.about, self.refusal = store, settings_for, text_pane(), text_pane()
        size = {"width": 250, "height": 32, "sizing_mode": "fixed"}
        self.button = control(pn.widgets.Button, label="Run all methods", color="primary", on_click=self._run, **size)

    def _target(self) -> tuple[Survey | None, str]:
        """The data that the Compare tab names, and their project: the selected fit's, or else those in use."""
        if job := self.store.fits.selected:
            try:
                return job.request().survey, job.record.project
            except InputError:
                return None, ""
        return self.store.data.survey, self.store.data.project.id

    def _plan(self) -> tuple[dict[str, float], list[str]]:
        """The methods to run with their seconds, quickest first; and why the others are left out."""
        survey, seconds, slow, refused = self._target()[0], {}, [], dict[str, list[str]]()
        if survey is None:
            return {}, []
        for name, method in METHODS.items():
            try:
                rough = method.rough_seconds(
                    survey, checked_request(survey, name, self.settings_for(name, DisplayUnits.of(survey)))
                )
            except InputError as error:
                refused.setdefault(str(error), []).append(name)
                continue
            if rough > SLOW_SECONDS:
                slow.append(f"{name} ({duration_text(rough)})")
            else:
                seconds[name] = rough
        reasons = [f"It leaves out {listing(names)}. {reason}" for reason, names in refused.items()]
        if slow:
            reasons.append(f"It leaves out the slow ones, which the sidebar can still run: {listing(slow)}.")
        return dict(sorted(seconds.items(), key=lambda pair: pair[1])), reasons

    def refresh(self) -> None:
        seconds, reasons = self._plan()
        survey, in_use = self._target()[0], self.store.data.survey
        if survey and in_use and not survey.same_as(in_use):
            reasons.insert(0, "It fits the data named here, which differ from the sidebar's. For those, press Run fit.")
        time = f" (about {duration_text(sum(seconds.values()))})" if seconds else ""
        self.button.param.update(label=f"Run all methods{time}", disabled=not seconds)
        self.about.object = tag("div", *(tag("p", reason, css="hint") for reason in reasons))
        self.refusal.object = None

    def _run(self, event: Any) -> None:
        self.refresh()
        survey, project = self._target()
        if survey is None:
            return
        try:
            requests = {name: self.settings_for(name, DisplayUnits.of(survey)) for name in self._plan()[0]}
            self.store.fits.run_fits(requests, survey, project)
        except InputError as error:
            self.refusal.object = tag("div", str(error), css="warning")

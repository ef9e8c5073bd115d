"""The sidebar's choice of method, its settings, and the buttons that start and stop a fit."""

from typing import Any

import panel as pn
import param

from psdash.components.store import Store
from psdash.components.theme import alert, control, heading, row, tag, text_pane
from psdash.core.errors import InputError
from psdash.core.methods.table import METHODS, all_settings, recommended
from psdash.core.units import duration_text


class MethodForm(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store = store
        self.method = control(
            pn.widgets.Select,
            label="Method",
            options=list(METHODS),
            description="Kriging is always run as well, to compare with.",
        )
        self.about, self.refusal = text_pane(), text_pane()
        self.settings = {name: _setting_widget(declared) for name, declared in all_settings().items()}
        self.advanced = pn.Column(*self.settings.values(), sizing_mode="stretch_width", visible=False)
        self.fold = control(pn.widgets.Button, label="▸ Advanced", css_classes=["fold"], on_click=self._unfold)
        self.run = control(pn.widgets.Button, label="Run fit", color="primary", height=36, on_click=self._run)
        self.cancel = control(pn.widgets.Button, label="Cancel", height=36, on_click=lambda event: store.cancel())
        self.buttons = pn.Column(self.refusal, row(self.run, self.cancel), sizing_mode="stretch_width")

        for widget in (self.method, *self.settings.values()):
            widget.param.watch(lambda event: self._refresh(), "value")
        store.param.watch(lambda event: self._refresh(new_survey=True), "read")
        store.param.watch(lambda event: self._refresh_cancel(), "polled")
        self._refresh(new_survey=True)
        self._refresh_cancel()

    def _applicable(self) -> list[str]:
        names = list(METHODS[self.method.value].settings.declared())
        if self.settings["covariance"].value != "matern":
            names.remove("kappa")
        return names

    def _refresh(self, new_survey: bool = False) -> None:
        survey = self.store.survey
        if new_survey and survey and survey.n_sites > METHODS[self.method.value].most_sites:
            self.method.value = recommended(survey)
        method = METHODS[self.method.value]
        badge, time = [], ""
        if survey and survey.n_sites > method.most_sites:
            time = f" It takes at most {method.most_sites:,} sites."
        elif survey:
            badge = [tag("span", "Recommended", css="badge")] * (method.name == recommended(survey))
            time = f" Roughly {duration_text(method.rough_seconds(survey.n_sites))} for this data."
        self.about.object = tag("p", *badge, method.when_to_pick, time, css="hint")
        for name, widget in self.settings.items():
            widget.visible = name in self._applicable()
        self.run.disabled = survey is None
        self.refusal.object = None if survey else tag("p", "Put the data right first: see the Data tab.", css="hint")

    def _refresh_cancel(self) -> None:
        self.cancel.disabled = self.store.cancellable is None

    def _unfold(self, event: Any) -> None:
        self.advanced.visible = not self.advanced.visible
        self.fold.label = f"{'▾' if self.advanced.visible else '▸'} Advanced"

    def _run(self, event: Any) -> None:
        given = {name: value for name in self._applicable() if (value := self.settings[name].value) not in (None, "")}
        try:
            self.store.run_fit(self.method.value, given)
            self.refusal.object = None
        except InputError as error:
            self.refusal.object = alert("The fit cannot start", str(error))

    def __panel__(self) -> pn.Column:
        parts = (heading("Model"), self.method, self.about, self.fold, self.advanced)
        return pn.Column(*parts, sizing_mode="stretch_width")


def _setting_widget(declared: Any) -> Any:
    options = {"label": declared.label, "description": declared.doc}
    if isinstance(declared, param.Selector):
        return control(pn.widgets.Select, options=list(declared.objects), value=declared.default, **options)
    if isinstance(declared, param.Number):
        # No bounds here: the widget would silently clip, where the settings explain.
        kind = pn.widgets.IntInput if isinstance(declared, param.Integer) else pn.widgets.FloatInput
        return control(kind, value=declared.default, step=declared.step or 1, placeholder="automatic", **options)
    return control(pn.widgets.TextInput, value=declared.default or "", placeholder=declared.example, **options)

"""The sidebar's choice of method, its settings, and the buttons that start and stop a fit."""

from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn
import param

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.stores.store import Store
from psdash.components.theme import alert, button, control, reveal, row, tag, text_pane
from psdash.components.widgets.fold import Fold
from psdash.components.widgets.numbers import NumberBox
from psdash.core.errors import InputError
from psdash.core.methods.table import METHODS, advised, all_settings, rough_seconds, slow_warning
from psdash.core.settings.written import setting_from_text
from psdash.core.units import duration_text
from psdash.jobs.compiling import expect
from psdash.jobs.job import Job
from psdash.projects.project import Project

# Settings that matter only while another has a certain value.
ONLY_WITH = {"kappa": ("covariance", "matern"), "block_size": ("e_step", "blocks")}
OF_PARAMETERS = ("fixed", "priors")


class MethodForm(pn.viewable.Viewer):
    changed = param.Event()

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store = store
        self.method = control(
            pn.widgets.Select,
            label="Method",
            groups=_grouped_methods(),
            description="Kriging is always run as well, to compare with.",
        )
        self.about, self.refusal = text_pane(), text_pane()
        self.settings = {name: _setting_widget(declared) for name, declared in all_settings().items()}
        self.fold, self.in_force = Fold("Advanced", *self.settings.values()), text_pane(align="center")
        self.altered = row(self.in_force, button("Reset", self._reset, 64, align="center"))
        self.run = control(pn.widgets.Button, label="Run fit", color="primary", height=36, on_click=self._run)
        self.cancel = control(pn.widgets.Button, height=36, on_click=lambda event: store.fits.cancel(self._to_cancel))
        self.cancel_all = control(pn.widgets.Button, height=36, on_click=lambda event: store.fits.cancel_all())
        self.buttons = pn.Column(
            self.altered, self.refusal, row(self.run, self.cancel, self.cancel_all, gap=6), sizing_mode="stretch_width"
        )

        self._recommended, self._is_showing = self.method.value, False
        self._shown: tuple[object, ...] = ()
        self._to_cancel: Job | None = None
        self.method.param.watch(
            lambda event: self._keep(method="" if event.new == self._recommended else event.new), "value"
        )
        for name, widget in self.settings.items():
            widget.param.watch(partial(self._typed, name), "value")
        store.data.param.watch(lambda event: self._refresh(), "read")
        store.data.param.watch(lambda event: self._refresh(), "is_reading")
        store.data.param.watch(lambda event: None if self._shown == self._kept() else self._refresh(), "listed")
        store.fits.param.watch(lambda *events: self._refresh_cancel(), ["polled", "selected"])
        self._refresh()
        self._refresh_cancel()

    def _kept(self) -> tuple[Project, str, dict[str, str]]:
        project = self.store.data.project
        return project, project.state.method, project.state.settings

    def _keep(self, **changes: Any) -> None:
        if not self._is_showing:
            (project := self.store.data.project).update(lambda state: replace(state, **changes))
            self.store.data.library.keep_if_unsaved(project)
            self._refresh()
            self.store.data.announce_listing()

    def _typed(self, name: str, event: Any) -> None:
        others = {each: text for each, text in self.store.data.project.state.settings.items() if each != name}
        is_usual = event.new in (self._declared()[name].default, None, "")
        self._keep(settings=others if is_usual else others | {name: str(event.new)})

    def _reset(self) -> None:
        self._keep(settings={})

    def _declared(self) -> dict[str, Any]:
        return all_settings() | METHODS[self.method.value].settings.declared()

    def _show_kept(self) -> None:
        """The method follows the recommendation until another is picked, and a setting follows the method likewise."""
        self._shown = _, method, typed = self._kept()
        self._recommended = advised(survey) if (survey := self.store.data.survey) else self._recommended
        self._is_showing = True
        try:
            self.method.value = method if method in METHODS else self._recommended
            for name, declared in self._declared().items():
                self.settings[name].value = _value_of(name, declared, typed.get(name))
        finally:
            self._is_showing = False
        in_force = [
            f"{self._declared()[name].label}: {typed[name]}"
            for name in self._applicable(self.method.value)
            if name in typed
        ]
        self.in_force.object = tag("p", tag("b", "Changed. "), "; ".join(in_force), css="hint")
        reveal(self.altered, bool(in_force))

    def _applicable(self, method: str) -> list[str]:
        declared = METHODS[method].settings.declared()
        unused = [name for name, (other, value) in ONLY_WITH.items() if self.settings[other].value != value]
        return [name for name in declared if name not in unused]

    def settings_for(self, method: str, units: DisplayUnits | None = None) -> dict[str, Any]:
        """What the analyst has set. A setting that was left alone takes this method's own default.

        Parameters are typed in the `units` that they are shown in, by default those of the data in use.
        """
        own, typed = METHODS[method].settings.declared(), self.store.data.project.state.settings
        values = {
            name: self.settings[name].value if name in typed else own[name].default for name in self._applicable(method)
        }
        if units is None and self.store.data.survey:
            units = DisplayUnits.of(self.store.data.survey)
        if units:
            values |= {name: units.in_survey_units(values[name]) for name in OF_PARAMETERS if name in values}
        return {name: value for name, value in values.items() if value is not None and value != ""}

    def request_for(self, units: DisplayUnits) -> tuple[str, dict[str, Any]]:
        """The chosen method and its settings."""
        return self.method.value, self.settings_for(self.method.value, units)

    def _refresh(self) -> None:
        self._show_kept()
        survey, name = self.store.data.survey, self.method.value
        expect(name)
        unit = survey and DisplayUnits.of(survey).length
        for setting in OF_PARAMETERS:
            self.settings[setting].label = all_settings()[setting].label + (f" (lengths in {unit})" if unit else "")
        given = self.settings_for(name)
        parts = [METHODS[name].when_to_pick]
        if name == self._recommended:
            parts.insert(0, tag("span", "Recommended", css="badge"))
        if survey and (seconds := rough_seconds(survey, name, given)):
            parts.append(f" Roughly {duration_text(seconds)} for this data.")
        if name != self._recommended:
            parts.append(f" Recommended here: {self._recommended}.")
        self.about.object = tag("p", *parts, css="hint")
        for setting, widget in self.settings.items():
            reveal(widget, setting in self._applicable(name))
        self.run.disabled = survey is None or self.store.data.is_reading
        if survey is None and not self.store.data.is_reading:
            first = (
                "Upload the points first."
                if self.store.data.choices.is_empty
                else "Put the data right first: see the Data tab."
            )
            self.refusal.object = tag("p", first, css="hint")
        else:
            warning = survey and (METHODS[name].settings.why_not_for(survey) or slow_warning(survey, name, given))
            self.refusal.object = tag("div", warning, css="warning") if warning else None
        self.param.trigger("changed")

    def _refresh_cancel(self) -> None:
        count, self._to_cancel = len(self.store.fits.under_way), self.store.fits.to_cancel
        self.cancel.label = f"Cancel {self._to_cancel.number}" if self._to_cancel else "Cancel"
        self.cancel.disabled, self.cancel_all.label = not count, f"Stop all {count}"
        reveal(self.cancel_all, count > 1)

    def _run(self, event: Any) -> None:
        try:
            self.store.fits.run_fit(self.method.value, self.settings_for(self.method.value))
            self._refresh()
        except InputError as error:
            self.refusal.object = alert("The fit cannot start", str(error))

    def __panel__(self) -> pn.Column:
        parts = (self.method, self.about, self.fold)
        return pn.Column(*parts, sizing_mode="stretch_width")


def _grouped_methods() -> dict[str, dict[str, str]]:
    """Each group's methods, by what the picker calls them."""
    groups: dict[str, dict[str, str]] = {}
    for name, method in METHODS.items():
        groups.setdefault(method.group, {})[f"{name}: {method.in_a_phrase}" if method.in_a_phrase else name] = name
    return groups


def _value_of(name: str, declared: Any, text: str | None) -> Any:
    """What a setting's widget shows. Text that the widget could not hold, as from another version, is passed over."""
    is_text = not isinstance(declared, param.Selector | param.Boolean | param.Number)
    value = declared.default if text is None else setting_from_text(f"{name}={text}", {name: declared})[1]
    if is_text:
        return value or ""
    if isinstance(declared, param.Selector):
        return value if value in declared.objects else declared.default
    return declared.default if isinstance(value, str) else value


def _setting_widget(declared: Any) -> Any:
    about = declared.doc.replace("in the data's units, such as phi", "in the units that the Fit tab shows, such as phi")
    options = {"label": declared.label, "description": about}
    if isinstance(declared, param.Selector):
        return control(pn.widgets.Select, options=list(declared.objects), value=declared.default, **options)
    if isinstance(declared, param.Boolean):  # a tick box could not have a tooltip
        return control(pn.widgets.Select, options={"no": False, "yes": True}, value=declared.default, **options)
    if isinstance(declared, param.Number):
        # No bounds here: the widget would silently clip, where the settings explain.
        is_whole = isinstance(declared, param.Integer)
        return control(NumberBox, is_whole=is_whole, value=declared.default, placeholder="automatic", **options)
    return control(pn.widgets.TextInput, value=declared.default or "", placeholder=declared.example, **options)

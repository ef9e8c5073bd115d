"""The sidebar's choice of method, its settings, and the buttons that start and stop a fit."""

from collections.abc import Mapping
from typing import Any

import panel as pn
import param

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.stores.store import Store
from psdash.components.theme import alert, control, reveal, row, tag, text_pane
from psdash.components.widgets.numbers import NumberBox
from psdash.core.errors import InputError
from psdash.core.methods.table import METHODS, advised, all_settings, rough_seconds, slow_warning
from psdash.core.units import duration_text
from psdash.jobs.compiling import expect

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
        self.advanced = pn.Column(sizing_mode="stretch_width", visible=False)
        self.fold = control(pn.widgets.Button, label="▸ Advanced", css_classes=["fold"], on_click=self._unfold)
        self.run = control(pn.widgets.Button, label="Run fit", color="primary", height=36, on_click=self._run)
        self.cancel = control(pn.widgets.Button, label="Cancel", height=36, on_click=lambda event: store.fits.cancel())
        self.cancel_all = control(pn.widgets.Button, height=36, on_click=lambda event: store.fits.cancel_all())
        self.buttons = pn.Column(
            self.refusal, row(self.run, self.cancel, self.cancel_all, gap=6), sizing_mode="stretch_width"
        )

        self._recommended = self.method.value
        self._use_defaults_of(self.method.value, all_settings())
        self.method.param.watch(
            lambda event: self._use_defaults_of(event.new, all_settings() | METHODS[event.old].settings.declared()),
            "value",
        )
        for widget in (self.method, *self.settings.values()):
            widget.param.watch(lambda event: self._refresh(), "value")
        store.data.param.watch(lambda event: self._refresh(new_survey=True), "read")
        store.data.param.watch(lambda event: self._refresh(), "is_reading")
        store.fits.param.watch(lambda event: self._refresh_cancel(), "polled")
        self._refresh(new_survey=True)
        self._refresh_cancel()

    def _use_defaults_of(self, method: str, before: Mapping[str, Any]) -> None:
        """Where methods differ in a default, a widget that the analyst left alone follows the method."""
        for name, declared in (all_settings() | METHODS[method].settings.declared()).items():
            if declared.default != before[name].default and self.settings[name].value == before[name].default:
                self.settings[name].value = declared.default

    def _applicable(self, method: str) -> list[str]:
        declared = METHODS[method].settings.declared()
        unused = [name for name, (other, value) in ONLY_WITH.items() if self.settings[other].value != value]
        return [name for name in declared if name not in unused]

    def settings_for(self, method: str, units: DisplayUnits | None = None) -> dict[str, Any]:
        """What the analyst has set. A setting that was left alone takes this method's own default.

        Parameters are typed in the `units` that they are shown in, by default those of the data in use.
        """
        shown, own = (
            all_settings() | METHODS[self.method.value].settings.declared(),
            METHODS[method].settings.declared(),
        )
        values = {name: self.settings[name].value for name in self._applicable(method)}
        values |= {name: own[name].default for name, value in values.items() if value == shown[name].default}
        if units is None and self.store.data.survey:
            units = DisplayUnits.of(self.store.data.survey)
        if units:
            values |= {name: units.in_survey_units(values[name]) for name in OF_PARAMETERS if name in values}
        return {name: value for name, value in values.items() if value is not None and value != ""}

    def request_for(self, units: DisplayUnits) -> tuple[str, dict[str, Any]]:
        """The chosen method and its settings."""
        return self.method.value, self.settings_for(self.method.value, units)

    def _refresh(self, new_survey: bool = False) -> None:
        survey, name = self.store.data.survey, self.method.value
        if new_survey and survey:
            # The list follows the recommendation until the analyst picks another method.
            follow, self._recommended = name == self._recommended, advised(survey)
            self.method.value = name = self._recommended if follow else name
        expect(name)
        unit = survey and DisplayUnits.of(survey).length
        for setting in OF_PARAMETERS:
            self.settings[setting].label = all_settings()[setting].label + (f" (phi in {unit})" if unit else "")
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
            self.refusal.object = tag("p", "Put the data right first: see the Data tab.", css="hint")
        else:
            warning = survey and (METHODS[name].settings.why_not_for(survey) or slow_warning(survey, name, given))
            self.refusal.object = tag("div", warning, css="warning") if warning else None
        self.param.trigger("changed")

    def _refresh_cancel(self) -> None:
        count = len(self.store.fits.under_way)
        self.cancel.disabled, self.cancel_all.label = not count, f"Stop all {count}"
        reveal(self.cancel_all, count > 1)

    def _unfold(self, event: Any) -> None:
        # The widgets go on the page only now, since most pages never show them.
        self.advanced.param.update(objects=list(self.settings.values()), visible=not self.advanced.visible)
        self.fold.label = f"{'▾' if self.advanced.visible else '▸'} Advanced"

    def _run(self, event: Any) -> None:
        try:
            self.store.fits.run_fit(self.method.value, self.settings_for(self.method.value))
            self._refresh()
        except InputError as error:
            self.refusal.object = alert("The fit cannot start", str(error))

    def __panel__(self) -> pn.Column:
        parts = (self.method, self.about, self.fold, self.advanced)
        return pn.Column(*parts, sizing_mode="stretch_width")


def _grouped_methods() -> dict[str, dict[str, str]]:
    """Each group's methods, by what the picker calls them."""
    groups: dict[str, dict[str, str]] = {}
    for name, method in METHODS.items():
        groups.setdefault(method.group, {})[f"{name}: {method.in_a_phrase}" if method.in_a_phrase else name] = name
    return groups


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

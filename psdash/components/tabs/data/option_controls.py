"""A control for each reading option that is declared with a label."""

from typing import Any

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.theme import control, reveal, row
from psdash.components.widgets.choices import Choice
from psdash.core.data.reading.options import DEFAULTS, OPTIONS

AUTOMATIC = "Automatic"


class OptionControls:
    """An option with choices gets a list, and any other a box to type in."""

    def __init__(self, store: Store) -> None:
        self.store = store
        labelled = {name: option for name, option in OPTIONS.items() if option.label}
        self._lists = {
            name: Choice(store, name, each.label, each.doc) for name, each in labelled.items() if each.choices
        }
        self._widgets = {
            name: self._lists[name].widget if name in self._lists else self._box(name) for name in labelled
        }

    def _box(self, name: str) -> Any:
        tip = f"{OPTIONS[name].doc} Press Enter to apply it."
        box = control(pn.widgets.TextInput, label=OPTIONS[name].label, description=tip, placeholder=AUTOMATIC.lower())
        box.param.watch(lambda event: self.store.data.choose(**{name: event.new.strip() or None}), "value")
        return box

    def of_section(self, section: str) -> pn.Row:
        widgets = [widget for name, widget in self._widgets.items() if OPTIONS[name].section == section]
        for widget in widgets:
            widget.styles = {"flex": "1 1 170px"}
        return row(*widgets, styles={"gap": "0 10px", "flex-wrap": "wrap"})

    def refresh(self) -> None:
        data = self.store.data
        findings = data.survey.findings if data.survey else [data.error.question] if data.error else []
        raised = {remedy.change for each in findings if each for remedy in each.remedies}
        raised |= {(data.error and data.error.option) or "", *data.choices.not_at_default}
        for name, widget in self._widgets.items():
            chosen, option = getattr(data.choices, name), OPTIONS[name]
            if name in self._lists:
                automatic = {AUTOMATIC: None} if DEFAULTS[name] is None else {}
                self._lists[name].show(automatic | {label: each for each, label in option.choices.items()}, chosen)
            else:
                widget.value = chosen or ""
            reveal(widget, name in raised or (option.is_usual and data.choices.points is not None))

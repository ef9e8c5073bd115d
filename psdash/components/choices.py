"""Drop-down lists that show what the store settled on, and write back only what the analyst picks."""

from collections.abc import Mapping
from typing import Any

import panel as pn

from psdash.components.store import Store
from psdash.components.theme import control
from psdash.core.data.columns import attribute_names
from psdash.core.data.formats import Layer
from psdash.core.data.rows import GEOMETRY

UNCHOSEN = "Choose…"


class Choice:
    def __init__(self, store: Store, option: str, label: str, tooltip: str) -> None:
        self.store, self.option, self._showing = store, option, False
        self._options: Mapping[str, Any] = {}
        self.widget = control(pn.widgets.Select, label=label, description=tooltip)
        self.widget.param.watch(self._picked, "value")

    def show(self, options: Mapping[str, Any], value: Any, enabled: bool = True) -> None:
        # The widget gets only the labels, because it shows a blank for an option whose value is None.
        self._options, self._showing = options, True
        label = next(label for label, each in options.items() if each == value)
        try:
            self.widget.param.update(options=list(options), value=label, disabled=not enabled)
        finally:
            self._showing = False

    def show_columns(self) -> None:
        """For the options that name a column."""
        store = self.store
        chosen = store.survey.columns[self.option] if store.survey else getattr(store, self.option)
        if not isinstance(store.points, Layer):
            self.show({chosen or UNCHOSEN: chosen}, chosen, enabled=False)
            return
        names: dict[str, str | None] = {name: name for name in attribute_names(store.points.frame)}
        if chosen not in names:
            names = {"From the geometry" if chosen == GEOMETRY else "Automatic": None} | names
        self.show(names, names.get(chosen))

    def _picked(self, event: Any) -> None:
        if not self._showing:
            setattr(self.store, self.option, self._options[event.new])

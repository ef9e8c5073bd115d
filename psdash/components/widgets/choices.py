"""Drop-down lists that show what the store settled on, and write back only what the analyst picks."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.theme import control
from psdash.core.data.reading.columns import attribute_names
from psdash.core.data.reading.locating import GEOMETRY

UNCHOSEN = "Choose…"


class Choice:
    def __init__(
        self,
        store: Store,
        option: str,
        label: str,
        tooltip: str,
        changes: Callable[[Any], Mapping[str, Any]] | None = None,
    ) -> None:
        """`changes` gives the choices that a pick stands for, where that is not just the option itself."""
        self._changes = changes or (lambda picked: {option: picked})
        self.store, self.option, self._showing = store, option, False
        self._options: Mapping[str, Any] = {}
        self.widget = control(pn.widgets.Select, label=label, description=tooltip)
        self.widget.param.watch(self._picked, "value")

    def show(self, options: Mapping[str, Any], value: Any, enabled: bool = True) -> None:
        # The widget gets only the labels, because it shows a blank for an option whose value is None.
        self._options, self._showing = options, True
        if value not in options.values():  # as from a project's file that was written elsewhere
            self._options = options = {**options, str(value): value}
        label = next(label for label, each in options.items() if each == value)
        try:
            self.widget.param.update(options=list(options), value=label, disabled=not enabled)
        finally:
            self._showing = False

    def show_columns(self) -> None:
        """Lists the table's columns, for an option that names one."""
        survey, table = self.store.data.survey, self.store.data.attempt.table
        chosen = survey.columns[self.option] if survey else getattr(self.store.data.choices, self.option)
        if table is None:
            self.show({chosen or UNCHOSEN: chosen}, chosen, enabled=False)
            return
        names: dict[str, str | None] = {name: name for name in attribute_names(table.frame)}
        if chosen not in names:
            names = {"From the geometry" if chosen == GEOMETRY else "Automatic": None} | names
        self.show(names, names.get(chosen))

    def show_guess(self, names: Mapping[Any, str], found: Any) -> None:
        """Lists the options, which are labels by value.

        The first entry leaves it to the reader, and says what that found.
        """
        value = getattr(self.store.data.choices, self.option)
        guess = f": {names.get(found, found)}" if value is None and found is not None else ""
        own = {str(value): value} if value is not None and value not in names else {}
        self.show({f"Automatic{guess}": None} | {label: each for each, label in names.items()} | own, value)

    def _picked(self, event: Any) -> None:
        if not self._showing:
            self.store.data.choose(**self._changes(self._options[event.new]))

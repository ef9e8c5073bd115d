"""A coordinate system, typed as a code or found by its name."""

import re

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.theme import control, reveal
from psdash.core.data.geometry.coordinates import LOCAL, MissingSystem
from psdash.core.data.geometry.systems import search_systems

DEFINITION = re.compile(rf"(?i)\w+:\w+$|\d{{4,6}}$|{LOCAL}$|\+|\w+\[")
TOOLTIP = "Type a code such as EPSG:32629 and press Enter, or words such as 'UTM 29N' or 'Spain' to search. "


class SystemPicker(pn.viewable.Viewer):
    def __init__(self, store: Store, option: str, label: str, more: str = "") -> None:
        super().__init__()
        self.store, self.option, self._showing = store, option, False
        self.text = control(
            pn.widgets.TextInput, label=label, placeholder="automatic; or a code, or words", description=TOOLTIP + more
        )
        self.found = control(pn.widgets.Select, description="Systems of one zone can lie 200 m apart: check the datum.")
        self.text.param.watch(lambda event: self._search(event.new or ""), "value_input")
        self.text.param.watch(lambda event: self._typed(event.new.strip()), "value")
        self.found.param.watch(lambda event: self._picked(event.new), "value")

    def refresh(self) -> None:
        error, chosen = self.store.data.error, getattr(self.store.data.choices, self.option) or ""
        self._showing = True
        self.text.param.update(value=chosen, value_input=chosen)
        self._showing = False
        fitting = error.suggestions if isinstance(error, MissingSystem) and error.option == self.option else {}
        self._offer("Systems that fit", fitting)

    def _search(self, text: str) -> None:
        if not self._showing:
            searching = len(text.strip()) > 1 and not DEFINITION.match(text.strip())
            self._offer("Systems found", search_systems(text) if searching else {}, searching)

    def _offer(self, label: str, systems: dict[str, str], even_none: bool = False) -> None:
        prompt = f"Choose one of {len(systems)}…" if systems else "None: try other words"
        options = {prompt: "", **{f"{name} ({code})": code for code, name in systems.items()}}
        self.found.param.update(label=label, options=options, value="")
        reveal(self.found, bool(systems) or even_none)

    def _typed(self, text: str) -> None:
        if not self._showing and (not text or DEFINITION.match(text)):
            self.store.data.choose(**{self.option: f"EPSG:{text}" if text.isdecimal() else text or None})

    def _picked(self, code: str) -> None:
        if code:
            self.store.data.choose(**{self.option: code})

    def __panel__(self) -> pn.Column:
        return pn.Column(self.text, self.found, sizing_mode="stretch_width")

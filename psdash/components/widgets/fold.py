"""A heading that opens on a click. What it holds goes on the page only then."""

from collections.abc import Callable
from typing import Any

import panel as pn

from psdash.components.theme import control, reveal

WHOLE = {"flex": "none", "max-height": "none"}


class Fold(pn.viewable.Viewer):
    def __init__(self, label: str, *parts: Any, on_open: Callable[[], object] = lambda: None) -> None:
        super().__init__()
        self.is_open, self._parts, self._on_open = False, list(parts), on_open
        self.button = control(
            pn.widgets.Button, css_classes=["fold"], on_click=lambda event: self.set(not self.is_open)
        )
        self._body = pn.Column(sizing_mode="stretch_width", styles=WHOLE)
        self.view = pn.Column(self.button, self._body, sizing_mode="stretch_width", styles=WHOLE)
        self.call(label)

    def call(self, label: str) -> None:
        self._label, self.button.label = label, f"{'▾' if self.is_open else '▸'} {label}"

    def set(self, is_open: bool) -> None:
        self.is_open = is_open
        self.call(self._label)
        if is_open:
            self._on_open()
        if is_open and not self._body.objects:
            self._body.objects = self._parts
        reveal(self._body, is_open)

    def __panel__(self) -> pn.Column:
        return self.view

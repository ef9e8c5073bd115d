"""A question about the data, with a button for each way to read them."""

from collections.abc import Callable
from functools import partial

import panel as pn

from psdash.components.theme import button, reveal, tag, text_pane
from psdash.core.findings import Finding, Remedy


class QuestionBox(pn.viewable.Viewer):
    def __init__(self, settle: Callable[[Remedy], None]) -> None:
        super().__init__()
        self._settle, self._text = settle, text_pane()
        self._buttons = pn.Column(sizing_mode="stretch_width")
        self._view = pn.Column(self._text, self._buttons, sizing_mode="stretch_width", styles={"flex": "none"})
        self._shown: Finding | None = None
        reveal(self._view, False)

    def show(self, question: Finding | None) -> None:
        if question == self._shown:
            return
        self._shown = question
        reveal(self._view, question is not None)
        self._text.object = question and tag(
            "div", tag("b", "One question. "), question.advice, css="warning", role="status"
        )
        self._buttons.objects = [self._button(each) for each in question.remedies] if question else []

    def _button(self, remedy: Remedy) -> pn.widgets.Button:
        label = f"{remedy.label}: mean about {remedy.figure}" if remedy.figure else remedy.label
        return button(label, partial(self._settle, remedy), color="primary")

    def __panel__(self) -> pn.Column:
        return self._view

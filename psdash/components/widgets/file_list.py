"""The files that a project has in one role, each with the buttons that act on it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import panel as pn

from psdash.components.theme import button, row, tag, text_pane
from psdash.core.data.files import File


class FileList(pn.viewable.Viewer):
    def __init__(self, actions: Mapping[str, Callable[[File], None]]) -> None:
        """`actions` are by their buttons' labels."""
        super().__init__()
        self._actions, self._files = actions, tuple[File, ...]()
        self._rows = pn.Column(sizing_mode="stretch_width")

    def show(self, files: Sequence[File]) -> None:
        if tuple(files) != self._files:
            self._files = tuple(files)
            self._rows.objects = [self._row(file) for file in files]

    def _row(self, file: File) -> pn.Row:
        buttons = (button(label, partial(action, file), 82) for label, action in self._actions.items())
        return row(text_pane(tag("p", file.name), align="center"), *buttons, gap=6, css_classes=["listed-file"])

    def __panel__(self) -> pn.Column:
        return self._rows

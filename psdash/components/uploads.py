"""The box that a file is dropped on."""

from collections.abc import Callable
from typing import Any

import panel as pn
import param

from psdash.components.theme import control
from psdash.core.data.files import File


class Upload(pn.viewable.Viewer):
    def __init__(self, label: str, tooltip: str, load: Callable[[File | None], None]) -> None:
        """`load` gets None when the file is removed."""
        super().__init__()
        self._options = {"label": label, "description": tooltip, "css_classes": [label.lower().replace(" ", "-")]}
        self._load, self._holder = load, pn.Column(sizing_mode="stretch_width")
        self._holder.objects = [self._new_dropper()]
        self._latest: str | bytes | None = None

    @property
    def is_empty(self) -> bool:
        return not self._holder[0].value

    def empty(self) -> None:
        """Without a call to `load`. The browser's widget cannot be told to let go of its file, so it is replaced."""
        if not self.is_empty:
            self._holder.objects = [self._new_dropper()]

    def _new_dropper(self) -> Any:
        # FileInput would close the websocket on a file above 15 MB; this one sends chunks.
        dropper = control(_Dropper, layout="compact", previews=[], margin=(4, 0, 8, 0), **self._options)
        dropper.param.watch(self._changed, "value")
        return dropper

    def _changed(self, event: Any) -> None:
        if not event.obj.value:
            self._latest = None
            self._load(None)
            return
        name, content = list(event.obj.value.items())[-1]
        if content is not self._latest:  # the removal of the file that it replaces can arrive after it
            self._latest = content
            self._load(File(name, content.encode() if isinstance(content, str) else content))

    def __panel__(self) -> pn.Column:
        return self._holder


class _Dropper(pn.widgets.FileDropper):
    description = param.String(None, doc="The tooltip, which the browser's widget has but Panel's does not expose.")

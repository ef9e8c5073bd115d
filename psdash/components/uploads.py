"""The box that a file is dropped on."""

from collections.abc import Callable
from typing import Any

import panel as pn
import param

from psdash.components.theme import control
from psdash.core.data.files import File


def upload(label: str, tooltip: str, load: Callable[[File | None], None]) -> Any:
    """`load` gets None when the file is removed."""
    # FileInput would close the websocket on a file above 15 MB; this one sends chunks.
    dropper = control(
        _Dropper,
        label=label,
        description=tooltip,
        layout="compact",
        previews=[],
        margin=(4, 0, 8, 0),
        css_classes=[label.lower().replace(" ", "-")],
    )

    def changed(event: Any) -> None:
        if not dropper.value:
            load(None)
            return
        name, content = list(dropper.value.items())[-1]
        load(File(name, content.encode() if isinstance(content, str) else content))

    dropper.param.watch(changed, "value")
    return dropper


class _Dropper(pn.widgets.FileDropper):
    description = param.String(None, doc="The tooltip, which the browser's widget has but Panel's does not expose.")

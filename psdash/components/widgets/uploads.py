"""The box that a file is dropped on."""

from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

import panel as pn
import param
from bokeh.models import CustomJS

from psdash.components.theme import alert, control, reveal, tag, text_pane
from psdash.core import limits
from psdash.core.data.files import File, bundled, family_of, shapefile_stem, sidecar_name
from psdash.core.data.reading.axis_names import find_axes
from psdash.core.data.reading.readers.gdal_files import dbase_names
from psdash.core.errors import InputError

# Small enough that other users' messages get a turn between them.
CHUNK_BYTES = 2_000_000


class Upload(pn.viewable.Viewer):
    """A drop box for one file with its sidecar, or the parts of a shapefile.

    The browser's own entry for a file goes once the server has all of it (see styles/uploads.js). What the box then
    shows is the file that is in use, which its owner gives to `show`.
    """

    def __init__(self, label: str, tooltip: str, load: Callable[[File | None], None]) -> None:
        """`load` gets None when the file in use is removed."""
        super().__init__()
        self._load, self.refusal = load, text_pane()
        # FileInput would close the websocket on a file above 15 MB; this one sends chunks.
        sizes = {"chunk_size": CHUNK_BYTES, "max_file_size": f"{limits.FILE_SIZE.most}MB"}
        look = {"layout": "compact", "margin": (4, 0, 8, 0), "css_classes": ["upload"]}
        self._dropper = control(_Dropper, multiple=True, label=label, description=tooltip, **sizes, **look)
        self._dropper._upload = self
        self._held = control(pn.widgets.Button, css_classes=["held"], margin=0, on_click=lambda event: load(None))
        self._name = text_pane(css_classes=["held-name"])
        classes, parts = [label.lower().replace(" ", "-")], (self._dropper, self._name, self._held)
        box = pn.Column(*parts, sizing_mode="stretch_width", css_classes=classes, styles={"position": "relative"})
        self._view = pn.Column(box, self.refusal, sizing_mode="stretch_width")
        self._files: dict[str, File] = {}
        self._arriving: dict[str, bytearray] = {}
        self._received = 0
        self.show(None)

    @classmethod
    def holding(cls, label: str, tooltip: str, load: Callable[[File | None], None]) -> "Upload":
        """A box whose file is in use as soon as it has arrived."""

        def take(file: File | None) -> None:
            box.show(file)
            load(file)

        return (box := cls(label, tooltip, take))

    def show(self, file: File | None, refusal: str | None = None) -> None:
        self._name.object = file and tag("div", tag("b", file.name), "Drop another to replace it", title=file.name)
        self._held.label = f"Remove {file.name}" if file else ""
        for view in (self._name, self._held):
            reveal(view, file is not None)
        self.refuse(refusal)

    def refuse(self, refusal: str | None) -> None:
        self.refusal.object = refusal and tag("div", refusal, css="alert", role="alert")

    def receive(self, name: str, chunk: int, total_chunks: int, data: bytes, **others: Any) -> None:
        """Panel's widget would gather any amount, whatever limit the page was given."""
        if chunk == 1:
            self._arriving[name] = bytearray()
        if name not in self._arriving:  # it was refused
            return
        self._arriving[name] += data
        # A name that comes again starts a new set, so that old parts are not mixed with new ones.
        is_of_the_set = name not in self._files and all(_belong_together(each, name) for each in self._files)
        parts = self._files if is_of_the_set else {}
        try:
            size = sum(map(len, self._arriving.values())) + sum(len(file.content) for file in parts.values())
            limits.FILE_SIZE.require(max(size, (total_chunks - 1) * CHUNK_BYTES), f"'{name}'")
        except InputError as error:
            self._acknowledge(name)
            self.refusal.object = alert("This file is too large", str(error))
            return
        if chunk == total_chunks:
            self._files = parts | {name: File(PurePosixPath(name).name, self._acknowledge(name))}
            self._hand_on()

    def _acknowledge(self, name: str) -> bytes:
        self._received += 1
        # The last few, since several changes may reach the browser as one.
        self._dropper.tags = [*self._dropper.tags[-20:], [self._received, name]]
        return bytes(self._arriving.pop(name))

    def _hand_on(self) -> None:
        files, self.refusal.object = {file.name.lower(): file for file in self._files.values()}, None
        first = next(iter(files))
        if main := next((name for name in files if sidecar_name(name)), None):
            sidecar = files.get(sidecar_name(main) or "")
            self._load(files[main]._replace(sidecar=sidecar and sidecar.content))
        elif family_of(first) is None or (len(files) == 1 and _is_a_whole_table(files[first])):
            self._load(files[first])
        elif (stem := shapefile_stem(first)) is None:
            self._wait(f"Waiting for {family_of(first)} itself. Give both files together.")
        elif missing := [ending for ending in (".shp", ".shx") if stem + ending not in files]:
            self._wait(f"Waiting for the shapefile's {' and '.join(missing)}. Give all of its parts together.")
        else:
            self._load(bundled(files.values()))

    def _wait(self, text: str) -> None:
        self.refusal.object = tag("p", text, css="hint")

    def __panel__(self) -> pn.Column:
        return self._view


def _is_a_whole_table(file: File) -> bool:
    """A shapefile's .dbf needs no other part if it has the coordinates in columns."""
    return file.name.lower().endswith(".dbf") and all(find_axes(dbase_names(file.content)))


def _belong_together(first: str, second: str) -> bool:
    return family_of(first) is not None and family_of(first) == family_of(second)


class _Dropper(pn.widgets.FileDropper):
    description = param.String(None, doc="The tooltip, which the browser's widget has but Panel's does not expose.")
    # An empty list is never sent, so the browser would load its PDF preview, which throws once a file is taken away.
    previews = param.List(["none"])
    _upload: Upload

    def _get_model(self, *arguments: Any, **options: Any) -> Any:
        model = super()._get_model(*arguments, **options)
        model.js_on_change("tags", CustomJS(code="window.psdashUploads.received(cb_obj)"))
        return model

    def _process_event(self, event: Any) -> None:
        if event.event_name != "delete_event":
            self._upload.receive(**event.data)

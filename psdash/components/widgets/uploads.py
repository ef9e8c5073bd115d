"""The box that a file is dropped on."""

from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

import panel as pn
import param

from psdash.components.theme import alert, control, tag, text_pane
from psdash.core import limits
from psdash.core.data.files import File, bundled, family_of, shapefile_stem, sidecar_name
from psdash.core.data.reading.axis_names import find_axes
from psdash.core.data.reading.readers.gdal_files import dbase_names
from psdash.core.errors import InputError

# Small enough that other users' messages get a turn between them.
CHUNK_BYTES = 2_000_000


class Upload(pn.viewable.Viewer):
    """A drop box for one file with its sidecar, or the parts of a shapefile. styles/uploads.js takes older ones off."""

    def __init__(self, label: str, tooltip: str, load: Callable[[File | None], None]) -> None:
        """`load` gets None when the file is removed."""
        super().__init__()
        classes = ["upload", label.lower().replace(" ", "-")]
        self._options = {"label": label, "description": tooltip, "css_classes": classes}
        self._load, self.refusal = load, text_pane()
        self._holder = pn.Column(self._new_dropper(), self.refusal, sizing_mode="stretch_width")
        self._files: dict[str, File] = {}
        self._emptied: dict[str, File] = {}  # kept for a sidecar that comes after its file was taken
        self._arriving: dict[str, bytearray] = {}

    @property
    def is_empty(self) -> bool:
        return not self._files

    def empty(self) -> None:
        """Empties the box without a call to `load`.

        The browser's widget cannot be told to let go of its file, so it is replaced.
        """
        if not self.is_empty:
            self._emptied = {name: file for name, file in self._files.items() if sidecar_name(name)}
            self._files, self._holder[0] = {}, self._new_dropper()

    def receive(self, name: str, chunk: int, total_chunks: int, data: bytes, **others: Any) -> None:
        """Panel's widget would gather any amount, whatever limit the page was given."""
        if chunk == 1:
            self._arriving[name] = bytearray()
        if name not in self._arriving:  # it was refused
            return
        self._arriving[name] += data
        held = self._files or self._emptied
        parts = {each: file for each, file in held.items() if each != name and _belong_together(each, name)}
        try:
            size = sum(map(len, self._arriving.values())) + sum(len(file.content) for file in parts.values())
            limits.FILE_SIZE.require(max(size, (total_chunks - 1) * CHUNK_BYTES), f"'{name}'")
        except InputError as error:
            del self._arriving[name]
            self.refusal.object = alert("This file is too large", str(error))
            return
        if chunk == total_chunks:
            self._files = parts | {name: File(PurePosixPath(name).name, bytes(self._arriving.pop(name)))}
            self._hand_on()

    def remove(self, name: str) -> None:
        self._arriving.pop(name, None)
        self.refusal.object = None
        if name in self._files:
            self._files = {}
            self._load(None)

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

    def _new_dropper(self) -> Any:
        # FileInput would close the websocket on a file above 15 MB; this one sends chunks.
        sizes = {"chunk_size": CHUNK_BYTES, "max_file_size": f"{limits.FILE_SIZE.most}MB"}
        look = {"layout": "compact", "margin": (4, 0, 8, 0)}
        dropper = control(_Dropper, multiple=True, **sizes, **look, **self._options)
        dropper._upload = self
        return dropper

    def __panel__(self) -> pn.Column:
        return self._holder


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

    def _process_event(self, event: Any) -> None:
        if event.event_name == "delete_event":
            self._upload.remove(event.data["name"])
        else:
            self._upload.receive(**event.data)

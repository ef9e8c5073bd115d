"""What a notebook needs before it can show a plot or the dashboard.

The scripts go into a cell's output, so that they need no network. They are large, so only one cell should hold them.
"""

import sys
from base64 import b64encode
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from typing import Any
from unittest.mock import patch

import panel as pn
from bokeh.models import ImportedStyleSheet
from panel.io.resources import CDN_DIST, DIST_DIR, LOCAL_DIST

_loaded_at: dict[str | None, int] = {}  # the count of the run, by the cell's id


def load_into_notebook(afresh: bool = False) -> None:
    """Outside a notebook it does nothing. A cell that is run again loses its output, and so loads them again."""
    shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel"):
        return
    cell = shell.get_parent().get("metadata", {}).get("cellId")
    if _loaded_at.get(cell) == shell.execution_count:
        return
    if afresh or not _loaded_at or (cell and cell in _loaded_at):
        _loaded_at[cell] = shell.execution_count
        # Panel's own call would, with HoloViews imported, put every script in twice.
        for module in ("file_dropper", "tabulator"):
            import_module(f"panel.models.{module}")
        pn.config.inline = True
        with _upload_scripts_inline():
            import_module("holoviews").extension("bokeh", inline=True, logo=False)


def _upload_scripts_inline() -> AbstractContextManager[Any]:
    """From Panel 1.12 the upload boxes' scripts are ES modules, which it would fetch from its host even so."""
    dropper = import_module("panel.models.file_dropper").FileDropper
    if not (modules := getattr(dropper, "__javascript_modules__", None)):
        return nullcontext()
    return patch.object(dropper, "__javascript_modules__", [_installed(url, "text/javascript") for url in modules])


def _installed(url: str, kind: str) -> str | None:
    """An address that holds Panel's own copy of a file, or None if it has no copy."""
    path = DIST_DIR / url.removeprefix(CDN_DIST).removeprefix(LOCAL_DIST).partition("?")[0]
    if url.startswith((CDN_DIST, LOCAL_DIST)) and path.is_file():
        return f"data:{kind};base64,{b64encode(path.read_bytes()).decode()}"
    return None


class NotebookFrame(pn.Column):
    """The outermost layout in a cell. It mends two things that Panel does there."""

    def _on_msg(self, ref: str, manager: Any, msg: dict[str, Any]) -> None:
        """Handles the browser's events one at a time.

        In a batch, a click comes first and the edits before it are lost.
        """
        for event in msg["content"]["events"]:
            super()._on_msg(ref, manager, msg | {"content": msg["content"] | {"events": [event]}})

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        """Panel would copy its stylesheets into every widget, for half a minute, and later fetch them from its host."""
        if comm is not None:
            pn.state._stylesheets[doc] = _InstalledStylesheets()
        return super()._get_model(doc, root, parent, comm)


class _InstalledStylesheets(dict[str, Any]):
    """Panel's cache of stylesheets by address, filled from the installed package as it is asked."""

    def __bool__(self) -> bool:
        return True  # Panel does not ask an empty one

    def __contains__(self, address: object) -> bool:
        url = str(address)
        if not super().__contains__(url) and (installed := _installed(url, "text/css")):
            self[url] = ImportedStyleSheet(url=installed)
        return super().__contains__(url)

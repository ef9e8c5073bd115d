"""Serving the dashboard from the command line."""

import errno
import gc
import os
import socket
import sys
import traceback
import webbrowser
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.document import Document

from psdash.components.entry_points.visits import serve_page
from psdash.components.serving.access import Access
from psdash.core.errors import InputError
from psdash.jobs.compiling import compile_in_background
from psdash.jobs.pool import JobPool, stop_shared_pools
from psdash.jobs.workspace import Workspace
from psdash.projects.starting import choices_of

USUAL_PORT = 5006
SECONDS_TO_STOP = 1.5


def run_server(
    reading: Mapping[str, Any], access: Access, port: int | None, open_browser: bool, workspace: Path
) -> None:
    """`reading` holds `read_survey` arguments for the project that pages open on. It ends only with the process."""
    options, start, address = access.server_options(), choices_of(reading), access.address
    port = _free_port(address, port)
    _require_a_working_page()
    server = pn.serve(
        lambda: serve_page(workspace, start=start, admission=access.admission),
        address=address,
        port=port,
        websocket_origin=access.origins(port),
        title="psdash",
        show=False,
        start=False,
        verbose=False,
        **options,
    )
    # Panel collects garbage whenever a page closes. It need not look through all that the libraries have loaded.
    gc.freeze()
    compile_in_background()
    server.start()
    url = access.url(port)
    print(f"psdash is at {url} (Ctrl-C stops it)", flush=True)
    print(Workspace(workspace).trouble() or f"Projects and fits are kept in {workspace}", flush=True)
    if access.is_public and access.no_login:
        print("There is no login: anyone who can reach this address can see every fit.", flush=True)
    if open_browser:
        webbrowser.open(url)
    with suppress(KeyboardInterrupt):
        server.io_loop.start()
    stop_shared_pools(SECONDS_TO_STOP)
    # An ordinary exit would wait for the workers, which cannot be stopped while they compile or factorise.
    sys.stdout.flush()
    os._exit(0)


def _require_a_working_page() -> None:
    """Builds a page on the example, and keeps nothing. A library that has changed under us fails here."""
    try:
        from psdash.components.dashboard import page_layout
        from psdash.components.stores.store import Store

        layout = page_layout(Store(JobPool()))
        layout.get_root(Document())
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        raise InputError(
            f"The page cannot be built: {type(error).__name__}: {error} ({where.filename}, line {where.lineno}). "
            "A library may have changed. In psdash's folder, this installs the versions that are tested: "
            "pip install -c constraints.txt ."
        ) from error


def _free_port(address: str, port: int | None) -> int:
    try:
        with socket.create_server((address, USUAL_PORT if port is None else port)) as probe:
            return probe.getsockname()[1]
    except (OSError, OverflowError) as error:
        if port is None and getattr(error, "errno", None) == errno.EADDRINUSE:
            return _free_port(address, 0)
        raise InputError(
            f"Cannot listen on {address}:{port or USUAL_PORT}: {error}. Choose another --port or --address."
        ) from error

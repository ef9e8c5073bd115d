"""A real JupyterLab, and the things that an analyst does in it."""

import os
import secrets
import sys
from contextlib import contextmanager

from tests.browser.driver import App, free_port, listening

OFFLINE = [
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
    "--LabApp.news_url=None",
    # Panel's extension would serve its scripts. It is not there if the kernel has an environment of its own.
    "--ServerApp.jpserver_extensions=panel.io.jupyter_server_extension=False",
]


@contextmanager
def jupyter_lab(folder, notebook):
    """Gives the address of a notebook in `folder`. The user's own settings and kernels are neither read nor changed."""
    port, token = free_port(), secrets.token_hex(8)
    homes = {f"JUPYTER_{kind}_DIR": str(folder / ".jupyter" / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    settings = folder / ".jupyter" / "CONFIG" / "lab" / "user-settings" / "@jupyterlab" / "apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')  # its question covers the page
    variables = os.environ | homes | {"JUPYTER_TOKEN": token, "IPYTHONDIR": str(folder / ".ipython")}
    flags = ["--no-browser", "--allow-root", "--expose-app-in-browser", "--ip=127.0.0.1", f"--port={port}", *OFFLINE]
    command = [sys.executable, "-m", "jupyterlab", *flags]
    with listening(folder / "jupyter.log", command, port, cwd=folder, env=variables) as process:
        try:
            yield f"http://127.0.0.1:{port}/lab/tree/{notebook}?token={token}"
        finally:
            process.terminate()  # unlike a kill, it ends the kernel too
            process.wait(60)


class Notebook(App):
    FIRST_TEXT = "| Idle"

    def run(self, code):
        """Runs the first cell that holds `code` to its end, and gives its output."""
        self.page.evaluate(
            """async code => {
                const notebook = jupyterapp.shell.currentWidget.content
                notebook.activeCellIndex = notebook.widgets.findIndex(
                    ({model}) => model.type == "code" && model.sharedModel.getSource().includes(code))
                await notebook.scrollToCell(notebook.activeCell, "start")
                await jupyterapp.commands.execute("notebook:run-cell")
            }""",
            code,
        )
        return self.page.locator(".jp-mod-active .jp-OutputArea")

"""The whole app in a notebook's cell."""

from os import PathLike

import panel as pn

from psdash.components.dashboard import Workbench
from psdash.components.notebook import load_into_notebook
from psdash.components.store import Store
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.posterior.fit import Fit
from psdash.jobs.pool import JobPool, compile_in_background
from psdash.jobs.workspace import Workspace


class Dashboard(pn.viewable.Viewer):
    """The dashboard, to be shown as the last line of a cell. `fits` gives back what was run in it.

    It opens on `survey`, or on the example. Its fits are kept on disk only if it is given a `workspace` folder.
    """

    def __init__(
        self, survey: Survey | None = None, *, workspace: str | PathLike[str] | None = None, height: int = 720
    ) -> None:
        if not isinstance(survey, Survey | None):
            raise InputError(f"The dashboard needs a Survey, not a {type(survey).__name__}. Use psdash.read_survey.")
        super().__init__()
        load_into_notebook()
        compile_in_background()
        self._store = store = Store(JobPool(workspace=None if workspace is None else Workspace(workspace)), survey)
        frame = {"background": "white", "border": "1px solid #dde3ea", "overflow": "auto hidden"}
        self._view = pn.Column(Workbench(store), sizing_mode="stretch_width", height=height, styles=frame)
        # In a notebook, changes to a plot wait for the next change to a widget.
        store.param.watch(lambda *events: pn.io.push_notebook(self._view), ["polled", "quickly_polled"], precedence=9)

    @property
    def fits(self) -> list[Fit]:
        """The finished ones, oldest first."""
        return self._store.pool.finished_fits()

    def __panel__(self) -> pn.Column:
        return self._view

    def __repr__(self) -> str:
        return f"<Dashboard with {len(self._store.pool.jobs)} in its list of fits>"

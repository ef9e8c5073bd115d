"""The whole app in a notebook's cell."""

from os import PathLike
from typing import Literal

import panel as pn

from psdash.components.dashboard import Workbench, banner
from psdash.components.serving.notebook import NotebookFrame, load_into_notebook
from psdash.components.stores.store import Store
from psdash.components.theme import LINE, button, stylesheet
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.posterior.fit import Fit
from psdash.jobs.compiling import compile_in_background
from psdash.jobs.pool import JobPool, shared_pool
from psdash.jobs.workspace import Workspace, usual_folder
from psdash.projects.library import Library, shared_library
from psdash.projects.state import Choices

HIDE, SHOW = "Hide sidebar", "Show sidebar"


class Dashboard(pn.viewable.Viewer):
    """The dashboard, to be shown as the last line of a cell. `fits` gives back what was run in it.

    It opens on `survey`, or else on the last project or the example. Its projects and fits are kept in the same
    workspace as those of `psdash serve`, unless `workspace` names another folder. `workspace=False` keeps nothing.
    """

    def __init__(
        self,
        survey: Survey | None = None,
        *,
        workspace: str | PathLike[str] | Literal[False] | None = None,
        height: int = 720,
    ) -> None:
        if not isinstance(survey, Survey | None):
            raise InputError(f"The dashboard needs a Survey, not a {type(survey).__name__}. Use psdash.read_survey.")
        super().__init__()
        load_into_notebook(afresh=True)
        if workspace is False:
            pool, library = JobPool(), Library(None)
        else:  # shared, so that a fit goes on when the cell is run again
            folder = Workspace(workspace or usual_folder())
            pool, library = shared_pool(folder.folder), shared_library(folder.projects)
        self._other_work = set(pool.jobs) if workspace is None else set()
        project_id = library.starting_from(survey.name, Choices.of_survey(survey)).id if survey else None
        self._store = store = Store(pool, library, project_id)
        self._bench = Workbench(store)
        self._fold = button(HIDE, self._fold_sidebar, 116, height=26, margin=(5, 0))
        self._view = NotebookFrame(
            banner(*self._bench.projects.controls, self._fold, scripts=["notebook"], height=36),
            self._bench.projects.dialogue,
            self._bench,
            sizing_mode="stretch_width",
            height=height,
            css_classes=["psdash"],
            styles={"background": "white", "border": f"1px solid {LINE}"},
            stylesheets=[stylesheet("palette")],
        )
        # In a notebook, changes to a plot wait for the next change to a widget.
        for part, event in ((store.fits, "polled"), (store.tasks, "quickly_polled")):
            part.param.watch(lambda event: pn.io.push_notebook(self._view), event, precedence=9)
        compile_in_background()

    def _fold_sidebar(self) -> None:
        """A cell is often too narrow for the sidebar and a map."""
        self._bench.sidebar.visible = shown = not self._bench.sidebar.visible
        self._fold.label = HIDE if shown else SHOW

    @property
    def fits(self) -> list[Fit]:
        """The finished fits, oldest first. Of the usual workspace's earlier fits, it has only the open project's."""
        fits, project = self._store.fits, self._store.data.project.id
        own = [job for job in fits.pool.jobs if job not in self._other_work or fits.group_of(job).project == project]
        return fits.pool.finished_fits(own)

    def __panel__(self) -> pn.Column:
        return self._view

    def __repr__(self) -> str:
        return f"<Dashboard with {len(self._store.fits.pool.jobs)} in its list of fits>"

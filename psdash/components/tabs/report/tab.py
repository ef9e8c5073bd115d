"""The Report tab: every way for a fit to leave the page, and the way back in."""

from typing import Any

import panel as pn
import param

from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import job_heading, why_no_outcome
from psdash.components.tabs.report.export_form import ExportForm
from psdash.components.tabs.report.figure_form import FigureForm
from psdash.components.tabs.report.fit_downloads import FitDownloads, stem_of
from psdash.components.tabs.report.report_form import ReportForm
from psdash.components.theme import button, heading, reveal, row, tag, text_pane
from psdash.components.widgets.fold import WHOLE, Fold
from psdash.components.widgets.limit_box import LimitBox
from psdash.components.widgets.uploads import Upload
from psdash.core.analysis.exports.script import python_code
from psdash.core.data.files import File
from psdash.core.errors import InputError
from psdash.core.posterior.saved.fit_file import fit_bytes
from psdash.jobs.job import Job

ABOUT_SAVED = "The fit with every site's place and value, for psdash on any computer."
CODE_WIDTH = 44
DOUBTFUL = "A check failed for this fit, so what is exported may mislead. The Fit tab says why."


class ReportTab(pn.viewable.Viewer):
    shown = param.Boolean(False, doc="It is brought up to date only when it can be seen.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.top, self.code, self.downloads = store, text_pane(), text_pane(), FitDownloads(store)
        self.report, self.exports, self.figures = ReportForm(store), ExportForm(store), FigureForm(store)
        self.limit = LimitBox(store, width=120, height=52, sizing_mode="fixed")
        self.limit.view.sizing_mode = None
        self.save = button("Download this fit", self._download_fit)
        self.upload = Upload("Open a saved fit", "A .nc file from psdash. It joins the list of fits.", self._add)
        self.script = Fold(
            "Python that reproduces this fit", self.code, button("Download script", self._download_script)
        )
        self.columns = [_column(self.report), _column(self.exports)]
        self.printing = pn.Column(self.figures, sizing_mode="stretch_width")
        self.param.watch(lambda event: self._refresh(), "shown")
        store.fits.param.watch(lambda *events: self._refresh(), ["polled", "selected"])
        store.data.param.watch(lambda event: self._refresh(), "listed")

    def _refresh(self) -> None:
        if not self.shown:
            return
        job = self.store.fits.selected
        outcome = self.store.questions.outcome(job)
        for view in (*self.columns, self.printing, self.script.view, self.limit.view):
            reveal(view, outcome is not None)
        self.save.disabled = job is None or job.fit is None
        if outcome is None:
            waiting = tag("p", why_no_outcome(job, "Each download"), css="hint")
            self.top.object = tag("div", tag("div", "Nothing to export yet", css="title"), waiting)
            return
        doubts = [tag("div", DOUBTFUL, css="warning")] if outcome.verdict.warnings else []
        self.top.object = tag("div", job_heading(job), *doubts)
        self.code.object = tag("pre", _code(job))
        self.limit.show(job)
        self.report.refresh(job)
        self.figures.refresh(job)
        self.exports.refresh(job, outcome.fit)

    def _download_fit(self) -> None:
        job = self.store.fits.selected
        self.downloads.of_the_fit(".nc", lambda report: fit_bytes(job.loaded_fit()))

    def _download_script(self) -> None:
        code = _code(self.store.fits.selected)
        self.downloads.of_the_fit(".py", lambda report: code.encode())

    def _add(self, file: File | None) -> None:
        if file is None:
            return
        try:
            job = self.store.fits.pool.add_saved(file)
        except InputError as error:
            self.downloads.refuse("That file cannot be opened", str(error))
        else:
            self.store.fits.select(job)
            self.downloads.say(f"{file.name} is now fit {job.number}.")

    def __panel__(self) -> pn.Column:
        saved = heading("Saved fit"), text_pane(tag("p", ABOUT_SAVED, css="hint")), self.save, self.upload
        last = _column(self.printing, *saved, self.script, self.downloads)
        body = row(*self.columns, last, styles=WHOLE | {"gap": "0 28px", "flex-wrap": "wrap"})
        top = row(self.top, self.limit.view, styles=WHOLE | {"gap": "16px"})
        return pn.Column(top, body, sizing_mode="stretch_both", styles={"overflow-y": "auto", "padding": "12px 20px"})


def _column(*parts: Any) -> pn.Column:
    styles = WHOLE | {"flex": "1 1 260px", "min-width": "0", "max-width": "460px"}
    return pn.Column(*parts, sizing_mode="stretch_width", styles=styles)


def _code(job: Job) -> str:
    return python_code(job.loaded_fit(), f"{stem_of(job)}.nc", line_length=CODE_WIDTH)

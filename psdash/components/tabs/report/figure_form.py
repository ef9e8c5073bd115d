"""The Report tab's maps for print."""

from functools import partial

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.tabs.report.fit_downloads import FitDownloads
from psdash.components.tabs.report.report_work import typed_breaks
from psdash.components.theme import button, control, heading, row
from psdash.components.widgets.uploads import Upload
from psdash.core.analysis.figures.layers import change_layer, fit_layer
from psdash.core.analysis.figures.overlays import read_overlay
from psdash.core.analysis.figures.saving import KINDS
from psdash.core.data.files import File
from psdash.core.errors import InputError
from psdash.core.posterior.covariance import Report
from psdash.jobs.job import Job
from psdash.projects.state import ReportSettings

OF_A_FIT = {
    "Prediction": "mean",
    "Likely, doubtful, unlikely": "classes",
    "Chance of passing the limit": "exceedance",
    "Uncertainty": "sd",
    "Low end of interval": "lower",
    "High end of interval": "upper",
}
OF_A_CHANGE = {"Change": "difference", "Change in percent": "ratio", "Chance of a fall": "chance_of_fall"}
# Those in the values' own units, which typed class breaks are for.
OF_VALUES = ("mean", "lower", "upper")


class FigureForm(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.downloads, self.kept = store, FitDownloads(store), store.kept("reports", ReportSettings())
        self.layer = control(
            pn.widgets.Select, label="Map", description="A change is offered once Answers asks for one."
        )
        self.title = control(
            pn.widgets.TextInput, label="Map's title", placeholder="automatic", description="Above it."
        )
        self.breaks = control(
            pn.widgets.TextInput,
            label="Class breaks",
            placeholder="continuous",
            description="For maps of the values, here and in the report: rising numbers, such as 100, 200, 500.",
        )
        tip = "Your own lines, polygons or points, such as roads or parcels. They go on every printed map."
        self.overlay = Upload("Overlay", tip, self._load)
        self.breaks.param.watch(lambda event: self.kept.set(breaks=event.new), "value")
        self._shown: tuple[object, ...] = ()

    def refresh(self, job: Job) -> None:
        self.kept = self.store.questions.report(job)
        asked, breaks = self.store.questions.asked(job), self.kept.value.breaks
        if self._shown == (shown := (asked, breaks)):
            return
        if self._shown[:1] and self._shown[0][0] is not job:  # type: ignore[index]
            self.title.param.update(value="", value_input="")
        self._shown, layers = shown, [*OF_A_FIT, *(OF_A_CHANGE if asked.own.change else ())]
        self.layer.param.update(options=layers, value=self.layer.value if self.layer.value in layers else layers[0])
        self.kept.show({self.breaks: breaks})
        self.overlay.show(asked.shared.overlay)

    def _load(self, file: File | None) -> None:
        job = self.store.fits.selected
        try:
            if file:
                read_overlay(file, job.loaded_fit().survey)
        except InputError as error:
            self.overlay.refuse(f"{file and file.name} was not used. {error}")
        else:
            self.store.questions.shared(job).set(overlay=file)

    def _download(self, kind: str) -> None:
        job, label, title = self.store.fits.selected, self.layer.value, self.title.value_input or None
        asked, outcome, typed = self.store.questions.asked(job), self.store.questions.outcome(job), self.breaks.value
        name = (OF_A_FIT | OF_A_CHANGE)[label]

        def work(report: Report) -> bytes:
            from psdash.core.analysis.figures.drawing import Look, figure_bytes  # Matplotlib is slow to import

            fit, question = job.loaded_fit(), asked.question()
            fit.require_a_map()
            assert outcome and outcome.maps
            if label in OF_A_FIT:
                layer = fit_layer(outcome.maps, name, question.limit, question.below)
            else:
                layer = change_layer(asked.change(report), name)
            overlay = asked.shared.overlay and read_overlay(asked.shared.overlay, layer.survey)
            return figure_bytes(layer, Look(title, typed_breaks(typed) if name in OF_VALUES else None, overlay), kind)

        self.downloads.of_the_fit(f"-{name.replace('_', '-')}.{kind}", work)

    def __panel__(self) -> pn.Column:
        buttons = row(*(button(kind.upper(), partial(self._download, kind)) for kind in KINDS))
        parts = (
            heading("Maps for print"),
            self.layer,
            row(self.title, self.breaks),
            self.overlay,
            buttons,
            self.downloads,
        )
        return pn.Column(*parts, sizing_mode="stretch_width", styles={"min-width": "0"})

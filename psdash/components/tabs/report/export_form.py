"""The Report tab's files for a GIS or a spreadsheet."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import panel as pn

from psdash.components.stores.store import Store
from psdash.components.theme import button, control, heading, reveal, row, tag, text_pane
from psdash.components.widgets.numbers import NumberBox
from psdash.components.widgets.uploads import Upload
from psdash.core.analysis.answers.limits import limit_areas
from psdash.core.analysis.exports.polygons import polygon_bytes
from psdash.core.analysis.exports.rasters import CELLS, WRITERS, map_layers, simulation_bytes
from psdash.core.analysis.exports.tables import draws_table, parameter_table, predict_at, table_bytes
from psdash.core.data.files import File
from psdash.core.errors import InputError
from psdash.core.posterior.covariance import Report
from psdash.core.posterior.fit import Fit
from psdash.jobs.job import Job

POINTS = "Points to predict at"
LAYERS, SIMULATIONS = "Every layer", "Simulations"


class ExportForm(pn.viewable.Viewer):
    def __init__(self, store: Store, make: Callable[[str, Callable[[Report], bytes]], None]) -> None:
        """`make` gets the end of a file's name, and the work that gives its content."""
        super().__init__()
        self.store, self._make, self.about = store, make, text_pane()
        self._points: File | None = None
        self.cells = control(
            NumberBox, is_whole=True, label="Cells", value=CELLS, description="Along the region's longer side."
        )
        self.stack = control(
            pn.widgets.Select,
            label="Bands",
            options=[LAYERS, SIMULATIONS],
            description="Simulations are equally likely maps, given the data, for working out figures of your own.",
        )
        self.count = control(NumberBox, is_whole=True, label="How many", value=100, description="Simulations.")
        self.draws = button("Draws", partial(self._table, "draws", lambda fit, report: draws_table(fit)))
        self.stack.param.watch(lambda event: reveal(self.count, event.new == SIMULATIONS), "value")
        reveal(self.count, False)

    def refresh(self, job: Job, fit: Fit) -> None:
        survey, (_, noise) = fit.survey, self._asked()
        system = survey.crs.name if survey.crs and survey.is_on_the_globe else None
        where = f"In {'the equal-area system of the fit' if system == 'unknown' and survey.was_reprojected else system}"
        text = where if system else "In the plain coordinates of the data, whose system is unknown"
        self.about.object = tag("p", f"{text}; {'with' if noise else 'without'} the nugget, as on screen.", css="hint")
        self.draws.disabled = not fit.draws

    def _asked(self) -> tuple[float | None, bool]:
        """The limit, and whether the nugget counts."""
        job, questions = self.store.fits.selected, self.store.questions
        return questions.limit(job), not questions.shared(job).value.nugget_is_error

    def _maps(self, suffix: str) -> None:
        fit, cells, count, (limit, noise) = (
            self.store.fits.selected.fit,
            self.cells.value,
            self.count.value,
            self._asked(),
        )

        def layers(report: Report) -> bytes:
            return WRITERS[suffix](map_layers(fit, cells, limit, report, noise), fit.survey)

        def simulations(report: Report) -> bytes:
            return simulation_bytes(fit, fit.simulate(count, grid=cells, noise=noise, progress=report), suffix)

        name, work = ("maps", layers) if self.stack.value == LAYERS else ("simulations", simulations)
        self._make(f"-{name}{suffix}", work)

    def _polygons(self, suffix: str) -> None:
        job, (limit, noise) = self.store.fits.selected, self._asked()
        below = self.store.questions.asked(job).own.below

        def work(report: Report) -> bytes:
            if limit is None:
                raise InputError("These polygons need a limit. Enter one first.")
            return polygon_bytes(limit_areas(job.fit, limit, noise=noise, below=below, progress=report), suffix)

        self._make(f"-limit-areas{suffix}", work)

    def _table(self, name: str, table: Callable[[Fit, Report], pd.DataFrame]) -> None:
        fit = self.store.fits.selected.fit
        self._make(f"-{name}.csv", lambda report: table_bytes(table(fit, report)))

    def _predict(self) -> None:
        file, (limit, noise) = self._points, self._asked()

        def work(fit: Fit, report: Report) -> pd.DataFrame:
            if file is None:
                raise InputError(f"Upload a file under '{POINTS}' first.")
            return predict_at(fit, file, threshold=limit, noise=noise, progress=report)

        self._table("predictions", work)

    def __panel__(self) -> pn.Column:
        tip = "A table or a GIS file of points. Its own columns are kept beside the predictions."
        parameters = button("Parameters", partial(self._table, "parameters", lambda fit, report: parameter_table(fit)))
        return pn.Column(
            heading("Maps for a GIS"),
            self.about,
            row(self.stack, self.cells),
            self.count,
            row(button("GeoTIFF", partial(self._maps, ".tif")), button("netCDF", partial(self._maps, ".nc"))),
            text_pane(
                tag("p", "Polygons of where the limit is likely, doubtful and unlikely to be passed:", css="hint")
            ),
            row(
                button("GeoPackage", partial(self._polygons, ".gpkg")),
                button("GeoJSON", partial(self._polygons, ".geojson")),
            ),
            heading("Tables, as CSV"),
            row(parameters, self.draws),
            Upload.holding(POINTS, tip, partial(setattr, self, "_points")),
            button("Predictions at the points", self._predict),
            text_pane(tag("p", "Figures by zone are in the Answers tab.", css="hint")),
            sizing_mode="stretch_width",
            styles={"min-width": "0"},
        )

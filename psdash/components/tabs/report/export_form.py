"""The Report tab's files for a GIS or a spreadsheet."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import panel as pn

from psdash.components.stores.questions import Asked
from psdash.components.stores.store import Store
from psdash.components.tabs.report.fit_downloads import FitDownloads
from psdash.components.theme import button, control, heading, reveal, row, tag, text_pane
from psdash.components.widgets.numbers import NumberBox
from psdash.components.widgets.uploads import Upload
from psdash.core.analysis.answers.limits import limit_areas
from psdash.core.analysis.exports.polygons import polygon_bytes
from psdash.core.analysis.exports.rasters import CELLS, WRITERS, change_bytes, map_layers, simulation_bytes
from psdash.core.analysis.exports.tables import draws_table, parameter_table, predict_at, table_bytes
from psdash.core.data.files import File
from psdash.core.errors import InputError
from psdash.core.posterior.covariance import Report
from psdash.core.posterior.fit import Fit
from psdash.jobs.job import Job

POINTS = "Points to predict at"
LAYERS, SIMULATIONS, CHANGE = "Every layer", "Simulations", "The change"


class ExportForm(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.about = store, text_pane()
        self.rasters, self.polygons, self.tables = (FitDownloads(store) for _ in range(3))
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
        survey, asked = fit.survey, self.store.questions.asked(job)
        noise, stacks = not asked.shared.nugget_is_error, [LAYERS, SIMULATIONS, *[CHANGE] * bool(asked.own.change)]
        self.stack.param.update(options=stacks, value=self.stack.value if self.stack.value in stacks else LAYERS)
        system = survey.crs.name if survey.crs and survey.is_on_the_globe else None
        where = f"In {'the equal-area system of the fit' if system == 'unknown' and survey.was_reprojected else system}"
        text = where if system else "In the plain coordinates of the data, whose system is unknown"
        self.about.object = tag("p", f"{text}; {'with' if noise else 'without'} the nugget.", css="hint")
        self.draws.disabled = not fit.draws

    def _asked(self) -> tuple[Asked, Fit, dict[str, Any]]:
        """What is asked of the selected fit, the fit, and the keywords that go with a limit."""
        asked = self.store.questions.asked(job := self.store.fits.selected)
        return asked, job.loaded_fit(), {"below": asked.own.below, "noise": not asked.shared.nugget_is_error}

    def _maps(self, suffix: str) -> None:
        (asked, fit, options), cells, count = self._asked(), self.cells.value, self.count.value

        def layers(report: Report) -> bytes:
            return WRITERS[suffix](map_layers(fit, cells, asked.own.limit, report, **options), fit.survey)

        def simulations(report: Report) -> bytes:
            return simulation_bytes(
                fit, fit.simulate(count, grid=cells, noise=options["noise"], progress=report), suffix
            )

        def change(report: Report) -> bytes:
            return change_bytes(asked.change(report, cells), suffix)

        kinds = {LAYERS: ("maps", layers), SIMULATIONS: ("simulations", simulations), CHANGE: ("change", change)}
        name, work = kinds[self.stack.value]
        self.rasters.of_the_fit(f"-{name}{suffix}", work)

    def _polygons(self, suffix: str) -> None:
        asked, fit, options = self._asked()

        def work(report: Report) -> bytes:
            if asked.own.limit is None:
                raise InputError("These polygons need a limit. Enter one first.")
            return polygon_bytes(limit_areas(fit, asked.own.limit, progress=report, **options), suffix)

        self.polygons.of_the_fit(f"-limit-areas{suffix}", work)

    def _table(self, name: str, table: Callable[[Fit, Report], pd.DataFrame]) -> None:
        fit = self.store.fits.selected.fit
        self.tables.of_the_fit(f"-{name}.csv", lambda report: table_bytes(table(fit, report)))

    def _predict(self) -> None:
        file, (asked, _, options) = self._points, self._asked()

        def work(fit: Fit, report: Report) -> pd.DataFrame:
            if file is None:
                raise InputError(f"Upload a file under '{POINTS}' first.")
            return predict_at(fit, file, threshold=asked.own.limit, progress=report, **options)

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
            self.rasters,
            text_pane(tag("p", "Where the limit is likely, doubtful and unlikely to be passed:", css="hint")),
            row(
                button("GeoPackage", partial(self._polygons, ".gpkg")),
                button("GeoJSON", partial(self._polygons, ".geojson")),
            ),
            self.polygons,
            heading("Tables, as CSV"),
            Upload.holding(POINTS, tip, partial(setattr, self, "_points")),
            button("Predictions at the points", self._predict),
            row(parameters, self.draws),
            self.tables,
            sizing_mode="stretch_width",
            styles={"min-width": "0"},
        )

"""The Report tab's files for a GIS or a spreadsheet."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import panel as pn

from psdash.components.stores.settings import KeptSettings
from psdash.components.stores.store import Store
from psdash.components.theme import button, control, heading, row, tag, text_pane
from psdash.components.widgets.numbers import NumberBox
from psdash.components.widgets.uploads import Upload
from psdash.core.analysis.exports.rasters import CELLS, WRITERS, map_layers
from psdash.core.analysis.exports.tables import draws_table, parameter_table, predict_at, table_bytes
from psdash.core.analysis.exports.zones import zone_means
from psdash.core.data.files import File
from psdash.core.errors import InputError
from psdash.core.posterior.covariance import Report
from psdash.core.posterior.fit import Fit
from psdash.jobs.job import Job
from psdash.projects.state import ReportSettings

POINTS, ZONES = "Points to predict at", "Zones"
TOOLTIPS = {
    POINTS: "A table or a GIS file of points. Its own columns are kept beside the predictions.",
    ZONES: "Polygons: GeoJSON, GeoPackage, KML or a shapefile. Each gets the mean of its part of the region.",
}


class ExportForm(pn.viewable.Viewer):
    def __init__(self, store: Store, make: Callable[[str, Callable[[Report], bytes]], None]) -> None:
        """`make` gets the end of a file's name, and the work that gives its content."""
        super().__init__()
        self.store, self._make, self.about = store, make, text_pane()
        self._files: dict[str, File | None] = dict.fromkeys(TOOLTIPS)
        self.cells = control(
            NumberBox, is_whole=True, label="Cells", value=CELLS, description="Along the region's longer side."
        )
        self.threshold = control(
            NumberBox,
            label="Exceedance of",
            value=None,
            placeholder="none",
            description="A threshold on the measured scale. It adds the probability of lying above it to the maps and "
            "to the predictions at points.",
        )
        self.kept = KeptSettings(store, "reports", ReportSettings())
        self.threshold.param.watch(lambda event: self.kept.set(export_threshold=event.new), "value")
        self.draws = button("Draws", partial(self._table, "draws", lambda fit, report: draws_table(fit)))

    def refresh(self, job: Job, fit: Fit) -> None:
        survey = fit.survey
        system = survey.crs.name if survey.crs and survey.is_on_the_globe else None
        where = f"in {'the equal-area system of the fit' if survey.came_in_degrees else system}"
        text = f"Every layer, {where if system else 'in the plain coordinates of the data, whose system is unknown'}."
        self.about.object = tag("p", text, css="hint")
        self.threshold.label = survey.labelled("Exceedance of")
        self.kept.show({self.threshold: self.kept.follow(job, survey.labelled(survey.subject)).value.export_threshold})
        self.draws.disabled = not fit.draws

    def _maps(self, suffix: str) -> None:
        fit, cells, threshold = self.store.fits.selected.fit, self.cells.value, self.threshold.value
        self._make(
            f"-maps{suffix}", lambda report: WRITERS[suffix](map_layers(fit, cells, threshold, report), fit.survey)
        )

    def _table(self, name: str, table: Callable[[Fit, Report], pd.DataFrame]) -> None:
        fit = self.store.fits.selected.fit
        self._make(f"-{name}.csv", lambda report: table_bytes(table(fit, report)))

    def _from_upload(self, name: str, box: str, table: Callable[..., pd.DataFrame], **options: Any) -> None:
        file = self._files[box]

        def work(fit: Fit, report: Report) -> pd.DataFrame:
            if file is None:
                raise InputError(f"Upload a file under '{box}' first.")
            return table(fit, file, progress=report, **options)

        self._table(name, work)

    def __panel__(self) -> pn.Column:
        uploads = {
            box: Upload.holding(box, tip, partial(self._files.__setitem__, box)) for box, tip in TOOLTIPS.items()
        }
        return pn.Column(
            heading("Maps for a GIS"),
            self.about,
            row(self.cells, self.threshold),
            row(button("GeoTIFF", partial(self._maps, ".tif")), button("netCDF", partial(self._maps, ".nc"))),
            heading("Tables, as CSV"),
            row(
                button("Parameters", partial(self._table, "parameters", lambda fit, report: parameter_table(fit))),
                self.draws,
            ),
            uploads[POINTS],
            button(
                "Predictions at the points",
                lambda: self._from_upload("predictions", POINTS, predict_at, threshold=self.threshold.value),
            ),
            uploads[ZONES],
            button("Mean of each zone", partial(self._from_upload, "zones", ZONES, zone_means)),
            sizing_mode="stretch_width",
            styles={"min-width": "0"},
        )

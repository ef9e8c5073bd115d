"""The sidebar's uploads, and what to model."""

import panel as pn

from psdash.components.store import Store
from psdash.components.theme import heading, row, tag, text_pane
from psdash.components.widgets.choices import Choice
from psdash.components.widgets.uploads import Upload
from psdash.core.data.reading.formats import Layer
from psdash.core.data.site_choice import ANSWERS, UNKNOWN
from psdash.core.data.transforms import TRANSFORMS
from psdash.core.simulation.example import example_survey

ANSWER_LABELS = {"Unknown" if answer == UNKNOWN else words.capitalize(): answer for answer, words in ANSWERS.items()}


class DataForm(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store = store
        self.points = Upload(
            "Points",
            "One row for each measurement, with two coordinates and a value: CSV or other text, a workbook, "
            "Parquet, JSON, GeoPackage, KML, GPX, or a shapefile, zipped or as all of its parts.",
            store.load_points,
        )
        self.boundary = Upload(
            "Boundary",
            "The ground that sites could have been placed on, as polygons, lines or a table of vertices. Empty ground "
            "is evidence, so leave out sea and land that nobody could reach. It can also be drawn in the Data tab.",
            store.load_boundary,
        )
        self.status = text_pane()
        self.value = Choice(store, "value", "Value", "The column to map.")
        self.transform = Choice(
            store,
            "transform",
            "Transform",
            "The scale on which the values are modelled. Concentrations usually need log. Results always come back on "
            "the measured scale.",
        )
        self.sites_chosen = Choice(
            store,
            "sites_chosen",
            "How were the sites chosen?",
            "Independently: at random, on a grid, or by convenience. By judgement: where values were thought high, or "
            "low. In rounds: later sites were placed by earlier results. If you do not know, 'robust' judges from the "
            "pattern, and its intervals carry the doubt.",
        )
        store.param.watch(lambda event: self._refresh(), "read")
        store.param.watch(lambda event: self._refresh_status(), "is_reading")
        for box in (self.points, self.boundary):
            store.param.watch(lambda event, box=box: box.empty(), "files_dropped")
        store.param.watch(lambda event: self.boundary.empty() if isinstance(event.new, Layer) else None, "boundary")
        self._refresh()

    def _refresh(self) -> None:
        store = self.store
        self.value.show_columns()
        self.transform.show({name: name for name in TRANSFORMS}, store.transform)
        self.sites_chosen.show(ANSWER_LABELS, store.sites_chosen)
        self._refresh_status()

    def _refresh_status(self) -> None:
        store, status, look = self.store, "", "hint"
        if store.is_reading:
            status = "Reading the data…"
        elif store.error and store.survey:
            status, look = (
                f"The new file is not in use: see the Data tab. Fits still use {store.survey.name}.",
                "warning",
            )
        elif store.points is None:
            example = store.given.same_as(example_survey())
            status = "Try the example, or upload your own." if example else f"In use: {store.given.name}."
            status = "Now upload the points." if store.boundary else status
        elif store.survey and store.survey.where:
            status = f"In use: {store.survey.subject}, from {store.points.name}."
        elif self.points.is_empty:
            status = f"{store.points.name} is loaded."
        self.status.object = tag("div", status, css=look)

    def __panel__(self) -> pn.Column:
        choices = row(self.value.widget, self.transform.widget)
        parts = heading("Data"), self.status, self.points, self.boundary, choices, self.sites_chosen.widget
        return pn.Column(*parts, sizing_mode="stretch_width")

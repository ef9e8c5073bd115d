"""The sidebar's uploads, and what to model."""

from collections.abc import Callable
from functools import partial

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.theme import heading, row, tag, text_pane
from psdash.components.widgets.choices import Choice
from psdash.components.widgets.uploads import Upload
from psdash.core.data.files import File
from psdash.core.data.scales.table import NAMES, SUGGESTED
from psdash.core.data.site_choice import ANSWERS, UNKNOWN
from psdash.core.data.survey import Survey
from psdash.projects.archive import is_archive
from psdash.projects.state import Choices

ANSWER_LABELS = {"Unknown" if answer == UNKNOWN else words.capitalize(): answer for answer, words in ANSWERS.items()}


class DataForm(pn.viewable.Viewer):
    def __init__(self, store: Store, open_project: Callable[[File, Upload], None]) -> None:
        super().__init__()
        self.store, self._open_project = store, open_project
        self.points = Upload(
            "Points",
            "One row for each measurement, with two coordinates and a value: CSV or other text, a workbook, "
            "Parquet, JSON, GeoPackage, KML, GPX, or a shapefile, zipped or as all of its parts.",
            self._drop_points,
        )
        self.boundary = Upload(
            "Boundary",
            "The ground that sites could have been placed on, as polygons, lines or a table of vertices. Empty ground "
            "is evidence, so leave out sea and land that nobody could reach. It can also be drawn in the Data tab.",
            partial(store.data.drop, "boundary"),
        )
        self.status = text_pane()
        self.value = Choice(store, "value", "Value", "The column to map.")
        self.transform = Choice(
            store,
            "transform",
            "Transform",
            "The scale on which the values are modelled. The suggested one is the simplest that suits them. Results "
            "always come back on the measured scale.",
        )
        self.sites_chosen = Choice(
            store,
            "sites_chosen",
            "How were the sites chosen?",
            "Independently: at random, on a grid, or by convenience. By judgement: where values were thought high, or "
            "low. In rounds: later sites were placed by earlier results. If you do not know, 'robust' judges from the "
            "pattern, and its intervals carry the doubt.",
        )
        store.data.param.watch(lambda event: self._refresh(), "read")
        store.data.param.watch(lambda event: self._refresh_status(), "is_reading")
        self._refresh()

    def _drop_points(self, file: File | None) -> None:
        if file and is_archive(file):
            self._open_project(file, self.points)
        else:
            self.store.data.drop("points", file)

    def _refresh(self) -> None:
        store = self.store
        for role, box in (("points", self.points), ("boundary", self.boundary)):
            box.show(getattr(store.data.choices, role), store.data.refusal_of(role))
        self.value.show_columns()
        self._refresh_transform()
        self.sites_chosen.show(ANSWER_LABELS, store.data.choices.sites_chosen)
        self._refresh_status()

    def _refresh_transform(self) -> None:
        survey, chosen = self.store.data.survey, self.store.data.choices.transform
        if survey and survey.has_link:
            self.transform.show({f"{survey.transform} link": chosen}, chosen, enabled=False)
            return
        suggested = survey and chosen == SUGGESTED and (survey.transform or "none")
        automatic = {f"{suggested} (suggested)" if suggested else "Suggested": SUGGESTED}
        self.transform.show(automatic | {name: name for name in NAMES}, chosen)

    def _refresh_status(self) -> None:
        data, choices, status, look = self.store.data, self.store.data.choices, "", "hint"
        if data.is_reading:
            status = "Reading the data…"
        elif data.is_from_elsewhere and data.shown.notices:
            status, look = data.shown.notices[0], "warning"
        elif data.shown.offer or (data.error and data.error.question):
            status, look = "The Data tab has a question.", "warning"
        elif choices.points is None:
            status = f"In use: {choices.given.name}." if choices.given else "Try the example, or upload your own."
            status = "Now upload the points." if choices.boundary or choices.is_empty else status
        elif data.survey and data.survey.where:
            status = f"In use: {data.survey.subject}."
        if data.survey and look == "hint" and not data.is_reading:
            status = f"{status} {_what_was_suggested(data.survey, choices)}".strip()
        self.status.object = tag("div", status, css=look)

    def __panel__(self) -> pn.Column:
        choices = row(self.value.widget, self.transform.widget)
        parts = heading("Data"), self.status, self.points, self.boundary, choices, self.sites_chosen.widget
        return pn.Column(*parts, sizing_mode="stretch_width")


def _what_was_suggested(survey: Survey, choices: Choices) -> str:
    if survey.has_link and choices.points and choices.family == SUGGESTED:
        return f"The {survey.value_family.label} family is suggested, and is in use: see the Data tab."
    if survey.chosen_transform and choices.transform == SUGGESTED:
        return f"The {survey.transform} transform is suggested, and is in use."
    return ""

"""The Data tab: the sites in their region, the table, and every guess beside the way to change it."""

import re
from functools import partial
from html import escape

import numpy as np
import pandas as pd
import panel as pn

from psdash.components.plots.as_bokeh import render_map
from psdash.components.plots.canvas import Canvas
from psdash.components.plots.covariate_map import covariate_map
from psdash.components.plots.maps import sites_map
from psdash.components.stores.store import Store
from psdash.components.summaries.survey_facts import survey_facts
from psdash.components.tabs.data.covariate_form import CovariateForm
from psdash.components.tabs.data.family_form import FamilyForm
from psdash.components.tabs.data.file_form import FileForm
from psdash.components.tabs.data.mixed_form import MixedForm
from psdash.components.tabs.data.option_controls import OptionControls
from psdash.components.tabs.data.outline_pen import OutlinePen
from psdash.components.tabs.data.slice_form import SliceForm
from psdash.components.theme import (
    alert,
    column,
    columns,
    empty_state,
    heading,
    reveal,
    row,
    stylesheet,
    tag,
    text_pane,
)
from psdash.components.widgets.choices import Choice
from psdash.components.widgets.file_list import FileList
from psdash.components.widgets.question_box import QuestionBox
from psdash.components.widgets.system_picker import SystemPicker
from psdash.components.widgets.uploads import Upload
from psdash.core.data.covariates.attaching import layer_over
from psdash.core.data.families import EFFORT
from psdash.core.data.reading.options import COVARIATES, OPTIONS, REGION
from psdash.core.errors import InputError
from psdash.core.findings import Finding
from psdash.projects.state import DRAWN, FROM_FILE

REGIONS = {"Hull of the sites, with a margin": None, "Convex hull of the sites": "hull", "Bounding box": "bbox"}
FIELD_WORK = "After the field work"
OF_LAYERS = {"Extent of the layers": "layers"}
# A note stands in the section that holds the control for its option.
SECTION_OF = {name: option.section for name, option in OPTIONS.items()} | {"boundary": REGION, "added": FIELD_WORK}
OTHER = "Notes"
ADDED = (
    "Measurements at sites that were planned, such as the Design tab's CSV with its values filled in. Their values "
    "count, but where they lie is no evidence of preference. Then run the fit again."
)


class DataTab(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store = store
        self.x = Choice(store, "x", "x column", "Easting or longitude.")
        self.y = Choice(store, "y", "y column", "Northing or latitude.")
        self.region = Choice(store, "region", "Outline", "The ground that sites could have been placed on.")
        self.options, self.question = OptionControls(store), QuestionBox(store.data.settle)
        self.file, self.pen = FileForm(store), OutlinePen(store)
        self.crs = SystemPicker(store, "crs", "System of the points", "'local' is planar, with no known system.")
        self.boundary_crs = SystemPicker(store, "boundary_crs", "System of the boundary")
        self.boundary_layer = Choice(store, "boundary_layer", "Layer of the boundary", "The part of its file to use.")
        self.of_the_file = pn.Column(self.boundary_layer.widget, self.boundary_crs, sizing_mode="stretch_width")
        self.mixed, self.covariates = MixedForm(store), CovariateForm(store)
        self.slice, self.family = SliceForm(store), FamilyForm(store)
        self.covariates.param.watch(lambda event: self._draw_map(), "previewed")
        self.added = Upload("Further measurements", ADDED, partial(store.data.drop, "added"))
        self.rounds = FileList({"Remove": partial(store.data.remove, "added")})
        controls = {
            "The file": self.file.file_rows,
            "Rows": self.slice.rows,
            "Columns": [row(self.x.widget, self.y.widget)],
            "Kind of values": self.family.rows,
            "Numbers": self.file.number_rows,
            "Coordinate system": [self.crs],
            "Region": [self.region.widget, self.of_the_file, self.pen.start],
            "Covariates": self.covariates.rows,
            "Mixed surveys": self.mixed.rows,
            FIELD_WORK: [self.added, self.rounds],
            OTHER: [],
        }
        self.notes = {title: text_pane() for title in controls}
        self.sections = {
            title: pn.Column(
                heading(title), self.notes[title], *widgets, self.options.of_section(title), sizing_mode="stretch_width"
            )
            for title, widgets in controls.items()
        }
        self.notices, self._drawn = text_pane(), object()
        self.top, self.map = text_pane(), pn.Column(sizing_mode="stretch_both", min_height=260)
        self.table = pn.widgets.Tabulator(
            pagination="remote",
            page_size=5,
            disabled=True,
            show_index=False,
            selectable=False,
            layout="fit_columns",
            header_align="right",
            text_align="right",
            sizing_mode="stretch_width",
            margin=0,
            stylesheets=[stylesheet("table")],
        )
        self.rows = pn.Column(heading("Rows in use"), self.table, sizing_mode="stretch_width")
        store.data.param.watch(lambda event: self._refresh(), "read")
        self._refresh()

    def _refresh(self) -> None:
        store, survey = self.store, self.store.data.survey
        notices = () if store.data.is_from_elsewhere else store.data.shown.notices  # the sidebar says those
        self.notices.object = tag("div", *(tag("div", notice, css="notice", role="status") for notice in notices))
        self._refresh_choices()
        if self._drawn is store.data.attempt:
            return
        self._drawn = store.data.attempt
        from_file = store.data.choices.points is not None
        # A refused file's notes say how far the reading got.
        found = (
            survey.findings
            if survey
            else [note for each in store.data.attempt.readings.values() for note in each.notes]
        )
        for title, section in self.sections.items():
            notes = [note for note in found if _section_of(note, from_file) == title and not note.is_caution]
            self.notes[title].object = tag("ul", *(tag("li", note) for note in notes), css="notes")
            applies = {
                OTHER: bool(notes),
                "Rows": self.slice.applies,
                "Mixed surveys": self.mixed.applies,
                "Kind of values": store.data.choices.given is None,
                "Covariates": True,
                FIELD_WORK: True,
            }
            reveal(section, applies.get(title, from_file))
            # What has to be put right comes first.
            at_fault = store.data.error is not None and SECTION_OF.get(store.data.error.option or "") == title
            section.styles = section.styles | {"order": "-1" if at_fault else "0"}
        self.rows.visible = survey is not None
        if survey is None:
            self._show_refusal()
            return
        warnings = [tag("div", note, css="warning") for note in found if note.is_caution]
        self.top.object = tag("div", survey_facts(survey), *warnings)
        self._draw_map()
        # The table would take a column's name for markup, or for a path.
        names = {"value": survey.value_label} | ({EFFORT: survey.columns[EFFORT]} if survey.has_efforts else {})
        titles = {f"column_{number}": escape(names.get(name, name)) for number, name in enumerate(survey.table)}
        shown = survey.table.apply(_cells).set_axis(list(titles), axis=1)
        if survey.limits is not None and survey.limits["below"].any():
            titles["limit"] = "below"
            shown["limit"] = _cells(survey.limits["limit"]).astype(object).where(survey.limits["below"], "")
        self.table.param.update(
            value=shown,
            titles=titles,
            formatters={name: {"type": "plaintext"} for name in titles},
            editors=dict.fromkeys(titles),  # or each cell would be a stop for the Tab key
            page=1,
        )

    def _draw_map(self) -> None:
        if survey := self.store.data.survey:
            canvas, name = Canvas(survey, is_live=True), self.covariates.previewed
            try:
                layer = layer_over(survey, self.store.data.attempt.sources, name) if name else None
            except InputError as error:
                layer, self.notices.object = None, alert("This layer cannot be shown", str(error))
            figure = render_map(covariate_map(canvas, name, layer) if layer else sites_map(canvas))
            self.pen.attach(figure, canvas)
            self.map.objects = [pn.pane.Bokeh(figure, sizing_mode="stretch_both", margin=0)]

    def _refresh_choices(self) -> None:
        store, choices = self.store, self.store.data.choices
        self.rounds.show(choices.added)
        self.added.refuse(store.data.refusal_of("added"))
        self.x.show_columns()
        self.y.show_columns()
        own = {"The boundary file": FROM_FILE} if choices.boundary else {}
        own |= {"The drawn outline": DRAWN} if choices.drawn else {}
        self.region.show(
            own | REGIONS | (OF_LAYERS if store.data.choices.layers or store.data.choices.region == "layers" else {}),
            store.data.choices.region,
        )
        self.question.show(store.data.error.question if store.data.error else None)
        boundary = store.data.attempt.readings.get("boundary")
        layers = {name: name for name in boundary.layers} if boundary else {}
        self.boundary_layer.show_guess(layers, boundary and boundary.found.get("layer"))
        reveal(self.boundary_layer.widget, len(layers) > 1)
        reveal(self.of_the_file, choices.region == FROM_FILE)
        self.pen.start.disabled = store.data.survey is None
        for form in (
            self.options,
            self.file,
            self.slice,
            self.crs,
            self.boundary_crs,
            self.mixed,
            self.covariates,
            self.family,
        ):
            form.refresh()

    def _show_refusal(self) -> None:
        if not self.store.data.attempt.readings and self.store.data.is_reading:
            self.map.objects = [text_pane(empty_state("Reading the data…", "The map appears here in a moment."))]
            return
        if (error := self.store.data.error) and error.question:
            self.top.object, way_out = None, "It appears once you have chosen. The choice can be changed later."
        else:
            self.top.object = alert("These data cannot be used yet", _without_code(str(error)))
            way_out = "Change a choice beside this, undo the last change, or upload another file in the sidebar."
        self.map.objects = [text_pane(empty_state("No map yet", way_out))]
        reveal(self.pen.bar, False)

    def __panel__(self) -> pn.Row:
        left = column(self.notices, self.slice.bar, self.question, self.top, self.pen, self.map, width=340, main=True)
        first, second, *others = self.sections.values()
        return columns(left, column(first, second, self.rows, *others, width=408), gap=24, margin=(12, 12, 8, 20))


def _cells(values: pd.Series) -> pd.Series:
    """A column as the table shows it: truth values as yes or no, and numbers to nine digits."""
    if values.dtype == bool:
        return values.map({True: "yes", False: "no"})
    if not pd.api.types.is_float_dtype(values):
        return values
    scales = 10.0 ** np.clip(8 - np.floor(np.log10(values.abs().where(values != 0, 1))), 0, 300)
    return (values * scales).round() / scales


def _without_code(text: str) -> str:
    """A refusal without the Python that it suggests, since the page has a control for it.

    >>> _without_code('Choose the day first (dates="day-first").')
    'Choose the day first.'
    """
    return re.sub(r' \(\w+=(".*?")?\)', "", text)


def _section_of(note: Finding, from_file: bool) -> str:
    """A survey that was given whole cannot be read in another way, so its sections are hidden."""
    section = SECTION_OF.get(note.option or "", OTHER)
    return section if from_file or section == COVARIATES else OTHER

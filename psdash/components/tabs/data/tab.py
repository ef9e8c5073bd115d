"""The Data tab: the sites in their region, the table, and every guess beside the way to change it."""

import re
from functools import partial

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
from psdash.components.tabs.data.rows_table import RowsTable
from psdash.components.tabs.data.slice_form import SliceForm
from psdash.components.theme import (
    alert,
    column,
    columns,
    empty_state,
    heading,
    reveal,
    row,
    tag,
    text_pane,
)
from psdash.components.widgets.background import background_switch
from psdash.components.widgets.choices import Choice
from psdash.components.widgets.file_list import FileList
from psdash.components.widgets.offer_box import OfferBox
from psdash.components.widgets.question_box import QuestionBox
from psdash.components.widgets.system_picker import SystemPicker
from psdash.components.widgets.uploads import Upload
from psdash.core.data.covariate_layers.attaching import layer_over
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
        self.value = Choice(store, "value", "Column of values", "The column to map. The sidebar has it too.")
        self.offer, (self.tiles, no_tiles) = OfferBox(store), background_switch()
        self.tiles.param.watch(lambda event: self._draw_map(), "value")
        self.background = row(self.tiles, no_tiles, styles={"flex": "none"})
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
            "Columns": [row(self.value.widget, self.file.units), row(self.x.widget, self.y.widget)],
            "Rows": self.slice.rows,
            "Coordinate system": [self.crs],
            "Region": [self.region.widget, self.of_the_file, self.pen.start],
            "Kind of values": self.family.rows,
            "The file": self.file.file_rows,
            "Numbers": [],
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
        self.table = RowsTable()
        self.rows = pn.Column(heading("Rows in use"), self.table.widget, sizing_mode="stretch_width")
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
                "Kind of values": store.data.choices.given is None and not store.data.choices.is_empty,
                "Covariates": not store.data.choices.is_empty,
                FIELD_WORK: not store.data.choices.is_empty,
            }
            reveal(section, applies.get(title, from_file))
            # What has to be put right comes first.
            at_fault = store.data.error is not None and SECTION_OF.get(store.data.error.option or "") == title
            section.styles = section.styles | {"order": "-1" if at_fault else "0"}
        self.rows.visible = survey is not None
        reveal(self.background, survey is not None and survey.is_on_the_globe)
        if survey is None:
            self._show_refusal()
            return
        warnings = [tag("div", note, css="warning") for note in found if note.is_caution]
        self.top.object = tag("div", survey_facts(survey), *warnings)
        self._draw_map()
        self.table.show(survey)

    def _draw_map(self) -> None:
        if survey := self.store.data.survey:
            tiles, name = bool(self.tiles.value) and survey.is_on_the_globe, self.covariates.previewed
            canvas = Canvas(survey, tiles, is_live=True)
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
        self.offer.refresh()
        for choice in (self.value, self.x, self.y):
            choice.show_columns()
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
        if self.store.data.choices.is_empty:
            self.top.object = None
            self.map.objects = [text_pane(empty_state("A new project", "Upload its points in the sidebar."))]
            return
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
        left = column(
            self.offer,
            self.notices,
            self.slice.bar,
            self.question,
            self.top,
            self.pen,
            self.map,
            self.background,
            width=280,
            main=True,
        )
        sections = list(self.sections.values())
        left.styles |= {"flex-grow": "3", "overflow-y": "auto"}
        return columns(left, column(*sections[:4], self.rows, *sections[4:], width=350), gap=24, margin=(12, 12, 8, 20))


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

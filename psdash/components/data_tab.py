"""The Data tab: the sites in their region, the table, and every guess beside the way to change it."""

from html import escape

import panel as pn

from psdash.components.choices import Choice
from psdash.components.mixed_form import MixedForm
from psdash.components.plots.canvas import Canvas
from psdash.components.plots.maps import render_map, sites_map
from psdash.components.store import FROM_FILE, Store
from psdash.components.survey_facts import survey_facts
from psdash.components.theme import (
    alert,
    column,
    columns,
    control,
    empty_state,
    heading,
    reveal,
    row,
    stylesheet,
    tag,
    text_pane,
)
from psdash.components.uploads import Upload
from psdash.core.data.formats import Layer
from psdash.core.data.region import OUTSIDE_RULES

REGIONS = {"Hull of the sites, with a margin": None, "Convex hull of the sites": "hull", "Bounding box": "bbox"}
# Notes stand in the section that holds the control for their option.
SECTIONS = {
    "Columns": ("x", "value", "transform"),
    "Coordinate system": ("crs",),
    "Region": ("boundary", "outside"),
    "Mixed surveys": ("designed", "surveys", "preferential"),
    "After the field work": ("added",),
}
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
        self.outside = Choice(
            store,
            "outside",
            "Sites outside it",
            "The region is extended to hold those that are kept. Just outside means within a tenth of its size.",
        )
        self.crs = control(
            pn.widgets.TextInput,
            label="System of the points",
            placeholder="automatic; or EPSG:32629, local, …",
            description="A code such as EPSG:32629, or 'local' for planar coordinates with no known system. "
            "Press Enter to apply it.",
        )
        self.crs.param.watch(lambda event: store.param.update(crs=event.new.strip() or None), "value")
        self.mixed = MixedForm(store)
        added = Upload("Further measurements", ADDED, store.load_added)
        store.param.watch(lambda event: added.empty(), "files_dropped")
        controls = {
            "Columns": [row(self.x.widget, self.y.widget)],
            "Coordinate system": [self.crs],
            "Region": [row(self.region.widget, self.outside.widget)],
            "Mixed surveys": self.mixed.rows,
            "After the field work": [added],
            OTHER: [],
        }
        self.notes = {title: text_pane() for title in controls}
        self.sections = {
            title: pn.Column(heading(title), self.notes[title], *widgets, sizing_mode="stretch_width")
            for title, widgets in controls.items()
        }
        self.top, self.map = text_pane(), pn.Column(sizing_mode="stretch_both", min_height=380)
        self.table = pn.widgets.Tabulator(
            pagination="remote",
            page_size=10,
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
        store.param.watch(lambda event: self._refresh(), "read")
        self._refresh()

    def _refresh(self) -> None:
        store, survey = self.store, self.store.survey
        self.x.show_columns()
        self.y.show_columns()
        self.region.show(({"The boundary file": FROM_FILE} if store.boundary else {}) | REGIONS, store.region)
        self.outside.show(
            {text: rule for rule, text in OUTSIDE_RULES.items()}, store.outside, store.region == FROM_FILE
        )
        self.mixed.refresh()
        self.crs.value, from_file = store.crs or "", isinstance(store.points, Layer)
        for title, section in self.sections.items():
            notes = [note for note in (survey.notes if survey else []) if _section_of(note, from_file) == title]
            self.notes[title].object = tag("ul", *(tag("li", note) for note in notes), css="notes")
            applies = {OTHER: bool(notes), "Mixed surveys": self.mixed.applies, "After the field work": True}
            reveal(section, applies.get(title, from_file))
        self.rows.visible = survey is not None
        if survey is None:
            self.top.object = alert("These data cannot be used yet", str(store.error))
            waiting = empty_state("No map yet", "Change a choice on the right, or upload another file in the sidebar.")
            self.map.objects = [text_pane(waiting)]
            return
        self.top.object = survey_facts(survey)
        figure = render_map(sites_map(Canvas(survey)))
        self.map.objects = [pn.pane.Bokeh(figure, sizing_mode="stretch_both", margin=0)]
        formatters = {name: {"type": "plaintext"} for name in survey.table}
        shown = survey.table.map(_cell)
        self.table.param.update(value=shown, titles={"value": escape(survey.value_name)}, formatters=formatters, page=1)

    def __panel__(self) -> pn.Row:
        left = column(self.top, self.map, width=340, main=True)
        return columns(left, column(*self.sections.values(), self.rows, width=408), gap=24, margin=(12, 12, 8, 20))


def _cell(value: float | bool) -> float | str:
    return ("yes" if value else "no") if isinstance(value, bool) else float(f"{value:.9g}")


def _section_of(note: str, from_file: bool) -> str:
    """A survey that was given whole cannot be read in another way, so its sections are hidden."""
    option = getattr(note, "option", None) if from_file else None
    return next((title for title, options in SECTIONS.items() if option in options), OTHER)

"""The Data tab's choices of covariates and their layers."""

from functools import partial
from html import escape
from typing import Any

import panel as pn
import param

from psdash.components.stores.store import Store
from psdash.components.theme import control, row, tag, text_pane
from psdash.components.widgets.choices import Choice
from psdash.components.widgets.file_list import FileList
from psdash.components.widgets.uploads import Upload
from psdash.core.data.covariates.terms import CATEGORY, FUNCTIONS, TRENDS
from psdash.core.data.files import File
from psdash.core.data.reading.columns import attribute_names
from psdash.core.errors import listing

MOST_NAMES_OFFERED = 200
SITES_ONLY = "The sites alone"
TIPS = {
    "covariates": (
        "In the mean",
        "What explains the values: columns of the points, or layers. Choose category(…) for classes written as "
        "numbers. A map needs a layer for each.",
    ),
    "sampling": (
        "In the sampling",
        "Layers that explain where the sites are, such as population or the distance to a road.",
    ),
}
LAYERS = (
    "A covariate all over the region: a GeoTIFF or an ASCII grid, a table of grid or scattered points, or "
    "polygons with an attribute. Add as many as you need, one at a time."
)
CLOSED = (
    "Ground that should be mapped, but where no site could be put, so that its emptiness is no evidence: polygons, or "
    "a layer that is not zero there."
)


class CovariateForm(param.Parameterized):
    previewed = param.String(None, doc="The layer that the map shows under the sites.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self._showing, self._in_use = store, False, list[str]()
        self.layers = Upload("Covariate layers", LAYERS, partial(store.data.drop, "layers"))
        self.closed = Upload("Closed to sampling", CLOSED, partial(store.data.drop, "no_sampling"))
        self.picks = {
            option: control(pn.widgets.MultiChoice, label=label, description=tip, placeholder="Add…", option_limit=900)
            for option, (label, tip) in TIPS.items()
        }
        for option, pick in self.picks.items():
            pick.param.watch(lambda event, option=option: self._picked(option, event), "value")
        self.trend = Choice(store, "trend", "Trend", "A polynomial in the coordinates, added to the mean.")
        self.preview = control(pn.widgets.Select, label="On the map", description="Any layer, to look at.")
        self.preview.param.watch(self._preview_picked, "value")
        self.files = FileList({"Preview": self._preview_file, "Remove": partial(store.data.remove, "layers")})
        self.inherited = text_pane()
        picks = self.picks.values()
        self.rows = [self.inherited, self.layers, self.files, *picks, row(self.trend.widget, self.preview), self.closed]

    def _preview_file(self, file: File) -> None:
        names = [
            name for source in self.store.data.attempt.sources if source.name == file.name for name in source.names
        ]
        if names and self.store.data.survey:
            self.preview.value = names[0]

    def _picked(self, option: str, event: Any) -> None:
        if not self._showing:
            self.store.data.choose(**{option: tuple(event.new)})

    def _preview_picked(self, event: Any) -> None:
        if not self._showing:
            self.previewed = None if event.new == SITES_ONLY else event.new

    def refresh(self) -> None:
        store, survey, mapped = self.store, self.store.data.survey, list(self.store.data.attempt.layer_names)
        table, taken = store.data.attempt.table, survey.columns.values() if survey else ()
        columns = [name for name in attribute_names(table.frame) if name not in taken] if table else []
        in_use = list(survey.covariates.layers) if survey else []
        newest = [name for name in in_use if name not in self._in_use]
        self._in_use, self._showing = in_use, True
        try:
            for option, names in (("covariates", [*mapped, *columns]), ("sampling", mapped)):
                chosen, names = list(getattr(store.data.choices, option)), names[:MOST_NAMES_OFFERED]
                calls = [f"{function}({name})" for name in names for function in (CATEGORY, *FUNCTIONS)]
                options = {escape(each): each for each in (*names, *calls, *chosen)}  # this list shows raw HTML
                self.picks[option].param.update(options=options, value=chosen, disabled=not options)
            offered = list(dict.fromkeys([*in_use, *mapped[:MOST_NAMES_OFFERED]])) if survey else []
            shown = newest[-1] if newest else self.previewed if self.previewed in offered else None
            with param.discard_events(self):
                self.previewed = shown
            self.preview.param.update(options=[SITES_ONLY, *offered], value=shown or SITES_ONLY, disabled=not offered)
        finally:
            self._showing = False
        self.trend.show({"None": None} | {kind: kind for kind in TRENDS}, store.data.choices.trend)
        choices = store.data.choices
        self.files.show(choices.layers)
        self.layers.refuse(store.data.refusal_of("layers"))
        self.closed.show(choices.no_sampling, store.data.refusal_of("no_sampling"))
        given = choices.given.covariates if choices.given else None
        own = [*given.mean_names, *given.sampling_names] if given else []
        came_with = f"This survey came with {listing(own)}. A choice here takes the place of them all."
        self.inherited.object = tag("p", came_with, css="hint") if own else None

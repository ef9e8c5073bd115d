"""The Data tab's choice of rows from a long table: the analyte, the year, the depth and so on."""

from typing import Any

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.theme import control, reveal, row
from psdash.core.data.reading.columns import attribute_names
from psdash.core.data.reading.long_tables.opening import Picker
from psdash.core.data.reading.long_tables.where import TO, Condition, condition_text

UNSETTLED, ALL, A_RANGE, ADD = "Choose…", "All, pooled", "A range…", "Add a filter…"
READY_PICKERS = 4


class PickerView:
    """A list of one column's labels, and two boxes for the ends of a range."""

    def __init__(self, form: "SliceForm") -> None:
        self._form, self._is_showing, self._picker = form, False, Picker("", [], None, False)
        self._options: dict[str, Condition | None] = {}
        self.select = control(pn.widgets.Select, description="The rows to use. The others are left out.")
        self.ends = [
            control(pn.widgets.TextInput, label=label, description=tip, placeholder="no limit")
            for label, tip in (
                ("From", "The lowest number, or the first year or date, such as 2021-03-01. Press Enter to apply it."),
                ("To", "The last one, which is included."),
            )
        ]
        self.select.param.watch(self._picked, "value")
        for box in self.ends:
            box.param.watch(self._typed, "value")
        self.widgets = [self.select, *self.ends]
        for widget in self.widgets:
            widget.styles = {"flex": "1 1 104px", "max-width": "220px"}

    def show(self, picker: Picker | None, is_settled: bool) -> None:
        chosen = picker.chosen if picker else None
        is_range = bool(picker and picker.takes_a_range and isinstance(chosen, str) and TO in chosen)
        for widget, is_shown in zip(self.widgets, (picker is not None, is_range, is_range), strict=True):
            reveal(widget, is_shown)
        if picker is None:
            return
        self._picker, self._options = picker, {label: label for label in picker.labels} | {ALL: None}
        shown = (
            A_RANGE if is_range else condition_text(chosen) if chosen is not None else ALL if is_settled else UNSETTLED
        )
        if picker.takes_a_range:
            first = [label for label in picker.labels if label.isdecimal()] or picker.labels or [""]
            self._options[A_RANGE] = f"{first[0]}{TO}{first[-1]}"
        self._options[shown] = chosen
        self._is_showing = True
        try:
            self.select.param.update(label=picker.name, options=list(self._options), value=shown)
            for box, end in zip(self.ends, str(chosen).split(TO) if is_range else ("", ""), strict=False):
                box.value = end
        finally:
            self._is_showing = False

    def _picked(self, event: Any) -> None:
        if not self._is_showing:
            self._form.choose(self._picker.name, self._options[event.new], is_pooled=event.new == ALL)

    def _typed(self, event: Any) -> None:
        if not self._is_showing:
            self._form.choose(self._picker.name, TO.join(box.value.strip() for box in self.ends))


class SliceForm:
    """`bar` has the pickers, which stand over the map. `rows` has the choices that are needed less often."""

    def __init__(self, store: Store) -> None:
        self.store, self.applies = store, False
        self.bar = row()
        self.bar.styles = {"gap": "0 10px", "flex-wrap": "wrap", "flex": "none"}
        self._views: list[PickerView] = []
        self._add_views(READY_PICKERS)
        self.another = control(pn.widgets.Select, label="Choose rows by", description="Any other column of the table.")
        self.another.param.watch(self._add_filter, "value")
        self.rows = [self.another]

    def _add_views(self, count: int) -> None:
        added = [PickerView(self) for _ in range(count)]
        self._views += added
        self.bar.extend([widget for view in added for widget in view.widgets])

    def choose(self, name: str, chosen: Condition | None, is_pooled: bool = False) -> None:
        """The other pickers stay as they are shown, so that another analyte is seen in the same year."""
        store = self.store
        pickers = {picker.name: picker for picker in store.data.attempt.slice.pickers}
        shown = {each: picker.chosen for each, picker in pickers.items() if not picker.follows_the_others}
        pool = tuple(dict.fromkeys([*store.data.choices.pool, *[name] * is_pooled]))
        # Typed units were those of the old analyte.
        units = None if name in pickers and pickers[name].names_the_analyte else store.data.choices.units
        store.data.choose(where=shown | store.data.choices.where | {name: chosen}, units=units, pool=pool)

    def _add_filter(self, event: Any) -> None:
        if event.new not in (ADD, None):
            self.choose(event.new, None)

    def refresh(self) -> None:
        store, found, table = self.store, self.store.data.attempt.slice, self.store.data.attempt.table
        if len(found.pickers) > len(self._views):
            self._add_views(len(found.pickers) - len(self._views))
        for position, view in enumerate(self._views):
            picker = found.pickers[position] if position < len(found.pickers) else None
            view.show(picker, bool(store.data.survey or (picker and picker.name in store.data.choices.pool)))
        survey = store.data.survey
        taken = {picker.name for picker in found.pickers} | set(survey.columns.values() if survey else ())
        others = [name for name in attribute_names(table.frame) if name not in taken] if table else []
        self.another.param.update(options=[ADD, *others], value=ADD, disabled=not others)
        self.applies = table is not None

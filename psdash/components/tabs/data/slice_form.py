"""The Data tab's choice of rows from a long table: the analyte, the year, the depth and so on."""

from typing import Any

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.theme import control, reveal, row
from psdash.components.widgets.choices import Choice
from psdash.core.data.reading.columns import attribute_names
from psdash.core.data.reading.long_tables.dates import DATE_ORDERS
from psdash.core.data.reading.long_tables.opening import Picker
from psdash.core.data.reading.long_tables.repeats import KEEP, REPEAT_RULES
from psdash.core.data.reading.long_tables.where import TO, Condition, condition_text
from psdash.core.data.reading.rows import HIDDEN_RULES

ALL, A_RANGE, ADD = "All, pooled", "A range…", "Add a filter…"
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

    def show(self, picker: Picker | None) -> None:
        chosen = picker.chosen if picker else None
        is_range = bool(picker and picker.takes_a_range and isinstance(chosen, str) and TO in chosen)
        for widget, is_shown in zip(self.widgets, (picker is not None, is_range, is_range), strict=True):
            reveal(widget, is_shown)
        if picker is None:
            return
        self._picker, self._options = picker, {label: label for label in picker.labels} | {ALL: None}
        shown = A_RANGE if is_range else ALL if chosen is None else condition_text(chosen)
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
            self._form.choose(self._picker.name, self._options[event.new])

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
        self.repeats = Choice(
            store,
            "repeats",
            "Several rows at a site",
            "Kept, they count as repeated measurements, whose differences are noise.",
        )
        self.dates = Choice(store, "dates", "Order in dates", "These dates could have the day or the month first.")
        self.hidden = Choice(store, "hidden_rows", "Hidden rows", "Rows that are hidden or filtered out in the sheet.")
        self.rows = [row(self.another, self.repeats.widget), row(self.dates.widget, self.hidden.widget)]

    def _add_views(self, count: int) -> None:
        added = [PickerView(self) for _ in range(count)]
        self._views += added
        self.bar.extend([widget for view in added for widget in view.widgets])

    def choose(self, name: str, chosen: Condition | None) -> None:
        """The other pickers stay as they are shown, so that another analyte is seen in the same year."""
        store = self.store
        pickers = {picker.name: picker for picker in store.data.attempt.slice.pickers}
        shown = {each: picker.chosen for each, picker in pickers.items() if not picker.follows_the_others}
        # Typed units were those of the old analyte.
        units = None if name in pickers and pickers[name].names_the_analyte else store.data.choices.units
        store.data.choose(where=shown | store.data.choices.where | {name: chosen}, units=units)

    def _add_filter(self, event: Any) -> None:
        if event.new not in (ADD, None):
            self.choose(event.new, None)

    def refresh(self) -> None:
        store, found, table = self.store, self.store.data.attempt.slice, self.store.data.attempt.table
        if len(found.pickers) > len(self._views):
            self._add_views(len(found.pickers) - len(self._views))
        for position, view in enumerate(self._views):
            view.show(found.pickers[position] if position < len(found.pickers) else None)
        survey = store.data.survey
        taken = {picker.name for picker in found.pickers} | set(survey.columns.values() if survey else ())
        others = [name for name in attribute_names(table.frame) if name not in taken] if table else []
        self.another.param.update(options=[ADD, *others], value=ADD, disabled=not others)
        self.repeats.show(
            {rule.label: None if name == KEEP else name for name, rule in REPEAT_RULES.items()},
            None if store.data.choices.repeats == KEEP else store.data.choices.repeats,
            enabled=found.has_repeats or store.data.choices.repeats is not None,
        )
        self.dates.show(
            {"Not chosen": None} | {text: order for order, text in DATE_ORDERS.items()}, store.data.choices.dates
        )
        self.hidden.show(
            {"Not chosen": None} | {text: rule for rule, text in HIDDEN_RULES.items()}, store.data.choices.hidden_rows
        )
        has_hidden_rows = bool(table and table.reading.hidden_rows)
        reveal(self.dates.widget, found.asks_date_order or store.data.choices.dates is not None)
        reveal(self.hidden.widget, has_hidden_rows)
        self.applies = bool(others or found.pickers or found.has_repeats or has_hidden_rows)

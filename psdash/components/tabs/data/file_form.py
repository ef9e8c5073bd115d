"""The Data tab's view of a file as it is, and the choices of how to read it."""

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.theme import control, reveal, row, tag, text_pane
from psdash.components.widgets.choices import Choice
from psdash.components.widgets.fold import Fold
from psdash.core.data.reading.numbers import DECIMAL_MARKS
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.readers.delimited import SEPARATORS
from psdash.core.data.reading.readers.text import ENCODINGS

HEADER_ROWS = 30
OF_THE_LAYOUT = {"header", "separator", "encoding", "decimal"}


class FileForm:
    """The choices of how to read the points file.

    Those of its layout are folded away, unless the reading had to guess, was refused, or has been changed.
    """

    def __init__(self, store: Store) -> None:
        self.store, self.first_rows = store, text_pane()
        self.layer = Choice(store, "layer", "Sheet or layer", "The part of the file that holds the sites.")
        self.header = Choice(store, "header", "Row of names", "Rows above it are passed over.")
        self.separator = Choice(store, "separator", "Separator", "What stands between the columns.")
        self.encoding = Choice(store, "encoding", "Encoding", "Change it if accents or other letters look wrong.")
        self.decimal = Choice(store, "decimal", "Decimal mark", "The other mark is then read as marking thousands.")
        self.units = control(
            pn.widgets.TextInput,
            label="Units",
            description="Of the values, such as mg/kg. Where the file gives other units, they are converted; 'none' "
            "takes the numbers as they stand. Press Enter to apply them.",
        )
        self.units.param.watch(lambda event: store.data.choose(units=event.new.strip() or None), "value")
        text = row(self.separator.widget, self.encoding.widget)
        self.fold = Fold(
            "Its first rows, and how they are read", self.first_rows, row(self.header.widget, self.decimal.widget), text
        )
        self.file_rows = [self.layer.widget, self.fold]
        self._was_in_doubt = False

    def refresh(self) -> None:
        store = self.store
        reading = store.data.attempt.readings.get("points") or ReadState("points")
        header = reading.found.get("header")
        lines = [
            tag(
                "tr",
                tag("th", number or ""),
                tag("td", text.replace("\t", " ⇥ ")),
                css="names" if number == (header or 0) else "",
            )
            for number, text in reading.first_rows.items()
        ]
        self.first_rows.object = tag("div", tag("table", *lines), css="raw", tabindex="0") if lines else None
        is_table = bool({"header", "separator"} & set(reading.found)) or store.data.choices.header is not None
        is_text = "separator" in reading.found or store.data.choices.separator is not None
        for choice, names, applies in (
            (self.layer, {name: name for name in reading.layers}, len(reading.layers) > 1),
            (self.header, {0: "none"} | {number: f"row {number}" for number in range(1, HEADER_ROWS + 1)}, is_table),
            (self.separator, {name: name for name in SEPARATORS}, is_text),
            (self.encoding, ENCODINGS, "encoding" in reading.found),
            (self.decimal, {name: name for name in DECIMAL_MARKS}, True),
        ):
            choice.show_guess(names, reading.found.get(choice.option))
            reveal(choice.widget, applies)
        if (is_in_doubt := self._is_in_doubt(reading)) != self._was_in_doubt:
            self._was_in_doubt = is_in_doubt
            self.fold.set(is_in_doubt)
        found = store.data.survey and store.data.survey.units
        self.units.param.update(
            value=store.data.choices.units or "", placeholder=f"automatic: {found}" if found else "such as mg/kg"
        )

    def _is_in_doubt(self, reading: ReadState) -> bool:
        data = self.store.data
        raised = {note.option for note in (data.survey.findings if data.survey else reading.notes)}
        is_refused = data.error is not None and not data.error.question and data.choices.points is not None
        return is_refused or not OF_THE_LAYOUT.isdisjoint({*raised, *data.choices.not_at_default})

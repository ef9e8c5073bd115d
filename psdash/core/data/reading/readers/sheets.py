"""A workbook's sheets, whichever program saved them, and the table on the one that is meant."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from psdash.core import limits
from psdash.core.data.reading.labels import as_numbers
from psdash.core.data.reading.numbers import EITHER_WAY, matching
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.readers.cells import Cells, Row
from psdash.core.data.reading.readers.headers import SAMPLE_ROWS, is_data, names_places
from psdash.core.data.reading.readers.tables import table_of

OUTLINE_TITLE = re.compile(r"boundary|outline|polygon|perimeter|border|vertices|grenze|contour", re.IGNORECASE)
# A number format that shows a sign which the cell's value lacks, such as "<"0.0.
SHOWS_BELOW = re.compile(r'(?:"< ?"|\\?<)')


class Percent(float):
    """A cell that holds 0.02 and shows 2%."""


class Merge(NamedTuple):
    """Cells of one column that show as one. Rows count from 1, and columns from 0."""

    first_row: int
    last_row: int
    column: int


@dataclass
class Layout:
    """What a sheet's values do not show. `unsaved` has the row and the column of each formula with no value."""

    hidden_rows: list[int] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    unsaved: list[tuple[int, int]] = field(default_factory=list)


class Sheet(NamedTuple):
    """Both are read only when called. `values` gives each row's cells, from row 1."""

    values: Callable[[], Iterable[Sequence[Any]]]
    layout: Callable[[], Layout]
    is_hidden: bool = False


def as_shown(value: Any, number_format: str) -> Any:
    """A cell's value, with what its number format adds to its meaning."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    is_percent = shows_percent(number_format)
    if SHOWS_BELOW.match(number_format):
        return f"<{_text(round(100 * value, 12))}%" if is_percent else f"<{_text(value)}"
    return Percent(value) if is_percent else value


def shows_percent(number_format: str) -> bool:
    """A percent sign in quotes is only text, and multiplies nothing."""
    return "%" in number_format and "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def chosen_table(sheets: dict[str, Sheet], name: str, reading: ReadState) -> pd.DataFrame:
    """The first sheet that names coordinates, since the others are most often copies or workings."""
    samples = {title: list(islice(_rows(sheet, name, {}), SAMPLE_ROWS)) for title, sheet in sheets.items()}
    shown = [title for title in samples if not sheets[title].is_hidden]
    filled = [title for title in shown if any(is_data(row.cells) for row in samples[title])]
    located = [title for title in filled if any(names_places(row.cells) for row in samples[title])]
    located.sort(key=lambda title: _holds_an_outline(title, samples[title]) == (reading.role == "points"))
    located = reading.having_the_column(located, lambda title: [cell for row in samples[title] for cell in row.cells])
    chosen = reading.choose_layer(name, [title for title in sheets if samples[title]], located[:1] or filled, "sheet")
    reading.show([(row.number, " | ".join(row.cells)) for row in samples[chosen]])

    width, layout = max(len(row.cells) for row in samples[chosen]), sheets[chosen].layout()
    percents: dict[int, list[int]] = defaultdict(list)
    rows = (Row(number, (cells + [""] * width)[:width]) for number, cells in _rows(sheets[chosen], name, percents))
    frame = table_of(Cells.of(_with_merged_cells(rows, layout.merges), f"'{name}'"), name, reading)
    names = {column: each for column, each in enumerate(reading.columns) if each in frame}
    reading.hidden_rows, data_rows = layout.hidden_rows, set(frame.index if layout.unsaved else ())
    for number, column in layout.unsaved:
        if column in names and number in data_rows:
            reading.unsaved_formulas.setdefault(names[column], []).append(number)
    for column in percents.keys() & names.keys():
        frame[names[column]] = _on_one_scale(frame[names[column]], percents[column], reading)
    return frame


def _holds_an_outline(title: str, sample: list[Row]) -> bool:
    return bool(OUTLINE_TITLE.search(title)) or max(len(row.cells) for row in sample) < 3


def _rows(sheet: Sheet, name: str, percents: dict[int, list[int]]) -> Iterator[Row]:
    """The rows that hold anything, as text. `percents` gathers, by column, the rows that show a percentage."""
    seen = 0
    for number, values in enumerate(sheet.values(), 1):
        limits.TABLE_CELLS.require(seen := seen + len(values), f"'{name}'")
        limits.ROWS.require(number, f"'{name}'")
        cells = [_text(value) for value in values[: limits.COLUMNS.most + 1]]
        if Percent in map(type, values):
            for column in (column for column, value in enumerate(values) if type(value) is Percent):
                percents.setdefault(column, []).append(number)
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield Row(number, cells)


def _with_merged_cells(rows: Iterator[Row], merges: list[Merge]) -> Iterator[Row]:
    """A merged cell's value holds for each of its rows of data. Merged names are left to the search for names."""
    starting: dict[int, list[Merge]] = defaultdict(list)
    for merge in merges:
        starting[merge.first_row].append(merge)
    running: dict[int, tuple[int, str]] = {}
    for row in rows:
        for column, (last_row, text) in running.items():
            if row.number <= last_row:
                row.cells[column] = text
        if row.number in starting and is_data(row.cells):
            own = (merge for merge in starting[row.number] if merge.column < len(row.cells))
            running |= {merge.column: (merge.last_row, row.cells[merge.column]) for merge in own}
        yield row


def _on_one_scale(cells: pd.Series, percent_rows: list[int], reading: ReadState) -> pd.Series:
    """A cell that shows 2% holds 0.02, but a "<0.5" typed beside it means 0.5%."""
    name, is_percent = str(cells.name), cells.index.isin(percent_rows)
    if not is_percent.any():
        return cells
    if not matching(cells[~is_percent], r"[<>≤≥].*\d.*|.*\d ?%").any():
        reading.units[name] = "fraction"
        reading.note(f"Column '{name}' has a percent format, and was read as fractions: 2% is 0.02.", "units")
        return cells
    reading.units[name] = "%"
    reading.note(f"Column '{name}' has a percent format beside typed limits, and was read as shown: 2% is 2.", "units")
    shown = cells.str.replace(r" ?%$", "", regex=True)
    shown[is_percent] = [_text(number) for number in np.round(100 * as_numbers(cells[is_percent]), 12).tolist()]
    return shown


def _text(value: Any) -> str:
    """A number gets another zero where its point could be taken to mark thousands.

    >>> [_text(value) for value in (42.685, 1997.0, None, "42.685")]
    ['42.6850', '1997', '', '42.685']
    """
    if not isinstance(value, float):
        return "" if value is None else str(value)
    text = repr(value).removesuffix(".0")
    return text + "0" if re.fullmatch(EITHER_WAY, text) else text

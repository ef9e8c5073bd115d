"""Rows of cells, from text or from a sheet, as a table with names."""

import re
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral

import numpy as np
import pandas as pd

from psdash.core import limits
from psdash.core.arrays import Array
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.readers.cells import Cells, Row
from psdash.core.data.reading.readers.headers import (
    MOST_ROWS_OF_UNITS,
    SAMPLE_ROWS,
    column_names,
    distinct_names,
    find_header,
    is_data,
    rows_of_units,
    units_by_name,
)
from psdash.core.data.reading.readers.stacked import chosen_among, later_names, rows_of_words
from psdash.core.errors import InputError, counted, rows_named

MOST_FOOTERS, MOST_ROWS_OF_A_LIST = 24, 10_000
HEADS_ANALYTES = re.compile(r"(?i)(analyte|parameter|substance|chemical|determinand|element|compound|pollutant)s?")
SUMMARY = re.compile(
    r"((grand|sub|overall|arithmetic|geo(metric)?)[ .-]?)?(totals?|sum(me|a)?|mean|average|avg|m[eé]dian[ae]?|m[eé]dia|"
    r"promedio|moyenne|mittel(wert)?|gemiddelde|gesamt|m[ií]n(imum|imo)?|m[aá]x(imum|imo)?|sd|st(d)?\.? ?dev\.?|"
    r"standard deviation|count)( values?)?( ?\(.*\))?:?",
    re.IGNORECASE,
)


def table_of(
    cells: Cells, name: str, reading: ReadState, aligned: bool = True, names: list[str] | None = None
) -> pd.DataFrame:
    """Every cell as text, by row number. `aligned` says that an empty cell keeps its place in the row.

    `names` are for a file that has given them in another way.
    """
    if not len(cells := cells.trimmed()):
        raise InputError(f"'{name}' holds no names and no data. Choose the file with the {reading.role}.", reading.role)
    if reading.role == "limits":
        return _plain_list(cells[:MOST_ROWS_OF_A_LIST].rows(), name)
    if names is None:
        sample = cells[: SAMPLE_ROWS + _asked_for(reading)].rows()
        names, body = _names_and_body(sample, name, reading, aligned)
        cells = cells[len(sample) - len(body) :]
    tables = _tables_in(names, cells, reading, aligned)
    frames = [_frame(names, body, name, reading, aligned) for names, body in tables]
    if len(cells) > sum(map(len, frames)):
        skipped = np.setdiff1d(cells.numbers, np.concatenate([frame.index for frame in frames]), assume_unique=True)
        what = f"{counted(len(skipped), 'row')} of remarks, totals or repeated names"
        reading.note(f"Passed over {what} ({rows_named(skipped)}).", "header")
    frame = frames[0] if len(frames) == 1 else chosen_among(frames, name, reading)
    reading.columns = distinct_names(names) if frame.index[:1].isin(frames[0].index).all() else list(frame)
    return frame


def _plain_list(rows: list[Row], name: str) -> pd.DataFrame:
    """A short table with no places, whose rows would pass for remarks. Titles and notes fill one cell alone."""
    filled = [row for row in rows if sum(map(bool, row.cells)) > 1]
    if not filled:
        raise InputError(f"'{name}' has fewer than two columns. Save it with commas, semicolons or tabs between them.")
    if len(filled) > 2 and any(map(HEADS_ANALYTES.fullmatch, filled[1].cells)):
        del filled[0]  # a row of headings above the names
    names = distinct_names(filled[0].cells)
    if longer := [row.number for row in filled if any(row.cells[len(names) :])]:
        raise InputError(f"'{name}' has more cells than names in {rows_named(longer)}. Put the names in its first row.")
    cells = [(row.cells + [""] * len(names))[: len(names)] for row in filled[1:]]
    return pd.DataFrame(cells, [row.number for row in filled[1:]], names, str)


def _asked_for(reading: ReadState) -> int:
    header = reading.options.header
    if header is not None and not (isinstance(header, Integral) and 0 <= header <= 10_000):
        raise InputError(f"The header cannot be {header!r}. Give the number of the row of names, or 0.", "header")
    return header or 0


def _names_and_body(sample: list[Row], name: str, reading: ReadState, aligned: bool) -> tuple[list[str], list[Row]]:
    asked = reading.options.header
    header = find_header(sample) if asked is None else next((row for row in sample if row.number == asked), None)
    if asked and header is None:
        raise InputError(f"Row {asked} of '{name}' is empty. Give the number of the row of names.", "header")
    reading.found["header"] = header.number if header else 0
    if header is None:
        start = next((position for position, row in enumerate(sample) if is_data(row.cells)), 0)
        reading.note(f"'{name}' has no row of names, so its columns are numbered.", "header")
        return [""] * max(len(row.cells) for row in sample[start:]), sample[start:]
    above, below = sample[: sample.index(header)], sample[sample.index(header) + 1 :]
    units = rows_of_units(below)
    body = below[len(units) :]
    if aligned:
        names = column_names(header, above[-1] if above else None, units[0] if units else None)
    else:
        names = column_names(header._replace(cells=header.cells[header.cells[0] == "#" :]), None, None)
    if passed := [row.number for row in (*above, *units)]:
        text = f"The names were taken from row {header.number} of '{name}', and {rows_named(passed)}"
        reading.note(f"{text} as titles or units.", "header")
    if len(names) < 2 and not any(is_data(row.cells) for row in body):
        raise InputError(
            f"Row {header.number} of '{name}' does not split into column names. Save the table with commas, semicolons "
            "or tabs between its columns, or choose the separator and the row of names.",
            reading.option("separator"),
        )
    if _has_row_numbers(body, len(names), reading):
        return ["", *names], body
    if units or (above and above[-1].number == header.number - 1):
        reading.units |= units_by_name(distinct_names(names), [*units, header, *above[-1:]], aligned)
    return names, body


def _has_row_numbers(body: Sequence[Row], width: int, reading: ReadState) -> bool:
    """Whether the first cell of each row only counts the rows.

    R writes them with no name above. Unquoted decimal commas would also leave a cell over.
    """
    if not body or any(len(row.cells) != width + 1 or not row.cells[0].strip().isdecimal() for row in body):
        return False
    steps = sorted(int(second.cells[0]) - int(first.cells[0]) for first, second in pairwise(body))
    has_points = any("." in cell for row in body for cell in row.cells)
    counting = bool(steps) and steps[0] > 0 and steps[len(steps) // 2] <= 10 and any(row.cells[-1] for row in body)
    return counting and (has_points or reading.found.get("separator") != "comma")


def _tables_in(names: list[str], body: Cells, reading: ReadState, aligned: bool) -> list[tuple[list[str], Cells]]:
    """Each table's names and rows, without remarks. Most files have one."""
    marked = np.flatnonzero(body.frame[0].str.startswith(("#", "//")))
    body = body.without(marked[np.array([not is_data(row.cells) for row in body[marked].rows()], bool)])
    later = dict(later_names(names, body, wordy := rows_of_words(body)))
    repeats = wordy[body.frame.iloc[wordy].isin(["", *names]).all(axis=1).to_numpy()]
    if all(own == names for own in later.values()):  # one table, with its names again on every page
        later = {}
    tables = []
    for header, end in pairwise([-1, *later, len(body)]):
        own, start = later.get(header, names), header + 1
        if header >= 0 and (units := rows_of_units(body[start : start + MOST_ROWS_OF_UNITS + 1].rows())):
            reading.units, start = units_by_name(own, units, aligned) | reading.units, start + len(units)
        tables.append((own, _without_footers(body[start:end].without(_within(repeats, start, end)))))
    return tables


def _within(positions: Array, start: int, end: int) -> Array:
    return positions[(start <= positions) & (positions < end)] - start


def _without_footers(body: Cells) -> Cells:
    last = body[-MOST_FOOTERS:].rows()[::-1]
    return body[: len(body) - next((count for count, row in enumerate(last) if not _is_footer(row.cells)), len(last))]


def _is_footer(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    wordy = bool(re.match(r"[^\W\d]{3}|[*(`]", filled[0]))
    return bool(SUMMARY.fullmatch(filled[0])) or (wordy and not is_data(cells))


def _frame(names: list[str], body: Cells, name: str, reading: ReadState, aligned: bool) -> pd.DataFrame:
    width = len(names)
    limits.ROWS.require(len(body), f"'{name}'", reading.role)
    limits.TABLE_CELLS.require(len(body) * width, f"'{name}'", reading.role)
    if not aligned and (uneven := body.widths != width).any():
        raise InputError(
            f"'{name}' has {width} names between spaces, but {body.widths[uneven][0]} cells in "
            f"{rows_named(body.numbers[uneven])}, so its columns cannot be told apart. Write NA in empty cells and put "
            "quotes around text with spaces, or save it as CSV.",
            reading.option("separator"),
        )
    if (overlong := (body.frame.iloc[:, width:] != "").any(axis=1).to_numpy()).any():
        raise InputError(
            f"'{name}' has more cells than column names in {rows_named(body.numbers[overlong])}. Name every column, "
            "and put quotes around cells that hold the separator, such as numbers with decimal commas.",
            reading.option("separator"),
        )
    frame = body.frame.reindex(columns=range(width), fill_value="").set_axis(distinct_names(names), axis=1)
    unnamed = [each for each, given in zip(frame, names, strict=True) if not given]
    return frame.drop(columns=[each for each in unnamed if (frame[each] == "").all()])

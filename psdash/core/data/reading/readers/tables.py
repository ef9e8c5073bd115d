"""Rows of cells, from text or from a sheet, as a table with names."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise
from numbers import Integral

import numpy as np
import pandas as pd
import pyarrow as pa

from psdash.core import limits
from psdash.core.data.reading.numbers import TEXT
from psdash.core.data.reading.readers.headers import (
    SAMPLE_ROWS,
    Row,
    column_names,
    distinct_names,
    find_header,
    is_data,
    rows_of_units,
    units_by_name,
)
from psdash.core.data.reading.readers.options import Reading
from psdash.core.errors import InputError, counted, rows_named

CELLS_AT_ONCE = 100_000
MOST_FOOTERS, MOST_ROWS_OF_A_LIST = 12, 10_000
SUMMARY = re.compile(
    r"((grand|sub|overall|arithmetic|geo(metric)?)[ .-]?)?(totals?|sum(me|a)?|mean|average|avg|m[eé]dian[ae]?|m[eé]dia|"
    r"promedio|moyenne|mittel(wert)?|gemiddelde|gesamt|m[ií]n(imum|imo)?|m[aá]x(imum|imo)?|sd|st(d)?\.? ?dev\.?|"
    r"standard deviation|count)( values?)?( ?\(.*\))?:?",
    re.IGNORECASE,
)


def table_of(
    rows: Iterator[Row], name: str, reading: Reading, aligned: bool = True, header: int | None = None
) -> pd.DataFrame:
    """Every cell as text, by row number. `aligned` says that an empty cell keeps its place in the row."""
    sample = list(islice(rows, SAMPLE_ROWS + _asked_for(reading)))
    if not sample:
        raise InputError(f"'{name}' holds no names and no data. Choose the file with the {reading.role}.", reading.role)
    limits.COLUMNS.require(max(len(row.cells) for row in sample), f"'{name}'", reading.role)
    if reading.role == "limits":
        return _plain_list(chain(sample, rows), name)
    if header is None:
        names, body = _names_and_body(sample, name, reading, aligned)
    else:
        names, body = sample[0].cells, sample[1:]
    skipped: list[int] = []
    data = _without_remarks(chain(body, rows), names, skipped)
    reading.columns = distinct_names(names)
    frame = _frame(data, reading.columns, name, reading, aligned)
    if skipped:
        what = f"{counted(len(skipped), 'row')} of remarks, totals or repeated names"
        reading.note(f"Passed over {what} ({rows_named(sorted(skipped))}).", "header")
    unnamed = [each for each, given in zip(frame, names, strict=True) if not given]
    return frame.drop(columns=[each for each in unnamed if (frame[each] == "").all()])


def _plain_list(rows: Iterator[Row], name: str) -> pd.DataFrame:
    """A short table with no places, whose rows would pass for remarks. Titles and notes fill one cell alone."""
    filled = [row for row in islice(rows, MOST_ROWS_OF_A_LIST) if sum(bool(cell.strip()) for cell in row.cells) > 1]
    if not filled:
        raise InputError(f"'{name}' has fewer than two columns. Save it with commas, semicolons or tabs between them.")
    names = distinct_names([cell.strip() for cell in filled[0].cells])
    if longer := [row.number for row in filled if any(cell.strip() for cell in row.cells[len(names) :])]:
        raise InputError(f"'{name}' has more cells than names in {rows_named(longer)}. Put the names in its first row.")
    cells = [(row.cells + [""] * len(names))[: len(names)] for row in filled[1:]]
    return pd.DataFrame(cells, [row.number for row in filled[1:]], names, str)


def _asked_for(reading: Reading) -> int:
    header = reading.options.header
    if header is not None and not (isinstance(header, Integral) and 0 <= header <= 10_000):
        raise InputError(f"The header cannot be {header!r}. Give the number of the row of names, or 0.", "header")
    return header or 0


def _names_and_body(sample: list[Row], name: str, reading: Reading, aligned: bool) -> tuple[list[str], list[Row]]:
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


def _has_row_numbers(body: Sequence[Row], width: int, reading: Reading) -> bool:
    """Whether the first cell of each row only counts the rows.

    R writes them with no name above. Unquoted decimal commas would also leave a cell over.
    """
    if not body or any(len(row.cells) != width + 1 or not row.cells[0].strip().isdecimal() for row in body):
        return False
    steps = sorted(int(second.cells[0]) - int(first.cells[0]) for first, second in pairwise(body))
    has_points = any("." in cell for row in body for cell in row.cells)
    counting = bool(steps) and steps[0] > 0 and steps[len(steps) // 2] <= 10 and any(row.cells[-1] for row in body)
    return counting and (has_points or reading.found.get("separator") != "comma")


def _without_remarks(rows: Iterator[Row], names: list[str], skipped: list[int]) -> Iterator[Row]:
    """The last rows are held back until it is known whether the table goes on."""
    held: list[Row] = []
    for row in rows:
        first = row.cells[0]
        if row.cells == names or (first.startswith(("#", "//")) and not is_data(row.cells)):
            skipped.append(row.number)
            continue
        held.append(row)
        if len(held) > 2 * MOST_FOOTERS:
            yield from held[:MOST_FOOTERS]
            del held[:MOST_FOOTERS]
    while held and _is_footer(held[-1].cells):
        skipped.append(held.pop().number)
    yield from held


def _is_footer(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    wordy = bool(re.match(r"[^\W\d]{3}|[*(`]", filled[0]))
    return bool(SUMMARY.fullmatch(filled[0])) or (wordy and not is_data(cells))


def _frame(rows: Iterator[Row], names: list[str], name: str, reading: Reading, aligned: bool) -> pd.DataFrame:
    """Builds the table in pieces, since Python's own strings take ten times the memory."""
    width, pieces, count = len(names), [], 0
    while True:
        numbers, cells, uneven = _flattened(islice(rows, max(5000, CELLS_AT_ONCE // width)), width)
        if not numbers:
            break
        count += len(numbers)
        limits.ROWS.require(count, f"'{name}'", reading.role)
        limits.TABLE_CELLS.require(count * width, f"'{name}'", reading.role)
        if uneven:
            _require_placeable(uneven, width, name, reading, aligned)
        table = {
            each: pd.array(pa.array(cells[place::width], pa.large_string()), TEXT) for place, each in enumerate(names)
        }
        pieces.append(pd.DataFrame(table, np.array(numbers)))
    frame = pd.concat(pieces) if pieces else pd.DataFrame(columns=names, dtype=TEXT)
    return pd.DataFrame({each: frame[each].str.strip() for each in names}, copy=False)


def _flattened(rows: Iterator[Row], width: int) -> tuple[list[int], list[str], list[Row]]:
    """Row numbers, all cells in one list, and the uneven rows. Rows that were kept would slow the garbage collector."""
    numbers, cells, uneven = [], [], []
    for row in rows:
        numbers.append(row.number)
        if len(row.cells) == width:
            cells += row.cells
        else:
            uneven.append(row)
            cells += (row.cells + [""] * width)[:width]
    return numbers, cells, uneven


def _require_placeable(uneven: list[Row], width: int, name: str, reading: Reading, aligned: bool) -> None:
    if not aligned:
        raise InputError(
            f"'{name}' has {width} names between spaces, but {len(uneven[0].cells)} cells in "
            f"{rows_named([row.number for row in uneven])}, so its columns cannot be told apart. Write NA in empty "
            "cells and put quotes around text with spaces, or save it as CSV.",
            reading.option("separator"),
        )
    if overlong := [row.number for row in uneven if "".join(row.cells[width:]).strip()]:
        raise InputError(
            f"'{name}' has more cells than column names in {rows_named(overlong)}. Name every column, and put "
            "quotes around cells that hold the separator, such as numbers with decimal commas.",
            reading.option("separator"),
        )

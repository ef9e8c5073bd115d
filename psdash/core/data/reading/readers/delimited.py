"""Tables as text: CSV and its relatives, columns between spaces, and GeoEAS."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterator
from itertools import islice
from statistics import mode
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from psdash.core import limits
from psdash.core.data.files import File
from psdash.core.data.reading.numbers import NUMBER_LIKE, TEXT
from psdash.core.data.reading.read_state import PREVIEW_ROWS, ReadState
from psdash.core.data.reading.readers.cells import Cells, Row
from psdash.core.data.reading.readers.geoeas import geoeas_lines, geoeas_names
from psdash.core.data.reading.readers.headers import SAMPLE_ROWS, is_data, names_places
from psdash.core.data.reading.readers.tables import table_of
from psdash.core.data.reading.readers.text import decoded
from psdash.core.errors import InputError, counted, require_known, rows_named

SPACES = "space"
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", SPACES: " "}
SAMPLE_CHARACTERS = 500_000
# It stands for a space that parts no cells: before a unit in brackets, or after the sign of a detection limit.
BINDING = "\x1f"

csv.field_size_limit(2**31 - 1)  # an outline as well-known text is one long cell


def read_delimited(file: File, reading: ReadState) -> pd.DataFrame:
    """Every cell as text, indexed by its row number as a spreadsheet would show it."""
    text, subject = decoded(file, reading).replace("\r\n", "\n").replace("\r", "\n"), f"'{file.name}'"
    count = text.count("\n") - SAMPLE_ROWS
    (limits.ROWS if reading.role == "points" else limits.VERTICES).require(count, subject, reading.role)
    lines, names = text[:SAMPLE_CHARACTERS].split("\n")[: SAMPLE_ROWS * 20], None
    reading.show(list(enumerate(lines[:PREVIEW_ROWS], 1)))
    if reading.options.separator is reading.options.header is None and (described := geoeas_lines(lines)):
        reading.note(f"{subject} was read as a GeoEAS file.", "header")
        names, separator = geoeas_names(described, reading), SPACES
        text = "\n" * (len(names) + 2) + text.split("\n", len(names) + 2)[-1]
    else:
        reading.found["separator"] = separator = _asked_for(reading) or _declared(lines) or _likeliest(lines, reading)

    # From the first rows, so that a file far past a limit is not parsed at all.
    sample = _first_rows(text[:SAMPLE_CHARACTERS], separator)
    width = mode([len(cells) for cells in sample] or [1])
    limits.COLUMNS.require(max(map(len, sample), default=0), subject, reading.role)
    limits.TABLE_CELLS.require(count * width, subject, reading.role)
    try:
        even, uneven = _parsed(_tidy(text, separator), SEPARATORS[separator], width)
    except (csv.Error, pa.ArrowInvalid) as error:
        message = f"{subject} is not a valid CSV file ({str(error)[:100]}). Look for a stray quote."
        raise InputError(message, reading.role) from error
    if separator == "tab":
        uneven = _with_spaces_as_tabs(uneven, sample, subject, reading)
    cells = Cells.joined([even, Cells.of(uneven, subject)], subject)
    if separator == SPACES:
        cells = Cells(cells.frame.apply(lambda column: column.str.replace(BINDING, " ", regex=False)), cells.widths)
    return table_of(cells, file.name, reading, separator != SPACES, names)


def _tidy(text: str, separator: str) -> str:
    """The text as a strict reader wants it: one mark between cells, and no spaces around their quotes."""
    if separator != SPACES:
        mark = re.escape(SEPARATORS[separator])
        text = re.sub(rf'" +(?={mark}|\n|\Z)', '"', text)
        return re.sub(rf' (?<![^{mark}\n] ) *"(?!"[^{mark}\n])', '"', text) if ' "' in text else text
    text = text.replace("\t", " ")
    while "  " in text:
        text = text.replace("  ", " ")
    text = text.replace("\n ", "\n").replace(" \n", "\n").strip(" ")
    if "(" in text or "[" in text:
        text = re.sub(r' (?=[(\[][^\s()\[\]]*[)\]])(?<!" )', BINDING, text)
    return text.replace("< ", f"<{BINDING}").replace("> ", f">{BINDING}")


def _first_rows(text: str, separator: str) -> list[list[str]]:
    rows = csv.reader(io.StringIO(_tidy(text, separator)), delimiter=SEPARATORS[separator])
    filled = islice((cells for cells in rows if "".join(cells).strip()), SAMPLE_ROWS)
    return [[cell.replace(BINDING, " ") for cell in cells] for cells in filled]


def _parsed(text: str, mark: str, width: int) -> tuple[Cells, Iterator[Row]]:
    """The rows that have the usual number of cells, and the others."""
    uneven: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        uneven[row.number] = row.text
        return "skip"

    content, names = (text.rstrip("\n") + "\n").encode(errors="replace"), [str(each) for each in range(width)]
    table = pa.csv.read_csv(
        io.BytesIO(content),
        pa.csv.ReadOptions(use_threads=False, block_size=len(content) + 1, column_names=names),
        pa.csv.ParseOptions(
            delimiter=mark, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
    )
    count = len(table) + len(uneven)
    if count != content.count(b"\n"):  # some cell runs over several lines, which Arrow allows after any stray quote
        deque(csv.reader(io.StringIO(text), delimiter=mark, strict=True), 0)
    numbers = np.delete(np.arange(1, count + 1), np.fromiter(uneven, int) - 1)
    frame = pd.DataFrame({at: pd.array(column, TEXT) for at, column in enumerate(table.columns)}, numbers)
    return Cells(frame, np.full(len(frame), width)), map(Row, uneven, csv.reader(uneven.values(), delimiter=mark))


def _with_spaces_as_tabs(
    rows: Iterator[Row], sample: list[list[str]], subject: str, reading: ReadState
) -> Iterator[Row]:
    """If each column always has the same number of words, then the words alone give a row's cells."""
    data = [cells for cells in sample if is_data(cells) and all(map(str.strip, cells))]
    width = max(map(len, data), default=0)
    counts = {tuple(len(cell.split()) for cell in cells) for cells in data if len(cells) == width}
    ends, mended = np.cumsum([0, *max(counts, default=())]), []
    for row in rows:
        words = " ".join(row.cells).split()
        if len(row.cells) != width and is_data(words) and not names_places(words) and row.cells[0][:1] != "#":
            if len(counts) == 1 and len(words) == ends[-1]:
                mended.append(row.number)
                row = Row(row.number, [" ".join(cell) for cell in np.split(words, ends[1:-1])])
            elif len(counts) > 1 and is_data(row.cells) and _has_a_number_beside_a_space(row, width):
                raise InputError(
                    f"Row {row.number} of {subject} has too few cells, and a space that may stand for a tab. Put one "
                    "tab between each two cells, or save it as CSV.",
                    reading.option("separator"),
                )
        yield row
    if mended:
        text = f"In {counted(len(mended), 'row')} ({rows_named(mended)}), spaces or a second tab stand between cells."
        reading.note(text, "separator")


def _has_a_number_beside_a_space(row: Row, width: int) -> bool:
    return len(row.cells) < width and any(re.search(r"(^| )-?[\d.,]+ | -?[\d.,]+$", cell.strip()) for cell in row.cells)


def _asked_for(reading: ReadState) -> str | None:
    if (given := reading.options.separator) is None:
        return None
    name = next((name for name, mark in SEPARATORS.items() if given == mark), given)
    require_known("separator", name, SEPARATORS, "separator")
    return name


def _declared(lines: list[str]) -> str | None:
    """The separator that Excel's first line declares, as in "sep=;"."""
    return next((name for name, mark in SEPARATORS.items() if lines[0].strip('"').lower() == f"sep={mark}"), None)


def _likeliest(lines: list[str], reading: ReadState) -> str:
    """The separator under which a row names the coordinates, and most rows hold numbers.

    A general sniffer does not know what is looked for, and takes decimal commas under a title for separators.
    """

    def holds_a_limit(cells: list[str]) -> bool:
        return len(cells) > 1 and any(re.fullmatch(NUMBER_LIKE, cell.strip()) for cell in cells)

    def merit(separator: str) -> tuple[bool, bool, bool, int]:
        rows = _first_rows("\n".join(lines), separator)
        widths = Counter(map(len, filter(holds_a_limit if reading.role == "limits" else is_data, rows)))
        fitting = max(widths.values(), default=0)
        return any(map(names_places, rows)), fitting > len(rows) / 2, separator != SPACES and fitting > 0, fitting

    return max(SEPARATORS, key=merit)

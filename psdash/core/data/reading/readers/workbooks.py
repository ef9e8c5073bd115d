"""Excel workbooks."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from psdash.core import limits
from psdash.core.data.files import File
from psdash.core.data.reading.numbers import EITHER_WAY
from psdash.core.data.reading.readers.headers import SAMPLE_ROWS, Row, is_data, names_places
from psdash.core.data.reading.readers.options import Reading
from psdash.core.data.reading.readers.tables import table_of

Sheet = Callable[[], Iterable[Sequence[Any]]]
OUTLINE_TITLE = re.compile(r"boundary|outline|polygon|perimeter|border|vertices|grenze|contour", re.IGNORECASE)
# A number format that shows a sign which the cell's value lacks, such as "<"0.0.
SHOWS_BELOW = re.compile(r'(?:"< ?"|\\?<)')


def is_old_workbook(content: bytes) -> bool:
    return content.startswith(b"\xd0\xcf\x11\xe0")


def read_workbook(file: File, reading: Reading) -> pd.DataFrame:
    """Formulas give the values that were last worked out."""
    import openpyxl  # slow to import

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        # Looking at each cell's format is slow, so it is done only if the book has such a one.
        has_signs = any(map(SHOWS_BELOW.match, getattr(book, "_number_formats", ["<"])))
        sheets: dict[str, Sheet] = {each.title: partial(_values, each, has_signs) for each in book.worksheets}
        hidden = [each.title for each in book.worksheets if each.sheet_state != "visible"]
        return _chosen_table(sheets, hidden, file.name, reading)


def _values(sheet: Any, has_signs: bool) -> Iterable[Sequence[Any]]:
    def shown(cell: Any) -> Any:
        is_below = isinstance(cell.value, int | float) and SHOWS_BELOW.match(cell.number_format)
        return f"<{_text(cell.value)}" if is_below else cell.value

    return ([shown(cell) for cell in row] for row in sheet.rows) if has_signs else sheet.values


def read_old_workbook(file: File, reading: Reading) -> pd.DataFrame:
    import xlrd

    def values(sheet: Any) -> Iterator[list[Any]]:
        """Dates, errors and truth values are stored as numbers."""
        kinds = {xlrd.XL_CELL_DATE: "a date", xlrd.XL_CELL_ERROR: "#N/A"}
        for cells in sheet.get_rows():
            yield [bool(c.value) if c.ctype == xlrd.XL_CELL_BOOLEAN else kinds.get(c.ctype, c.value) for c in cells]

    book = xlrd.open_workbook(file_contents=file.content, logfile=io.StringIO(), ragged_rows=True)
    sheets: dict[str, Sheet] = {each.name: lambda each=each: values(each) for each in book.sheets()}  # type: ignore[misc]
    return _chosen_table(sheets, [each.name for each in book.sheets() if each.visibility], file.name, reading)


def _chosen_table(sheets: dict[str, Sheet], hidden: list[str], name: str, reading: Reading) -> pd.DataFrame:
    """The first sheet that names coordinates, since the others are most often copies or workings."""
    samples = {title: list(islice(_rows(sheet, name), SAMPLE_ROWS)) for title, sheet in sheets.items()}
    filled = [title for title, rows in samples.items() if title not in hidden and any(is_data(r.cells) for r in rows)]
    located = [title for title in filled if any(names_places(row.cells) for row in samples[title])]
    located.sort(key=lambda title: _holds_an_outline(title, samples[title]) == (reading.role == "points"))
    chosen = reading.choose_layer(name, [title for title in sheets if samples[title]], located[:1] or filled, "sheet")
    reading.show([(row.number, " | ".join(row.cells)) for row in samples[chosen]])
    width = max(len(row.cells) for row in samples[chosen])
    rows = (Row(number, (cells + [""] * width)[:width]) for number, cells in _rows(sheets[chosen], name))
    return table_of(rows, name, reading)


def _holds_an_outline(title: str, sample: list[Row]) -> bool:
    return bool(OUTLINE_TITLE.search(title)) or max(len(row.cells) for row in sample) < 3


def _rows(sheet: Sheet, name: str) -> Iterator[Row]:
    seen = 0
    for number, values in enumerate(sheet(), 1):
        limits.TABLE_CELLS.require(seen := seen + len(values), f"'{name}'")
        limits.ROWS.require(number, f"'{name}'")
        cells = [_text(value) for value in values[: limits.COLUMNS.most + 1]]
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield Row(number, cells)


def _text(value: Any) -> str:
    """A number gets another zero where its point could be taken to mark thousands.

    >>> [_text(value) for value in (42.685, 1997.0, None, "42.685")]
    ['42.6850', '1997', '', '42.685']
    """
    if not isinstance(value, float):
        return "" if value is None else str(value)
    text = repr(value).removesuffix(".0")
    return text + "0" if re.fullmatch(EITHER_WAY, text) else text

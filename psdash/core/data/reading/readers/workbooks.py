"""Excel workbooks."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from psdash.core import limits
from psdash.core.data.files import File
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.readers.sheets import (
    SHOWS_BELOW,
    Layout,
    Merge,
    Sheet,
    as_shown,
    chosen_table,
    shows_percent,
)

# openpyxl's quick reader gives values alone, so the rest is looked up in the sheet's own XML.
HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^<>]*\bhidden="(?:1|true)")[^<>]*?\br="(\d+)"')
MERGED_RANGE = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"')
# A formula that gave an empty text is marked as a string, and has been worked out.
UNSAVED_FORMULA = re.compile(
    rb'<(?:\w+:)?c (?![^<>]*\bt="str")[^<>]*?\br="([A-Z]{1,3})(\d+)"[^<>]*>\s*'
    rb"<(?:\w+:)?f\b[^<>]*(?:/>|>[^<>]*</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</"
)
BUILT_IN_PERCENT_FORMATS = {9, 10}


def is_old_workbook(content: bytes) -> bool:
    return content.startswith(b"\xd0\xcf\x11\xe0")


def read_workbook(file: File, reading: ReadState) -> pd.DataFrame:
    """Formulas give the values that were last worked out."""
    import openpyxl  # slow to import

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        sheets = {
            each.title: Sheet(
                partial(_values, each, _formats_matter(book)), partial(_layout, each), each.sheet_state != "visible"
            )
            for each in book.worksheets
        }
        return chosen_table(sheets, file.name, reading)


def _formats_matter(book: Any) -> bool:
    """Looking at each cell's format is slow, so it is done only if the book has one that changes a meaning."""
    has_own = any(SHOWS_BELOW.match(each) or shows_percent(each) for each in book._number_formats)
    return has_own or any(style.numFmtId in BUILT_IN_PERCENT_FORMATS for style in book._cell_styles)


def _values(sheet: Any, formats_matter: bool) -> Iterable[Sequence[Any]]:
    if not formats_matter:
        return sheet.values
    return ([cell.value and as_shown(cell.value, cell.number_format) for cell in row] for row in sheet.rows)


def _layout(sheet: Any) -> Layout:
    from openpyxl.utils import column_index_from_string

    def column(letters: bytes) -> int:
        return column_index_from_string(letters.decode()) - 1

    with sheet._get_source() as source:
        xml = source.read()

    def found(pattern: re.Pattern[bytes], sign: bytes) -> list[Any]:
        return pattern.findall(xml) if re.search(sign, xml) else []

    return Layout(
        [int(row) for row in found(HIDDEN_ROW, rb'hidden="[1t]')],
        [Merge(int(first), int(last), column(at)) for at, first, last in found(MERGED_RANGE, b"mergeCell")],
        [(int(row), column(at)) for at, row in found(UNSAVED_FORMULA, rb"f>|f ")],
    )


def read_old_workbook(file: File, reading: ReadState) -> pd.DataFrame:
    import xlrd

    book = xlrd.open_workbook(file_contents=file.content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True)
    formats = [getattr(book.format_map.get(style.format_key), "format_str", "") for style in book.xf_list]

    def value(cell: Any) -> Any:
        """Dates, errors and truth values are stored as numbers."""
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode) if 0 <= cell.value < 2e6 else "#N/A"
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return as_shown(cell.value, formats[cell.xf_index])
        return {xlrd.XL_CELL_BOOLEAN: bool(cell.value), xlrd.XL_CELL_ERROR: "#N/A"}.get(cell.ctype, cell.value)

    def values(sheet: Any) -> Iterator[list[Any]]:
        return ([value(cell) for cell in cells[: limits.COLUMNS.most + 1]] for cells in sheet.get_rows())

    def layout(sheet: Any) -> Layout:
        hidden = [number + 1 for number, row in sheet.rowinfo_map.items() if row.hidden]
        return Layout(hidden, [Merge(first + 1, last, column) for first, last, column, _ in sheet.merged_cells])

    sheets = {
        each.name: Sheet(partial(values, each), partial(layout, each), bool(each.visibility)) for each in book.sheets()
    }
    return chosen_table(sheets, file.name, reading)

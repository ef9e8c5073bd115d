"""OpenDocument sheets, as LibreOffice saves them. Links to other files are never followed.

GDAL and calamine both read #N/A as 0, and neither tells of hidden rows or percentages.
"""

import io
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd
from defusedxml import ElementTree

from psdash.core import limits
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.readers.sheets import Layout, Merge, Percent, Sheet, chosen_table

MIME_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
TABLE, OFFICE, TEXT, STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
# In any language, such as #N/A, #DIV/0! and #WERT!. Hashes alone mean only that the column is too narrow.
ERROR = re.compile(r"#[¡¿]?[A-ZÀ-Я][A-ZÀ-Я/0.!?]*|\w+\.? ?:5\d\d")


class _Sheet:
    """A sheet as it is gathered. A row that is repeated is kept once, with its count."""

    def __init__(self, subject: str) -> None:
        self.subject, self.layout = subject, Layout()
        self.runs: list[tuple[list[Any], int]] = []
        self.count = 0

    def add(self, row: Any) -> int:
        """Takes in a row's element, and gives the number of cells that it stands for."""
        first, times = self.count + 1, int(row.get(f"{TABLE}number-rows-repeated", 1))
        cells = self._cells(row, first)
        self.count += times
        self.runs.append((cells, times))
        if cells:  # empty rows are repeated to the sheet's very end
            limits.ROWS.require(self.count, self.subject)
            if row.get(f"{TABLE}visibility") in ("collapse", "filter"):
                self.layout.hidden_rows += range(first, self.count + 1)
        return len(cells) * times

    def _cells(self, row: Any, number: int) -> list[Any]:
        cells: list[Any] = []
        column = 0
        for cell in row:
            value, times = _value(cell), int(cell.get(f"{TABLE}number-columns-repeated", 1))
            if value is not None:
                limits.COLUMNS.require(column + times, self.subject)
                cells += [None] * (column - len(cells)) + [value] * times
            elif cell.get(f"{TABLE}formula") and not len(cell):
                self.layout.unsaved.append((number, column))
            if (height := int(cell.get(f"{TABLE}number-rows-spanned", 1))) > 1:
                self.layout.merges.append(Merge(number, number + height - 1, column))
            column += times
        return cells

    def values(self) -> Iterator[list[Any]]:
        last = max((position for position, (cells, _) in enumerate(self.runs) if cells), default=-1)
        return (cells for cells, times in self.runs[: last + 1] for _ in range(times))


def _value(cell: Any) -> Any:
    kind = cell.get(f"{OFFICE}value-type")
    # A comment's paragraphs lie deeper, in an annotation.
    shown = "\n".join(_text(paragraph) for paragraph in cell.iterfind(f"{TEXT}p"))
    if ERROR.fullmatch(shown := shown.strip()) or cell.get(f"{CALC}value-type") == "error":
        return "#N/A"  # it is stored as the number 0
    if kind in ("float", "currency", "percentage") and not shown.startswith("<"):
        return (Percent if kind == "percentage" else float)(cell.get(f"{OFFICE}value"))
    return cell.get(f"{OFFICE}date-value") or cell.get(f"{OFFICE}boolean-value") or shown or None


def _text(paragraph: Any) -> str:
    for space in paragraph.iter(f"{TEXT}s"):
        space.text = " "
    return "".join(paragraph.itertext())


def read_opendocument(content: bytes, name: str, reading: ReadState) -> pd.DataFrame:
    """`content` is the archive's content.xml."""
    sheets: dict[str, Sheet] = {}
    sheet, cells, hidden_styles = _Sheet(f"'{name}'"), 0, set[str]()
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag == f"{TABLE}table-row":
            limits.TABLE_CELLS.require(cells := cells + sheet.add(element), f"'{name}'")
            element.clear()
        elif element.tag == f"{STYLE}style" and any(each.get(f"{TABLE}display") == "false" for each in element):
            hidden_styles.add(element.get(f"{STYLE}name"))
        elif element.tag == f"{TABLE}table":
            is_hidden = element.get(f"{TABLE}style-name") in hidden_styles
            title = element.get(f"{TABLE}name", f"Sheet{len(sheets) + 1}")
            sheets[title] = Sheet(sheet.values, lambda layout=sheet.layout: layout, is_hidden)  # type: ignore[misc]
            sheet = _Sheet(f"'{name}'")
            element.clear()
    return chosen_table(sheets, name, reading)

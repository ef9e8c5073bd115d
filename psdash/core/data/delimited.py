"""Tables in CSV and other delimited text."""

import csv
import io
from collections import Counter

import pandas as pd

from psdash.core.data.files import File, decode
from psdash.core.data.notes import Note
from psdash.core.errors import InputError, rows_named

SEPARATORS = ("\t", ";", ",", "|")


def is_text(content: bytes) -> bool:
    return "\0" not in decode(content[:4096])[0]


def read_delimited(file: File, notes: list[str]) -> pd.DataFrame:
    """Every cell as text, indexed by its row number as a spreadsheet would show it."""
    text, guessed = decode(file.content)
    if guessed:
        notes.append(Note(f"'{file.name}' is not UTF-8, so it was read as Windows-1252 text.", "points"))
    rows = _split(text, file.name)
    header_line = next(iter(rows))
    header = rows.pop(header_line)
    if len(header) < 2:
        raise InputError(
            f"Row {header_line} of '{file.name}' does not split into column names. The table must start with one row "
            "of names, separated by commas, semicolons or tabs. Remove any title above it.",
            "points",
        )
    overlong = [line for line, cells in rows.items() if any(cells[len(header) :])]
    if overlong:
        raise InputError(
            f"'{file.name}' has more cells than column names in {rows_named(overlong)}. Name every column, and put "
            "quotes around cells that hold the separator, such as numbers with decimal commas.",
            "points",
        )
    padded = [(cells + [""] * len(header))[: len(header)] for cells in rows.values()]
    return pd.DataFrame(padded, index=list(rows), columns=distinct_names(header), dtype=object)


def _split(text: str, name: str) -> dict[int, list[str]]:
    first = next((line for line in text.splitlines() if line.strip()), "")
    try:
        separator = max(SEPARATORS, key=lambda candidate: len(next(csv.reader([first], delimiter=candidate), [])))
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
        rows = {line: [cell.strip() for cell in row] for line, row in enumerate(reader, 1) if "".join(row).strip()}
    except csv.Error as error:
        raise InputError(f"'{name}' is not a valid CSV file ({error}). Look for a stray quote.", "points") from error
    if not rows:
        raise InputError(f"'{name}' holds no names and no data. Choose the file with the measurements.", "points")
    return rows


def distinct_names(names: list[str]) -> list[str]:
    """
    >>> distinct_names(["", "zinc", "zinc"])
    ['column 1', 'zinc', 'zinc (2)']
    """
    seen: Counter[str] = Counter()
    distinct = []
    for position, given in enumerate(names, start=1):
        name = given or f"column {position}"
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct

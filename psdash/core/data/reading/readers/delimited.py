"""Tables as text: CSV and its relatives, columns between spaces, and GeoEAS."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from statistics import median_low

import pandas as pd

from psdash.core import limits
from psdash.core.data.files import File
from psdash.core.data.measures import parse_unit
from psdash.core.data.reading.readers.headers import SAMPLE_ROWS, Row, is_data, names_places
from psdash.core.data.reading.readers.mixed_spacing import with_spaces_as_tabs
from psdash.core.data.reading.readers.options import PREVIEW_ROWS, Reading
from psdash.core.data.reading.readers.tables import table_of
from psdash.core.data.reading.readers.text import decoded
from psdash.core.errors import InputError, require_known

SPACES = "space"
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", SPACES: " "}
SAMPLE_CHARACTERS = 500_000
# A word, with the unit in brackets that may follow it, or the sign of a detection limit before it.
WORD = re.compile(r'"((?:[^"]|"")*)"|((?:[<>] )?\S+(?: [(\[][^\s()\[\]]*[)\]])?)', re.ASCII)

csv.field_size_limit(2**31 - 1)  # an outline as well-known text is one long cell


def read_delimited(file: File, reading: Reading) -> pd.DataFrame:
    """Every cell as text, indexed by its row number as a spreadsheet would show it."""
    text = decoded(file, reading)
    count = max(text.count("\n"), text.count("\r")) - SAMPLE_ROWS
    (limits.ROWS if reading.role == "points" else limits.VERTICES).require(count, f"'{file.name}'", reading.role)
    lines = text[:SAMPLE_CHARACTERS].splitlines()[: SAMPLE_ROWS * 20]
    reading.show(list(enumerate(lines[:PREVIEW_ROWS], 1)))
    if reading.options.separator is reading.options.header is None and (described := _geoeas_lines(lines)):
        reading.note(f"'{file.name}' was read as a GeoEAS file.", "header")
        names = _geoeas_names(described, reading)
        body = (row for row in _rows(text, SPACES) if row.number > len(names) + 2)
        return table_of(chain([Row(2, names)], body), file.name, reading, aligned=False, header=2)
    separator = _asked_for(reading) or _declared(lines) or _likeliest(text[:SAMPLE_CHARACTERS])
    reading.found["separator"] = separator
    # From the first rows, so that a file far past a limit is not parsed at all.
    widths = [len(row.cells) for row in islice(_rows(text[:SAMPLE_CHARACTERS], separator, strict=False), SAMPLE_ROWS)]
    limits.COLUMNS.require(max(widths, default=0), f"'{file.name}'", reading.role)
    limits.TABLE_CELLS.require(count * median_low(widths or [0]), f"'{file.name}'", reading.role)
    try:
        rows = _rows(text, separator)
        rows = with_spaces_as_tabs(rows, file.name, reading) if separator == "tab" else rows
        return table_of(rows, file.name, reading, aligned=separator != SPACES)
    except csv.Error as error:
        message = f"'{file.name}' is not a valid CSV file ({error}). Look for a stray quote."
        raise InputError(message, reading.role) from error


def _rows(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
    """The text's rows of cells, leaving out the empty ones."""
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    if separator == SPACES:
        rows: Iterator[list[str]] = map(_words, lines)
    else:
        mark = SEPARATORS[separator]
        # Strict reading would refuse spaces after a closing quote.
        padded = re.compile(rf'" +(?={re.escape(mark)}|\s*$)')
        tidy = (padded.sub('"', line) if '" ' in line else line for line in lines)
        rows = csv.reader(tidy, delimiter=mark, skipinitialspace=True, strict=strict)
    return (Row(number, cells) for number, cells in enumerate(rows, 1) if "".join(cells).strip())


def _words(line: str) -> list[str]:
    if line.isascii() and not re.search(r'["<>(\[]', line):
        return line.split()
    return [in_quotes.replace('""', '"') or bare for in_quotes, bare in WORD.findall(line)]


def _asked_for(reading: Reading) -> str | None:
    if (given := reading.options.separator) is None:
        return None
    name = next((name for name, mark in SEPARATORS.items() if given == mark), given)
    require_known("separator", name, SEPARATORS, "separator")
    return name


def _declared(lines: list[str]) -> str | None:
    """The separator that Excel's first line declares, as in "sep=;"."""
    first = lines[0].strip('"').lower() if lines else ""
    return next((name for name, mark in SEPARATORS.items() if first == f"sep={mark}"), None)


def _likeliest(sample: str) -> str:
    def merit(separator: str) -> tuple[bool, bool, bool, int]:
        rows = [row.cells for row in islice(_rows(sample, separator, strict=False), SAMPLE_ROWS)]
        widths = Counter(len(cells) for cells in rows if is_data(cells))
        fitting = max(widths.values(), default=0)
        return any(map(names_places, rows)), fitting > len(rows) / 2, separator != SPACES and fitting > 0, fitting

    return max(SEPARATORS, key=merit)


def _geoeas_names(lines: list[str], reading: Reading) -> list[str]:
    """A line may go on after the name with a unit, or after a wide gap with a description."""
    whole, short = [" ".join(line.split()) for line in lines], []
    for line in lines:
        name, *rest = re.split(r"\s{2,}|\t", line.strip())
        first, *others = name.split() or [""]
        unit = next((word.strip("()[],") for word in " ".join([*others, *rest]).split()[:2] if word != "in"), "")
        has_unit = parse_unit(unit).is_known and unit.lower() not in ("s", "t", "k", "h", "day")
        short.append((first if has_unit else name, unit if has_unit else None))
    if len({name for name, _ in short}) < len(short):
        return whole
    reading.units |= {
        each: unit for long, (name, unit) in zip(whole, short, strict=True) if unit for each in (name, long)
    }
    reading.short_names = {long: name for long, (name, _) in zip(whole, short, strict=True) if long != name}
    return [name for name, _ in short]


def _geoeas_lines(lines: list[str]) -> list[str]:
    """The lines that name the columns of a GeoEAS file.

    After a title come the number of columns, and then each one's name on a line of its own.
    """
    if len(lines) < 3 or not (match := re.fullmatch(r"\s*(\d{1,4})(\s[-+\d\s.eE]*)?", lines[1])):
        return []
    names = lines[2:][: int(match[1])]
    first = next((line.split() for line in lines[2 + len(names) :] if line.strip()), [])
    fits = len(first) == len(names) > 1 and is_data(first) and not any(is_data(name.split()) for name in names[:2])
    return names if fits else []

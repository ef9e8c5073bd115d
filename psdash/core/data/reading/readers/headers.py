"""Finding the column names among a table's first rows, past titles and units."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from psdash.core.data.measures import is_plainly_a_unit, parse_unit
from psdash.core.data.reading.axis_names import UNIT, axis_rank, is_geometry_name, paired_axes
from psdash.core.data.reading.numbers import NUMBER_LIKE
from psdash.core.data.reading.pairs import PAIR
from psdash.core.data.reading.readers.cells import Row
from psdash.core.data.reading.well_known_text import WELL_KNOWN_TEXT

SAMPLE_ROWS = 120
MOST_ROWS_OF_UNITS = 3
UNIT_OF_DEGREES = re.compile(r"degrees?_(north|east)")  # as in the row of units of netCDF and ERDDAP
FIELD_FORMAT = re.compile(r"\d+[sdn]")  # as in the second row of the USGS's RDB files


def is_data(cells: Sequence[str]) -> bool:
    """Whether a row could hold a place."""
    numbers = sum(bool(re.fullmatch(NUMBER_LIKE, cell.strip())) for cell in cells[:200] if len(cell) < 40)
    # A pair alone in its row is a whole line that was split at the wrong mark.
    has_a_pair = len(cells) > 1 and any(PAIR.fullmatch(cell.strip()) for cell in cells[:200])
    return numbers >= 2 or has_a_pair or any(WELL_KNOWN_TEXT.match(cell) for cell in cells[:200])


def names_places(cells: Sequence[str]) -> bool:
    return _rank(cells) is not None


def _rank(cells: Sequence[str]) -> int | None:
    """Lower for surer names of coordinates."""
    short = [cell for cell in cells[:500] if len(cell) < 60 and not UNIT_OF_DEGREES.fullmatch(cell)]
    ranks = [[rank for cell in short if (rank := axis_rank(cell, axis)) is not None] for axis in "xy"]
    if all(ranks):
        return sum(map(min, ranks))
    if paired_axes(short):
        return 500
    return 1000 if len(cells) > 1 and any(map(is_geometry_name, short)) else None


def find_header(rows: Sequence[Row]) -> Row | None:
    """The row that names the coordinates, or else the fullest one just above the numbers."""
    ranks = {position: rank for position, row in enumerate(rows[:1]) if (rank := _rank(row.cells)) is not None}
    for position, row in enumerate(rows[1:], 1):
        if (rank := None if ranks and is_data(row.cells) else _rank(row.cells)) is not None:
            ranks[position] = rank
        elif ranks and is_data(row.cells):
            break
    if ranks:
        # A title such as "Latitude, 42.1, Longitude, -8.2" has numbers beside its names.
        return rows[min(ranks, key=lambda position: (is_data(rows[position].cells), ranks[position], -position))]
    runs = (start for start in range(len(rows)) if all(is_data(row.cells) for row in rows[start : start + 3]))
    first = next(runs, None)
    above = rows[:1] if first is None else rows[max(0, first - MOST_ROWS_OF_UNITS) : first]
    fullest = max(above, key=_filled, default=None)
    return fullest if fullest and (first is None or _filled(fullest) > max(1, _filled(rows[first]) / 2)) else None


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row.cells)


def rows_of_units(below: Sequence[Row]) -> list[Row]:
    """The rows between the names and the first number, which give units."""
    for count, row in enumerate(below[: MOST_ROWS_OF_UNITS + 1]):
        if all(map(FIELD_FORMAT.fullmatch, row.cells)):
            continue
        if any(re.fullmatch(NUMBER_LIKE, cell.strip()) or WELL_KNOWN_TEXT.match(cell) for cell in row.cells):
            return list(below[:count])
    return []


def units_by_name(names: list[str], rows: Sequence[Row], aligned: bool) -> dict[str, str]:
    """Each column's unit, from the first of the rows around the names that has one over or under it."""
    found: dict[str, str] = {}
    for row in rows:
        if aligned or len(row.cells) == len(names):
            texts = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell.strip()) for cell in row.cells]
            # Alone, "m" or "K" could be anything. In a row with no numbers below the names, it is a unit.
            is_unit = (lambda text: parse_unit(text).is_known) if row is rows[0] else is_plainly_a_unit
            pairs = zip(names, texts, strict=False)
            found = {name: text for name, text in pairs if text != name and len(text) < 40 and is_unit(text)} | found
    return found


def column_names(header: Row, above: Row | None, below: Row | None) -> list[str]:
    """The columns' names. With two rows of names, the upper one names groups of columns, or stands over a blank."""
    names = _tidy(header.cells)
    if names and names[0].startswith("#") and names[0] != "#":
        names[0] = names[0].lstrip("# ")
    lower = _tidy(below.cells) if below else []
    names += [""] * (len(lower) - len(names))
    if any(low and not name for name, low in zip(names[1:], lower[1:], strict=False)):
        axes = [any(axis_rank(name, axis) is not None for axis in "xy") for name in names]
        lower = ["" if name and re.fullmatch(UNIT, low) else low for name, low in zip(names, lower, strict=False)]
        columns = zip_longest(names, lower, axes, fillvalue="")
        upper, names = names, [str(low if low and not axis else name) for name, low, axis in columns]
    elif above and above.number == header.number - 1 and _filled(above) > 1:
        upper = _tidy(above.cells)
        for position, (name, over) in enumerate(zip(names, upper, strict=False)):
            names[position] = over if over and re.fullmatch(UNIT, name) else name
    else:
        return names
    counts, group, combined = Counter(names), "", []
    for name, over in zip_longest(names, upper, fillvalue=""):
        group = over or group
        combined.append(over if not name else f"{group} {name}".strip() if counts[name] > 1 else name)
    return combined


def _tidy(cells: Sequence[str]) -> list[str]:
    return [re.sub(r"\s*[\r\n]\s*", " ", cell).strip() for cell in cells]


def distinct_names(names: Sequence[str]) -> list[str]:
    """
    >>> distinct_names(["", "zinc", "zinc", "zinc (2)"])
    ['column 1', 'zinc', 'zinc (2)', 'zinc (2) (2)']
    """
    distinct: dict[str, None] = {}
    for position, given in enumerate(names, start=1):
        name = stem = given or f"column {position}"
        count = 1
        while name in distinct:
            name = f"{stem} ({(count := count + 1)})"
        distinct[name] = None
    return list(distinct)

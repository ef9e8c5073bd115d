"""Whether an upload may take the place of a project's file, must be refused, or is for the analyst to place."""

import csv
import io
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from psdash.core.data.files import File
from psdash.core.data.geometry.containment import holds
from psdash.core.data.reading.readers.delimited import SEPARATORS
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.projects.carrying import still_applying
from psdash.projects.places import as_in_the_file
from psdash.projects.reader import Attempt, DataReader
from psdash.projects.state import Choices

REPLACE, ADD, KEEP_BOTH = "Replace", "Add its rows", "Keep both"
AS_IT_IS = "To work on it as it is, press New project first."
WAYS_ON = {
    REPLACE: "Replace puts it in the place of {old}, and can be undone.",
    ADD: "Add its rows takes them as further measurements of the same, unchanged field.",
    KEEP_BOTH: "Keep both gives it a project of its own.",
}


class Offer(NamedTuple):
    """An upload that changes nothing until the analyst has picked one of the `ways`."""

    role: str
    file: File
    text: str
    ways: tuple[str, ...]

    @classmethod
    def of(cls, role: str, file: File, old: Choices, seen: str, *ways: str) -> "Offer":
        name = held.name if (held := getattr(old, role)) else "the present outline"
        return cls(role, file, " ".join([seen, *(WAYS_ON[way].format(old=name) for way in ways)]), ways)


def why_a_damaged_copy(old: Choices, now: Attempt, file: File, reader: DataReader) -> InputError | None:
    """The fault of a text file that starts as the one in use does, but is cut off or has uneven rows."""
    separator = SEPARATORS.get(str(now.readings["points"].found.get("separator"))) if "points" in now.readings else None
    if not (old.points and separator and now.survey and _first_line(file) == _first_line(old.points)):
        return None
    rest = old.points.content[len(file.content) :]
    if old.points.content.startswith(file.content) and rest[:1] not in b"\r\n" and file.content[-1:] not in b"\r\n":
        return InputError(f"It is the start of {old.points.name}, cut off in the middle of a row. Copy it again.")
    if (attempt := reader.read(replace(old, points=file))).table is None:
        return attempt.error
    if separator != " " and (row := _uneven_row(file, separator)) and not _uneven_row(old.points, separator):
        return InputError(f"Row {row} has lost or gained a cell, so its columns may have shifted. {AS_IT_IS}")
    return None


def _first_line(file: File) -> bytes:
    return file.content[:10_000].splitlines()[0] if file.content else b""


def _uneven_row(file: File, separator: str) -> int | None:
    """The first row with some cells, but not as many as the first. One cell alone is a remark."""
    rows = csv.reader(io.StringIO(file.content.decode("latin-1"), None), delimiter=separator)
    try:
        width = len(next(rows))
        return next((number for number, cells in enumerate(rows, 2) if 1 < len(cells) != width), None)
    except csv.Error:
        return None


def new_version(old: Choices, now: Attempt, file: File, reader: DataReader) -> Choices | Offer | InputError:
    """What to do with a file of the same sites. Only a correction of some values comes in unasked."""
    version, survey = replace(old, points=file), now.survey
    if survey is None or old.points is None:
        return version
    if (table := reader.read(version).table) is None or survey.value_name not in table.frame:
        seen = f"{file.name} has the same sites, but no column '{survey.value_name}'."
        return Offer.of("points", file, old, seen, KEEP_BOTH, REPLACE)
    if not ((unpinned := reader.read(version).survey) and unpinned.value_name == survey.value_name):
        version = replace(version, value=survey.value_name)  # or a fault in it would pass for a reason to take another
    if (settled := still_applying(version, reader, ("points", "value"))) is None:
        return InputError(f"{reader.read(version).error} {AS_IT_IS}")
    if (new := reader.read(settled).survey) is None or _share_alike(survey, new) < 0.5:
        seen = f"{file.name} has the same sites as {old.points.name}, with other values."
        return Offer.of("points", file, old, seen, KEEP_BOTH, REPLACE, ADD)
    if old.points.content.startswith(file.content) and len(new.table) < len(survey.table):
        seen = (
            f"{file.name} has only the first {len(new.table):,} of {len(survey.table):,} rows, as if it were cut off."
        )
        return Offer.of("points", file, old, seen, KEEP_BOTH, REPLACE)
    return version


def _share_alike(first: Survey, second: Survey) -> float:
    """The share of the smaller survey's values that the other has too, at the same place."""
    tables = [
        pd.DataFrame(as_in_the_file(each, each.places)).round(5).assign(value=each.table["value"]).drop_duplicates()
        for each in (first, second)
    ]
    return len(tables[0].merge(tables[1])) / min(map(len, tables))


def other_boundary(old: Choices, file: File, changed: Attempt, has_work: bool) -> Offer | None:
    """An offer if a boundary may well be that of another study. `changed` is the reading with it."""
    if old.boundary and has_work:
        return Offer.of("boundary", file, old, f"This project has a boundary, {old.boundary.name}.", KEEP_BOTH, REPLACE)
    if (survey := changed.survey) and holds(survey.region, survey.places).mean() < 0.5:
        return Offer.of("boundary", file, old, f"Most sites lie outside {file.name}.", KEEP_BOTH, REPLACE)
    return None

"""A laboratory's marks on its results, after the number or in a column of their own."""

import pandas as pd

from psdash.core.data.notes import Note, warning
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.columns import attribute_names, measurement_names
from psdash.core.data.reading.numbers import QUALIFIED, SAMPLE, cells_of, holds_numbers, matching
from psdash.core.errors import counted

SIGNS = {"<": "<", "<=": "<", "≤": "<", ">": ">", ">=": ">", "≥": ">", "=": ""}
NOT_DETECTED = {"u", "uj", "nd", "bdl", "<lod", "<loq", "<dl", "<mdl", "<rl"}
DETECTED = {"j", "j+", "j-", "b", "d", "e"}
MARKS = SIGNS | dict.fromkeys(NOT_DETECTED, "<") | dict.fromkeys(DETECTED, "")
# Letters could be any category, unless the column has such a name.
NAMES = {"q", "qual", "qualifier", "qualifiers", "flag", "flags", "remark", "prefix", "column"}


def with_limit_signs(frame: pd.DataFrame, name: str, notes: list[str]) -> pd.Series:
    """The column, with a < or > before each number that is marked as beyond a limit."""
    column, marking = frame[name], _marking_column(frame, name, notes)
    if marking is None and (holds_numbers(column) or not column.astype(str).str.contains(r"\d ?[UJ]").any()):
        return column
    cells = cells_of(column)
    if (marked := matching(cells, QUALIFIED)).any():
        if estimated := int((marked & ~matching(cells, ".*U.*")).sum()):
            notes.append(Note(f"The J after {counted(estimated, 'value')} of '{name}' was passed over.", "value"))
        cells = cells.str.replace(r"^<? ?([\d.,]+) ?UJ?$", r"<\1", regex=True)
        cells = cells.str.replace(r"^([\d.,]+) ?J[+-]?$", r"\1", regex=True)
    if marking is not None:
        signs = _marks(frame[marking]).map(MARKS).fillna("").astype(cells.dtype)
        # A mark with no number is a value below a limit that is not given.
        cells = cells.mask(matching(cells, r"[\d.,].*"), signs + cells).mask((cells == "") & (signs == "<"), "<LOD")
        notes.append(
            Note(f"Column '{marking}' was taken to mark the values of '{name}' beyond a limit.", "below_limit")
        )
    return cells.set_axis(frame.index)


def _marks(column: pd.Series) -> pd.Series:
    return column.astype(object).fillna("").astype(str).str.strip().str.lower().reset_index(drop=True)


def _holds_marks(name: str, column: pd.Series) -> bool:
    if holds_numbers(column) or not set(_marks(column.head(SAMPLE))) <= {"", *MARKS}:
        return False
    found = {mark for mark in _marks(column).unique() if MARKS.get(mark)}
    return any(not mark.isalpha() for mark in found) or bool(found and NAMES & set(words(name)))


def _marking_column(frame: pd.DataFrame, name: str, notes: list[str]) -> str | None:
    """The one named after it, or else its neighbour on the side where this table puts its marks."""
    names = attribute_names(frame)
    marking = [each for each in names if each != name and _holds_marks(each, frame[each])]
    if not marking:
        return None
    measured = {name, *measurement_names(frame)}

    def named_after(mark: str, owner: str) -> bool:
        return bool(words(owner)) and set(words(owner)) <= set(words(mark))

    if own := [mark for mark in marking if named_after(mark, name)]:
        return own[0]
    marking = [mark for mark in marking if not any(named_after(mark, owner) for owner in measured)]
    order = [each for each in names if each in measured or each in marking]
    position = order.index(name)
    before = order[position - 1] if position and order[position - 1] in marking else None
    after = next((each for each in order[position + 1 :][:1] if each in marking), None)
    if order[0] in marking:
        return before
    if order[-1] in marking or not any(_marks(frame[mark]).isin(SIGNS).any() for mark in marking):
        return after
    if unsure := before or after:
        text = f"Column '{unsure}' marks values beyond a limit, but stands between two measurements and was not used."
        notes.append(warning(f"{text} If it belongs to '{name}', rename it '{name} flag'.", "below_limit"))
    return None

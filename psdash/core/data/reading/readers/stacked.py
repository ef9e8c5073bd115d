"""Several tables one below another in a file, as ICES DATRAS gives its hauls and their catches."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.numbers import MISSING_WORDS, matching
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.readers.cells import Cells, Row
from psdash.core.data.reading.readers.headers import is_data, names_places
from psdash.core.errors import InputError, quoted
from psdash.core.findings import Finding

A_NUMBER = r"[<>]?[+-]?[0-9.,]*[0-9](?:[eE][+-]?[0-9]+)?"
ROWS_LOOKED_AT, MOST_ROWS_TRIED = 20, 1000


def rows_of_words(cells: Cells) -> Array:
    """The positions of the rows in which no cell is a number."""
    rows, head = np.arange(len(cells)), cells.frame.head(ROWS_LOOKED_AT)
    for at in sorted(head, key=lambda at: -matching(head[at], A_NUMBER).sum()):
        column = cells.frame[at] if len(rows) == len(cells) else cells.frame[at].iloc[rows]
        if not len(rows := rows[~matching(column, A_NUMBER)]):
            break
    return rows


def later_names(names: list[str], body: Cells, wordy: Array) -> Iterator[tuple[int, list[str]]]:
    """The position and the names of each row that starts another table. `wordy` are the `rows_of_words`.

    It shares a name with the first, or else it follows a gap and has another width.
    """
    shares_a_name = body.frame.iloc[wordy].isin({*names} - {""}).any(axis=1).to_numpy()
    follows_a_gap = body.numbers[wordy] - 1 > body.numbers[wordy - 1]
    for position in wordy[shares_a_name | (follows_a_gap & (wordy > 0))][:MOST_ROWS_TRIED]:
        own, *below = map(_filled, body[position : position + ROWS_LOOKED_AT].rows())
        are_names = 1 < len(own) == len(set(own)) and MISSING_WORDS.isdisjoint(map(str.lower, own))
        data = [cells for cells in below[:3] if is_data(cells) or any(cell[:1].isdigit() for cell in cells)]
        is_another = bool({*own} & {*names}) or len(own) != len(names)
        if are_names and is_another and data and not is_data(own) and len(max(data, key=len)) <= len(own):
            yield int(position), own


def _filled(row: Row) -> list[str]:
    return row.cells[: max(at for at, cell in enumerate(row.cells) if cell) + 1]


def chosen_among(frames: list[pd.DataFrame], name: str, reading: ReadState) -> pd.DataFrame:
    """The table that has the value, or else the one with the places. One with no places is joined to that."""
    by_names: dict[frozenset[str], list[pd.DataFrame]] = {}
    for frame in frames:
        by_names.setdefault(frozenset(frame), []).append(frame)
    tables = {f"table {number}": pd.concat(alike) for number, alike in enumerate(by_names.values(), 1)}
    located = [title for title in tables if names_places(list(tables[title]))]
    having = reading.having_the_column(list(tables), lambda title: list(tables[title]))
    suitable = [title for title in having if title in located] or having
    if "layer" in reading.found:  # that option has chosen the sheet, or the file of an archive
        chosen = suitable[0]
        reading.note(f"'{name}' has {len(tables)} tables one below another, and {chosen} was read.", "value")
    else:
        chosen = reading.choose_layer(name, list(tables), suitable, "table")
    if chosen in located or not located:
        return tables[chosen]
    return _beside_their_places(tables[chosen], tables[located[0]], chosen, reading.notes)


def _beside_their_places(table: pd.DataFrame, places: pd.DataFrame, title: str, notes: list[Finding]) -> pd.DataFrame:
    """A place with no row is kept, since it may be a haul that caught nothing."""
    shared = [name for name in places if name in table]
    keys = [name for name in shared if table[name].isin(places[name].unique()).mean() > 0.5]
    if not keys or places.duplicated(keys).any():
        raise InputError(
            f"The rows of {title} have no coordinates, and no shared column says which place each belongs to. Join "
            "the tables in a spreadsheet, or choose the other one.",
            "layer",
        )
    own_rows, rows = (pd.Series(each.index, each.index) for each in (table, places))
    joined = (
        places.drop(columns=list({*shared} - {*keys}))
        .assign(_place=rows)
        .merge(table.assign(_own=own_rows), "outer", on=keys)
    )
    numbers = joined.pop("_own").fillna(joined.pop("_place")).to_numpy(int)
    notes.append(Finding.note(f"The rows of {title} were given their places by {quoted(keys)}.", "layer"))
    return joined.fillna("").set_axis(numbers).sort_index()

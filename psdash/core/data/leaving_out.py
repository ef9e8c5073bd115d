"""A survey without some of its rows."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from psdash.core.data.reading.requirements import require_enough_sites, require_modellable
from psdash.core.data.recipe import recorded
from psdash.core.data.survey import Survey, require_survey
from psdash.core.errors import InputError, counted, listing
from psdash.core.findings import Finding


def leave_out(survey: Survey, rows: Any) -> Survey:
    """A new survey without these rows, values and places alike, and with a note that names them.

    `rows` are positions in `survey.table`, from 0: such as `distribution(survey).outliers.index`, or "3, 17".
    """
    positions = _positions(rows, len(require_survey(survey).table))
    if not positions:
        return survey
    gone, kept = survey.table.iloc[positions], np.delete(np.arange(len(survey.table)), positions)
    smaller = survey.rows_at(kept)
    require_enough_sites(smaller.table, "without those rows", "Leave out fewer.", "points")
    require_modellable(smaller.table["value"], survey.value_name, survey.chosen_transform)
    named = listing(f"{row.value:g} at {survey.place_text(row.x, row.y)}" for row in gone.itertuples())
    note = Finding.note(f"Left out {counted(len(gone), 'measurement')} by choice: {named}.", "left_out")
    unused = np.vstack([survey.unused_places, survey.places[positions]])
    smaller = replace(smaller, findings=[*survey.findings, note], transform_parameters={}, unused_places=unused)
    return recorded(smaller, "leave_out", {"rows": ", ".join(map(str, positions))}, survey)


def _positions(rows: Any, count: int) -> list[int]:
    if isinstance(rows, str):
        rows = [int(part) if part.isdecimal() else part for part in rows.replace(",", " ").split()]
    given = list(np.ravel(rows) if np.ndim(rows) else rows if isinstance(rows, set) else [rows])
    for row in given:
        if isinstance(row, bool) or not (isinstance(row, Integral) and 0 <= int(row) < count):
            raise InputError(f"There is no row {row}. Give positions in survey.table, from 0 to {count - 1}.")
    return sorted(set(map(int, given)))

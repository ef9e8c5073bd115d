"""The measured values, and those among them that lie beyond a detection limit."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.numbers import (
    ABOVE_AN_UPPER_LIMIT,
    NO_LIMIT_GIVEN,
    ODD_SPACES,
    PLAIN,
    QUALIFIED,
    NumberReader,
    cells_of,
    holds_numbers,
    matching,
    tidied,
)
from psdash.core.data.reading.options import CENSORED, DROP, OPTIONS
from psdash.core.data.reading.results.codes import ABOVE, BELOW, WITHIN
from psdash.core.data.reading.results.companions import Companions
from psdash.core.data.reading.results.missing import without_codes
from psdash.core.data.reading.results.qualifiers import signs_of
from psdash.core.errors import counted, quoted, rows_named
from psdash.core.findings import Finding

LESS, MORE = r"(?:<=?|≤|less than)\s*", r"(?:>=?|≥)\s*"
MAYBE_NOT_DETECTED = r"n[./]?d\.?"
# As in "ND (0.5)", "ND<0.5" and "<LOD (0.5)".
WORDS_THEN_LIMIT = r"^(?:n\.?d\.?|bdl|bql|< ?[a-z]{2,4}) ?[(<\[]{1,2} ?([\d.,]+)[)\]]?$"
PRESENT, ABSENT = ("yes", "true", "present", "positive"), ("no", "false", "absent", "not present", "negative")


# What stands for a value below its limit. For a censored one it is only shown, and never fitted.
SHARES_OF_THE_LIMIT = {CENSORED: 0.5, "half": 0.5, "limit": 1, "zero": 0, DROP: np.nan}


class Results(NamedTuple):
    """For each row: its value, which is NaN if it has none; its limit, if that is known; and its side of the limit.

    `is_listed` marks the limits that come from a column of limits, which may have units of its own. `lacks_a_limit`
    marks what may be a non-detect, but has no limit and so no value.
    """

    values: Array
    limits: Array
    signs: Array
    is_listed: Array
    lacks_a_limit: Array


def read_results(
    reader: NumberReader,
    name: str,
    companions: Companions,
    below_limit: str = "half",
    missing: list[str] | None = None,
    suspects: Sequence[str] = (),
) -> Results:
    """A column's results. `missing` and `suspects` are codes, as `without_codes` takes them."""
    notes, is_censored = reader.notes, below_limit == CENSORED
    numbers, signs, is_unsure = _as_written(reader, name, missing)
    is_empty = np.isnan(numbers)
    numbers = without_codes(numbers, name, notes, missing, suspects)
    marked = signs_of(reader.frame, companions.marks)
    signs = np.where(signs == WITHIN, marked, signs)
    notes += companions.notes
    if marked.any():
        text = f"The values of '{name}' that lie beyond a limit are those marked in {quoted(companions.marks)}."
        notes.append(Finding.note(text, "below_limit"))

    listed = _listed_limits(reader, name, companions.limits)
    signs = np.where(is_unsure & np.isfinite(listed), BELOW, signs)
    if (is_too_high := (signs == ABOVE) & np.isnan(numbers)).any():  # the number is then in a column of limits
        each_listed = (_listed_limits(reader, name, [column]) for column in companions.limits)
        listed = np.where(is_too_high, reduce(np.fmax, each_listed, listed), listed)
    below, above = signs == BELOW, (signs == ABOVE) & (np.isfinite(numbers) | np.isfinite(listed))
    # A non-detect's own number is its limit, unless it is empty, zero, or has been halved already.
    is_its_limit = (numbers > 0) & ~np.isclose(2 * numbers, listed, rtol=1e-6, atol=0)
    is_listed = np.isfinite(listed) & ~(above & ~is_too_high) & ~(below & is_its_limit)
    limits = np.where(is_listed, listed, np.where(below | above, numbers, np.nan))

    described = partial(values_named, reader.frame, name)
    if (limited := below & np.isfinite(limits)).any():
        source = (
            f" Their limits are from {', or else '.join(map(repr, companions.limits))}."
            if (below & is_listed).any()
            else ""
        )
        taken = (
            "fitted as censored (the table shows half the limit)"
            if is_censored
            else f"taken as {OPTIONS['below_limit'].choices[below_limit].lower()}"
        )
        text = f"Below a detection limit, and {taken}: {described(limited)}.{source}"
        notes.append(Finding.note(text, "below_limit"))
    if above.any():
        taken = "fitted as censored" if is_censored else "taken as that limit"
        notes.append(Finding.note(f"Above a limit, and {taken}: {described(above)}.", "below_limit"))
    is_bare = np.isnan(numbers) & is_listed & ~below & ~above & is_empty  # empty beside a limit
    lacks_a_limit = (below & ~limited) | (is_unsure & ~below) | is_bare
    values = np.select([below, above], [SHARES_OF_THE_LIMIT[below_limit] * limits, limits], numbers)
    return Results(values, limits, signs, is_listed, lacks_a_limit)


def values_named(frame: pd.DataFrame, name: str, which: Array) -> str:
    return f"{counted(int(which.sum()), 'value')} of '{name}' ({rows_named(frame.index[which])})"


def _as_written(reader: NumberReader, name: str, missing: list[str] | None) -> tuple[Array, Array, Array]:
    """Each cell's number; the side of it that the cell puts the value on; and whether it may mean not detected."""
    column = reader.frame[name]
    signs, is_unsure = np.full(len(column), WITHIN), np.zeros(len(column), bool)
    if (numbers := reader.plain_numbers(name)) is not None:
        return numbers, signs, is_unsure
    cells = cells_of(column)
    if (answers := _as_yes_or_no(cells)) is not None:
        return answers, signs, is_unsure
    if (is_empty := (cells == "").to_numpy(bool)).any():
        given = column[is_empty].astype(object).map(str).astype(cells.dtype)
        is_unsure[is_empty] = matching(given.str.strip().str.lower(), MAYBE_NOT_DETECTED)
    if missing:
        cells = cells.mask(cells.str.lower().isin([code.lower() for code in missing]), "")
    if (worded := ~matching(cells, PLAIN)).any():
        plain, signs[worded] = _without_words(cells[worded], reader.notes)
        cells = cells.mask(worded, plain)
    numbers = reader.numbers(cells, "value")
    if (bracketed := worded & (numbers < 0) & cells.str.startswith("(").to_numpy(bool)).any():
        which = f"{counted(int(bracketed.sum()), 'value')} of '{name}' ({rows_named(column.index[bracketed])})"
        reader.notes.append(Finding.note(f"In brackets, and taken as negative: {which}.", "value"))
    return numbers, signs, is_unsure


def _as_yes_or_no(cells: pd.Series) -> Array | None:
    """Ones and zeros, if every cell is a word such as "present" or "absent", or is empty."""
    known = {"", *PRESENT, *ABSENT}
    if not set(cells.head(50).str.lower()) <= known or not (lower := cells.str.lower()).isin(known).all():
        return None
    return np.select([lower.isin(PRESENT).to_numpy(bool), lower.isin(ABSENT).to_numpy(bool)], [1.0, 0.0], np.nan)


def _without_words(cells: pd.Series, notes: list[Finding]) -> tuple[pd.Series, Array]:
    """Cells such as "<0.5", "0.5 U" and "<LOD" as bare numbers or empty, with the side that each says."""
    cells = cells.str.replace(ODD_SPACES, " ", regex=True)
    if (qualified := matching(cells, QUALIFIED)).any():
        if estimated := int((qualified & ~matching(cells, ".*U.*")).sum()):
            notes.append(
                Finding.note(f"The J after {counted(estimated, 'value')} of '{cells.name}' was passed over.", "value")
            )
        cells = cells.str.replace(r"^<? ?([\d.,]+) ?UJ?$", r"<\1", regex=True)
        cells = cells.str.replace(r"^([\d.,]+) ?J[+-]?$", r"\1", regex=True)
    cells = cells.str.replace(f"(?i){WORDS_THEN_LIMIT}", r"<\1", regex=True)
    lower = cells.str.lower()
    unlimited, too_high = matching(lower, NO_LIMIT_GIVEN), matching(lower, ABOVE_AN_UPPER_LIMIT)
    below, above = (matching(lower, rf"{sign}[\d.,].*") for sign in (LESS, MORE))
    bare = cells.mask(unlimited | too_high, "").str.replace(f"(?i)^(?:{LESS}|{MORE})", "", regex=True)
    return bare, np.select([unlimited | below, too_high | above], [BELOW, ABOVE], WITHIN)


def _listed_limits(reader: NumberReader, name: str, columns: Sequence[str]) -> Array:
    """Each row's limit from the first column that has one, or from the column that its cell names, as "<MDL" does."""
    limits, quiet = np.full(len(reader.frame), np.nan), replace(reader, notes=[])
    for column in columns:
        cells = reader.frame[column]
        if holds_numbers(cells):
            listed = cells.to_numpy(float, na_value=np.nan)
        else:
            cells = tidied(cells_of(cells).str.replace(f"^{LESS}", "", regex=True))
            listed = quiet.numbers(cells.where(matching(cells, r"[\d.,]+(?:[eE][+-]?\d+)?"), ""), "value")
        is_meant = np.isnan(limits)
        if len(columns) > 1:
            own = "|".join(map(re.escape, words(column)))
            is_meant |= matching(cells_of(reader.frame[name]).str.lower(), rf"(?:<|b|below) ?(?:{own})")
        limits = np.where(is_meant & (listed > 0), listed, limits)
    return limits

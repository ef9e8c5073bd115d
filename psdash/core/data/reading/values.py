"""The measured values: codes for missing ones, and those beyond a detection limit."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.notes import Note, warning
from psdash.core.data.reading.numbers import PLAIN, NumberReader, cells_of, holds_numbers, matching
from psdash.core.data.reading.qualifiers import with_limit_signs
from psdash.core.errors import counted, listing, rows_named

LOW_CODES = (-99, -99.9, -99.99, -999, -999.25, -999.9, -999.99, -9999, -9999.9, -9999.99, -32768, -99999, -999999)
HIGH_CODES = (999, 999.9, 9999, 9999.9, 99999, 999999)
LARGEST_REAL_NUMBER = 1e20  # beyond it lie only no-data codes, such as 1e31 and -3.4e38
BELOW, ABOVE = r"(?:<=?|≤)\s*", r"(?:>=?|≥)\s*"
NO_LIMIT_GIVEN = r"(?:<\s*|b\.?|below )(?:lo[dqr]|[mr]?dl|d\.l\.|ld|lq|bg|ng|rl|detection(?: limit)?)|not detected"
MAYBE_NOT_DETECTED = r"n[./]?d\.?"


class BelowLimit(NamedTuple):
    share: float
    words: str


BELOW_LIMIT_RULES = {
    "half": BelowLimit(0.5, "Half the limit"),
    "limit": BelowLimit(1, "The limit"),
    "zero": BelowLimit(0, "Zero"),
    "drop": BelowLimit(np.nan, "Missing"),
}


def missing_codes(missing: Any) -> list[str] | None:
    """
    >>> missing_codes("-1; lost"), missing_codes([-1, 0.5]), missing_codes("none"), missing_codes(None)
    (['-1', 'lost'], ['-1', '0.5'], [], None)
    """
    if missing is None:
        return None
    given = missing.replace(", ", ";").split(";") if isinstance(missing, str) else missing
    codes = [str(each).strip() for each in (given if isinstance(given, Iterable) else [given])]
    return [code for code in codes if code.lower() not in ("", "none")]


def read_values(reader: NumberReader, name: str, below_limit: str, missing: list[str] | None) -> Array:
    """The measured values as numbers, with NaN where they are missing. `missing` replaces the usual numeric codes."""
    values = _numbers(reader, name, below_limit, missing)
    negative, positive = values[values < 0], values[values > 0]
    are_few_and_alike = len(np.unique(negative)) <= min(3, len(negative) / 2) and len(negative) < len(positive)
    if len(negative) and are_few_and_alike and -negative.min() <= positive.min():
        text = f"The {len(negative)} negative values of '{name}' were taken as measured, but may mean below a limit."
        reader.notes.append(warning(f"{text} If so, write each as its limit, such as <{-negative[0]:g}.", "value"))
    return values


def _numbers(reader: NumberReader, name: str, below_limit: str, missing: list[str] | None) -> Array:
    column, notes, labels = with_limit_signs(reader.frame, name, reader.notes), reader.notes, reader.frame.index
    if holds_numbers(column):
        return without_codes(column.to_numpy(float, na_value=np.nan), name, notes, missing)
    cells = cells_of(column)
    lower = cells.str.lower()
    patterns = NO_LIMIT_GIVEN, rf"{BELOW}[\d.,].*", rf"{ABOVE}[\d.,].*"
    worded, found = ~matching(cells, PLAIN), np.zeros((len(patterns), len(cells)), bool)
    found[:, worded] = [matching(lower[worded], pattern) for pattern in patterns]
    unlimited, below, above = found
    cells = cells.mask(unlimited | lower.isin([code.lower() for code in missing or []]).to_numpy(bool), "")
    if below.any() or above.any():
        cells = cells.str.replace(f"^(?:{BELOW}|{ABOVE})", "", regex=True)
    values = without_codes(reader.numbers(cells, "value"), name, notes, missing)

    def described(which: Array) -> str:
        return f"{counted(int(which.sum()), 'value')} of '{name}' ({rows_named(labels[which])})"

    rule = BELOW_LIMIT_RULES[below_limit]
    if below.any():
        text = f"Below a detection limit, and taken as {rule.words.lower()}: {described(below)}."
        notes.append(Note(text, "below_limit"))
    if above.any():
        notes.append(Note(f"Above a limit, and taken as that limit: {described(above)}.", "below_limit"))
    if (bracketed := worded & (values < 0) & cells.str.startswith("(").to_numpy(bool)).any():
        notes.append(Note(f"In brackets, and taken as negative: {described(bracketed)}.", "value"))
    if unlimited.any():
        text = f"Below a limit that is not given, and so left out: {described(unlimited)}. That raises the mean."
        notes.append(warning(f"{text} Write each as its limit, such as <0.5.", "value"))
    unsure = np.isnan(values)
    unsure[unsure] = [
        bool(re.fullmatch(MAYBE_NOT_DETECTED, str(c).strip().lower())) for c in reader.frame[name][unsure]
    ]
    if unsure.any():
        text = f"Taken as not determined: {described(unsure)}."
        notes.append(Note(f"{text} If they mean not detected, write each as its limit, such as <0.5.", "value"))
    return np.where(below, rule.share * values, values)


def without_codes(values: Array, name: str, notes: list[str], missing: list[str] | None = None) -> Array:
    """Codes such as -999 become NaN, unless real values come near them."""
    is_code = np.abs(values) >= LARGEST_REAL_NUMBER
    if missing is None:
        low, high = np.isin(values, LOW_CODES), np.isin(values, HIGH_CODES)
        if len(rest := values[~(low | high | is_code | np.isnan(values))]):
            is_code |= (low & (values < 2 * rest.min())) | (high & (values > 10 * np.abs(rest).max()))
    else:
        is_code |= np.isin(values, _numbers_among(missing))
    if is_code.any():
        codes, cells = listing(f"{code:g}" for code in np.unique(values[is_code])), counted(int(is_code.sum()), "cell")
        notes.append(Note(f"In column '{name}', {codes} was taken as a code for missing ({cells}).", "missing"))
    return np.where(is_code, np.nan, values)


def _numbers_among(codes: list[str]) -> list[float]:
    numbers = []
    for code in codes:
        with suppress(ValueError):
            numbers.append(float(code.replace(",", ".")))
    return numbers

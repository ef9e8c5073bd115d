"""A laboratory's marks on its results, in a column of their own: signs, letters, words, or a yes and a no."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.labels import Labels
from psdash.core.data.reading.numbers import NO_LIMIT_GIVEN, cells_of, looks_numeric, sampled

BELOW, WITHIN, ABOVE = -1, 0, 1
SIGNS = {"<": BELOW, "<=": BELOW, "≤": BELOW, ">": ABOVE, ">=": ABOVE, "≥": ABOVE, "=": WITHIN}
# The US EPA's letters: U for not detected, J for estimated, and so on.
LETTERS = dict.fromkeys(("u", "uj", "nd", "n.d."), BELOW) | dict.fromkeys(("j", "j+", "j-", "b", "d", "e"), WITHIN)
HOLDS_A_U = r"(?:.*[ ,;/])?[a-z]?u[a-z]?[*+-]?(?:[ ,;/].*)?"
ABOVE_A_LIMIT = r".*(?:above|greater than|over) .*(?:limit|range)|greater than|gt"
YES = {"true", "t", "yes", "y", "1", "ja", "si", "sí", "oui"}
NO = {"false", "f", "no", "n", "0", "nein", "non"}
QUALIFIER_WORDS = {"qual", "qualifier", "qualifiers"}
# Under another name, letters could be any category.
MARK_WORDS = QUALIFIER_WORDS | {"q", "flag", "flags", "remark", "prefix", "column", "condition"}
DETECTED_WORDS = {"detect", "detects", "detected", "detection", "quantified"}
CENSORED_WORDS = set(
    "censored censor censoring cens cen nondetect nondetects nd bdl bql blod bloq below under less lt non not".split()
)
FLAG_WORDS = MARK_WORDS | DETECTED_WORDS | CENSORED_WORDS


def signs_of(frame: pd.DataFrame, marking: Sequence[str]) -> Array:
    """For each row, whether the columns `marking` put its value BELOW a limit, ABOVE one, or WITHIN them."""
    signs = np.full(len(frame), WITHIN)
    for name in marking:
        labels = Labels.of(frame[name])
        signs = np.where(signs == WITHIN, _meanings(labels)[labels.codes], signs)
    return signs


def _meanings(labels: Labels) -> Array:
    named = words(labels.name)
    # ProUCL's column D_zinc is 1 where zinc was detected.
    is_of_detects = DETECTED_WORDS & set(named) or re.match(r"[dD]_", labels.name)
    means_below = YES if CENSORED_WORDS & set(named) else NO if is_of_detects else set()

    def meaning(mark: str) -> int:
        has_a_u = QUALIFIER_WORDS & set(named) and re.fullmatch(HOLDS_A_U, mark)
        if mark in means_below or has_a_u or re.fullmatch(NO_LIMIT_GIVEN, mark) or mark in ("less than", "lt", "left"):
            return BELOW
        return ABOVE if re.fullmatch(ABOVE_A_LIMIT, mark) else (SIGNS | LETTERS).get(mark, WITHIN)

    return np.array([meaning(text.lower()) for text in labels.texts], int)


def holds_signs(column: pd.Series) -> bool:
    return not SIGNS.keys().isdisjoint(Labels.of(column).texts)


def holds_marks(column: pd.Series, values: pd.Series) -> bool:
    """Whether a column marks some results as beyond a limit. `values` are those that it might mark."""
    named = set(words(str(column.name)))
    is_named_so = bool(named & FLAG_WORDS or re.match(r"[dD]_", str(column.name)))
    if column.dtype.name == "geometry" or (not is_named_so and looks_numeric(column)) or len(set(sampled(column))) > 60:
        return False
    labels = Labels.of(column)
    marks, meanings = {text.lower() for text in labels.texts[labels.is_filled]}, _meanings(labels)
    if len(labels) > 200 or not meanings.any():
        return False
    if marks <= YES | NO:
        return True
    if any(re.match(r"[<>]? ?[-\d.,]*\d", mark) for mark in marks):  # a measurement, with <LOD among its numbers
        return False
    if marks & SIGNS.keys() - {"="} or named & (FLAG_WORDS - MARK_WORDS | QUALIFIER_WORDS):
        return True
    worded = {mark for mark in marks if re.fullmatch(f"{NO_LIMIT_GIVEN}|{ABOVE_A_LIMIT}", mark)}
    if is_named_so and (worded or marks <= LETTERS.keys()):
        return True
    # "Not detected" under any other name may be a result of its own, unless it stands where the value is missing.
    is_marked = meanings[labels.codes] == BELOW
    return bool(worded and is_marked.any() and cells_of(values[is_marked]).isin(["", "0"]).mean() > 0.5)

"""A laboratory's marks on its results, in a column of their own: signs, letters, words, or a yes and a no."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.labels import Labels, as_numbers, labels_of
from psdash.core.data.reading.numbers import NO_LIMIT_GIVEN, SAMPLE, looks_numeric, sampled
from psdash.core.data.reading.vocabulary import (
    CENSORED_WORDS,
    DETECTED_WORDS,
    LIMIT_WORDS,
    MARK_WORDS,
    NEGATING_WORDS,
    QUALIFIER_WORDS,
    own_words,
)

BELOW, WITHIN, ABOVE = -1, 0, 1
SIGNS = {"<": BELOW, "<=": BELOW, "≤": BELOW, ">": ABOVE, ">=": ABOVE, "≥": ABOVE, "=": WITHIN}
# The US EPA's letters: U for not detected, J for estimated, R for rejected, and so on.
LETTERS = dict.fromkeys(("u", "uj", "nd", "n.d."), BELOW) | dict.fromkeys(("j", "j+", "j-", "b", "d", "e"), WITHIN)
REJECTED = ("r", "rejected")
HOLDS_A_U = r"(?:.*[ ,;/])?[a-z]?u[a-z]?[*+-]?(?:[ ,;/].*)?"
BELOW_A_LIMIT = rf"{NO_LIMIT_GIVEN}|less than|lt|left"
ABOVE_A_LIMIT = r".*(?:above|greater than|over) .*(?:limit|range)|greater than|gt"
# The codes for a non-detect of ICES and of France's Sandre, by their columns' names.
OWN_CODES = {"qflag": {"d", "q"}, "code remarque": {"2", "7", "10"}}
YES = {"true", "t", "yes", "y", "1", "x", "ja", "si", "sí", "oui"}
NO = {"false", "f", "no", "n", "0", "nein", "non"}
MOST_MARKS = 60


def signs_of(frame: pd.DataFrame, marking: Sequence[str]) -> Array:
    """For each row, whether the columns `marking` put its value BELOW a limit, ABOVE one, or WITHIN them."""
    signs = np.full(len(frame), WITHIN)
    for name in marking:
        labels = Labels.of(frame[name])
        signs = np.where(signs == WITHIN, _meanings(labels)[labels.codes], signs)
    return signs


def rejected_rows(frame: pd.DataFrame, marking: Sequence[str]) -> Array:
    found = (labels_of(frame[name]).str.lower().isin(REJECTED) for name in marking if _names_qualifiers(name))
    return np.any([np.zeros(len(frame), bool), *found], axis=0)


def _names_qualifiers(name: str) -> bool:
    return bool(QUALIFIER_WORDS & set(words(name))) and not own_words(name) - {"measure"}


def _names_a_limit_itself(name: str) -> bool:
    """Whether a name is like "Detection limit", and not like "Above detection limit" or "Detection limit flag"."""
    named = set(words(name))
    says_more = named & (MARK_WORDS | CENSORED_WORDS | NEGATING_WORDS | {"above", "over"}) or name.startswith(
        ("<", ">")
    )
    return bool(named & LIMIT_WORDS) and not says_more


def _marks_for_below(name: str) -> set[str]:
    """The codes, or the side of a yes and a no, that a column's name gives to a non-detect."""
    named = words(name)
    if own := OWN_CODES.get(" ".join(named)):
        return own
    if (CENSORED_WORDS | NEGATING_WORDS) & set(named):
        return YES
    if DETECTED_WORDS & set(named) or re.match(r"[dD]_", name):  # ProUCL's D_zinc is 1 where zinc was detected
        return NO
    return YES if LIMIT_WORDS & set(named) and (name.startswith("<") or MARK_WORDS & set(named)) else set()


def _meanings(labels: Labels) -> Array:
    own, takes_letters = _marks_for_below(labels.name), bool(MARK_WORDS & set(words(labels.name)))
    ticks = {text.lower() for text in labels.texts[labels.is_filled]}
    if own is NO and ticks and ticks <= YES:  # detections are ticked, and the rest left empty
        own = {text.lower() for text in labels.texts[~labels.is_filled]}

    def meaning(mark: str) -> int:
        if mark in own or re.fullmatch(BELOW_A_LIMIT, mark) or (takes_letters and re.fullmatch(HOLDS_A_U, mark)):
            return BELOW
        return ABOVE if re.fullmatch(ABOVE_A_LIMIT, mark) else (SIGNS | LETTERS).get(mark, WITHIN)

    return np.array([meaning(text.lower()) for text in labels.texts], int)


def holds_signs(column: pd.Series) -> bool:
    return not SIGNS.keys().isdisjoint(Labels.of(column).texts)


def holds_marks(column: pd.Series, values: pd.Series) -> bool:
    """Whether a column marks some results as beyond a limit. `values` are those that it might mark."""
    name = str(column.name)
    if column.dtype.name == "geometry" or len(set(sampled(column))) > MOST_MARKS:
        return False
    if looks_numeric(column) and not _marks_for_below(name):  # such as a measurement, with <LOD among its numbers
        return False
    if _names_a_limit_itself(name) and looks_numeric(column.dropna()):  # its ones are limits, and not ticks
        return False
    labels = Labels.of(column)
    marks, meanings = {text.lower() for text in labels.texts[labels.is_filled]}, _meanings(labels)
    if len(labels) > 4 * MOST_MARKS or not (meanings.any() or (_names_qualifiers(name) and marks & set(REJECTED))):
        return False
    if labels.numbers is not None and not (marks <= YES | NO or " ".join(words(name)) in OWN_CODES):
        return False
    if marks & SIGNS.keys() - {"="}:
        return True
    named, is_about_the_value = set(words(name)), own_words(name) <= own_words(str(values.name))
    is_plain = bool(named & (QUALIFIER_WORDS | DETECTED_WORDS | CENSORED_WORDS)) or name[:2].lower() == "d_"
    are_known = all(mark in LETTERS or re.fullmatch(f"{BELOW_A_LIMIT}|{ABOVE_A_LIMIT}", mark) for mark in marks)
    if (is_plain and is_about_the_value) or (named & MARK_WORDS and (are_known or named & QUALIFIER_WORDS)):
        return True
    # "Odour detected" and "under canopy" have such marks too. The values show whether they are meant.
    return _look_like_limits(values, meanings[labels.codes] == BELOW)


def _look_like_limits(values: pd.Series, is_marked: Array) -> bool:
    """A non-detect's number is missing, or is one of a few limits that lie low among the other values."""
    step = 1 + len(values) // (10 * SAMPLE)
    numbers, is_marked = as_numbers(labels_of(values.iloc[::step])), is_marked[::step]
    marked, others = numbers[is_marked], numbers[~is_marked & (numbers > 0)]
    if not (len(marked) and len(others)):
        return False
    given = marked[marked > 0]
    if len(given) < len(marked) / 2:
        return len(others) > 0.8 * (~is_marked).sum() or len(given) == 0
    are_repeated = len(np.unique(given)) <= len(given) / 2 and len(np.unique(others)) > len(np.unique(given))
    return bool(are_repeated and np.median(given) <= np.quantile(others, 0.25))

"""A laboratory's marks on its results, in a column of their own: signs, letters, words, or a yes and a no."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.labels import Labels, as_numbers, labels_of
from psdash.core.data.reading.numbers import SAMPLE, looks_numeric, sampled
from psdash.core.data.reading.results.codes import ABOVE, BELOW, SIGNS, WITHIN, is_rejection, meaning_of
from psdash.core.data.reading.vocabulary import (
    CENSORED_WORDS,
    DETECTED_WORDS,
    LIMIT_WORDS,
    MARK_WORDS,
    NEGATING_WORDS,
    QUALIFIER_WORDS,
    own_words,
)

# Codes that have a meaning only under one name: those of ICES, of France's Sandre, and the E of WQX.
OWN_CODES = {
    "qflag": {"d": BELOW, "q": BELOW},
    "code remarque": {"2": BELOW, "7": BELOW, "10": BELOW, "3": ABOVE},
    "measure qualifier code": {"e": ABOVE},
}
YES = {"true", "t", "yes", "y", "1", "x", "ja", "si", "sí", "oui"}
NO = {"false", "f", "no", "n", "0", "nein", "non"}
A_CODE = r"[A-Za-z][A-Za-z0-9*+-]{0,3}(?:[ ,;/]+[A-Z0-9*+-]{1,5})*|[A-Z][A-Z0-9]{4}"
MOST_MARKS = 60


def signs_of(frame: pd.DataFrame, marking: Sequence[str]) -> Array:
    """For each row, whether the columns `marking` put its value BELOW a limit, ABOVE one, or WITHIN them."""
    signs = np.full(len(frame), WITHIN)
    for name in marking:
        labels = Labels.of(frame[name])
        signs = np.where(signs == WITHIN, _meanings(labels)[labels.codes], signs)
    return signs


def rejected_rows(frame: pd.DataFrame, marking: Sequence[str]) -> Array:
    columns = (Labels.of(frame[name]) for name in marking if _names_qualifiers(name))
    found = (np.array([*map(is_rejection, labels.texts)], bool)[labels.codes] for labels in columns)
    return np.any([np.zeros(len(frame), bool), *found], axis=0)


def unknown_codes(frame: pd.DataFrame, marking: Sequence[str]) -> Array:
    """Each row's code, if no list has it, or else an empty text."""
    found = np.full(len(frame), "", object)
    for labels in (Labels.of(frame[name]) for name in marking):
        found = np.where(_are_unknown(labels)[labels.codes], labels.texts[labels.codes], found)
    return found


def _are_unknown(labels: Labels) -> Array:
    """Words and sentences are remarks, and no codes."""
    own = {*YES, *NO, *_own_codes(labels.name)}
    are_codes = [_takes_codes(labels.name) and re.fullmatch(A_CODE, text) for text in labels.texts]
    unknown = [meaning_of(text, True) is None and text.lower() not in own for text in labels.texts]
    return np.array(are_codes, bool) & unknown


def _takes_codes(name: str) -> bool:
    return bool(MARK_WORDS & set(words(name)))


def _own_codes(name: str) -> dict[str, int]:
    return OWN_CODES.get(" ".join(words(name)), {})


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
    """The side of a yes and a no that a column's name gives to a non-detect."""
    named = words(name)
    if (CENSORED_WORDS | NEGATING_WORDS) & set(named):
        return YES
    if DETECTED_WORDS & set(named) or re.match(r"[dD]_", name):  # ProUCL's D_zinc is 1 where zinc was detected
        return NO
    return YES if LIMIT_WORDS & set(named) and (name.startswith("<") or MARK_WORDS & set(named)) else set()


def _meanings(labels: Labels) -> Array:
    own = _marks_for_below(labels.name)
    ticks = {text.lower() for text in labels.texts[labels.is_filled]}
    if own is NO and ticks and ticks <= YES:  # detections are ticked, and the rest left empty
        own = {text.lower() for text in labels.texts[~labels.is_filled]}

    own_codes, takes_codes = dict.fromkeys(own, BELOW) | _own_codes(labels.name), _takes_codes(labels.name)
    return np.array([own_codes.get(text.lower()) or meaning_of(text, takes_codes) or WITHIN for text in labels.texts])


def holds_signs(column: pd.Series) -> bool:
    return not SIGNS.keys().isdisjoint(Labels.of(column).texts)


def holds_marks(column: pd.Series, values: pd.Series) -> bool:
    """Whether a column marks some results as beyond a limit. `values` are those that it might mark."""
    name = str(column.name)
    if column.dtype.name == "geometry" or len(set(sampled(column))) > MOST_MARKS:
        return False
    if looks_numeric(column) and not (_marks_for_below(name) or _own_codes(name)):
        return False  # such as a measurement, with <LOD among its numbers
    if _names_a_limit_itself(name) and looks_numeric(column.dropna()):  # its ones are limits, and not ticks
        return False
    labels = Labels.of(column)
    marks, meanings = {text.lower() for text in labels.texts[labels.is_filled]}, _meanings(labels)
    matters = _names_qualifiers(name) and (any(map(is_rejection, marks)) or _are_unknown(labels).any())
    if len(labels) > 4 * MOST_MARKS or not (meanings.any() or matters):
        return False
    if labels.numbers is not None and not (marks <= YES | NO or _own_codes(name)):
        return False
    if marks & SIGNS.keys() - {"="}:
        return True
    named, is_about_the_value = set(words(name)), own_words(name) <= own_words(str(values.name))
    is_plain = bool(named & (QUALIFIER_WORDS | DETECTED_WORDS | CENSORED_WORDS)) or name[:2].lower() == "d_"
    are_known = all(meaning_of(mark, True) is not None for mark in marks)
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

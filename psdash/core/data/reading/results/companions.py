"""The columns that go with a column of results: its units, its marks of non-detects, and its limits."""

import re
from typing import NamedTuple

import pandas as pd

from psdash.core.data.measures import is_plainly_a_unit, parse_unit, split_name
from psdash.core.data.notes import warning
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.columns import (
    RESULT_WORDS,
    UNIT_WORDS,
    attribute_names,
    is_a_code,
    is_setting,
    measurement_names,
    names_a_result,
)
from psdash.core.data.reading.labels import Labels
from psdash.core.data.reading.long_tables.kinds import names_a_measurement
from psdash.core.data.reading.numbers import SAMPLE, holds_numbers, looks_numeric
from psdash.core.data.reading.results.qualifiers import FLAG_WORDS, holds_marks, holds_signs

LIMIT_WORDS = set(
    "limit limits lod loq lor lld llod lloq mdl mrl mql pql eql sql crql rdl dl ql rl nachweisgrenze bestimmungsgrenze "
    "bg nwg limite ld lq".split()
)
# Limits that are set by law, or at the top of the scale.
OTHER_LIMITS = set("action regulatory legal standard guideline screening permit upper confidence type".split())
# They say nothing of whose a column is.
COMMON_WORDS = UNIT_WORDS | RESULT_WORDS | FLAG_WORDS | set("of de code cd label name text notation column".split())


class Companions(NamedTuple):
    """Names of columns. `limits` has the usual one first; `limit_units` is for those, if they have their own."""

    units: str | None = None
    marks: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()
    limit_units: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [name for name in (self.units, *self.marks, *self.limits, self.limit_units) if name]


def find_companions(frame: pd.DataFrame, value: str) -> Companions:
    names = [name for name in attribute_names(frame) if name != value]
    marking = [name for name in names if holds_marks(frame[name], frame[value])]
    of_units = [name for name in names if name not in marking and _holds_units(frame[name])]
    of_limits = [name for name in names if name not in (*marking, *of_units) and _holds_limits(frame[name])]
    if not (marking or of_units or of_limits):
        return Companions()
    owners = _Owners(frame, value, [*marking, *of_units, *of_limits])
    limit_units = [name for name in of_units if LIMIT_WORDS & set(words(name))]
    units = owners.units([name for name in of_units if name not in limit_units])
    notes: list[str] = []
    marks, limits = owners.marks(marking, notes), owners.limits(of_limits)
    return Companions(units, tuple(marks), tuple(limits), limit_units[0] if limit_units else None, tuple(notes))


def _holds_units(column: pd.Series) -> bool:
    if holds_numbers(column) or looks_numeric(column):
        return False
    named = words(str(column.name))
    labels = Labels.of(column if UNIT_WORDS & set(named) else column.iloc[:: 1 + len(column) // SAMPLE])
    texts = labels.texts[labels.is_filled][:200]
    known = sum(parse_unit(text).is_known for text in texts)
    if not UNIT_WORDS & set(named):
        return known >= 0.6 * len(texts) and any(map(is_plainly_a_unit, texts))
    # "Unit" alone, or "map unit", may be a rock's or a soil's.
    is_named_so = bool(set(named) & (RESULT_WORDS | UNIT_WORDS - {"unit"}))
    return len(texts) > 0 and (is_named_so or known >= len(texts) / 2 or any(map(is_plainly_a_unit, texts)))


def _holds_limits(column: pd.Series) -> bool:
    named = set(words(str(column.name)))
    if not named & LIMIT_WORDS or named & OTHER_LIMITS or not looks_numeric(column.dropna()):
        return False
    # In a drill hole's table, RL is the collar's height.
    return named != {"rl"} or column.nunique() <= len(column) / 3


def _is_only_a_code(column: pd.Series) -> bool:
    """A measurement near its limit may have as few values as a code, but its name gives it away."""
    return is_a_code(column) and not names_a_measurement(str(column.name))


class _Owners:
    """Tells the value's own columns from those of the table's other measurements."""

    def __init__(self, frame: pd.DataFrame, value: str, companions: list[str]) -> None:
        self.frame, self.value = frame, value
        self.rivals = [name for name in measurement_names(frame) if name not in (value, *companions)]
        self.rivals = [name for name in self.rivals if is_setting(name) or not _is_only_a_code(frame[name])]
        results = [name for name in self.rivals if not is_setting(name)]
        has_generic_rival = any(map(names_a_result, results))
        # A long table has one column of results. In a wide one, a companion may be any measurement's.
        self.is_the_result = not is_setting(value) and (
            not results or (names_a_result(value) and not has_generic_rival)
        )
        self.is_a_result = self.is_the_result or names_a_result(value) or not (has_generic_rival or is_setting(value))

    def _named_after(self, name: str, owner: str) -> bool:
        stem = split_name(owner)[0]
        own = _tokens(stem) - COMMON_WORDS
        return own <= _tokens(name) if own else bool(words(stem)) and words(stem)[0] in words(name)

    def _split(self, names: list[str]) -> tuple[list[str], list[str]]:
        """Those named after the value, and those named after no measurement."""
        of_rivals = [
            name
            for name in names
            if any(self._named_after(name, rival) for rival in self.rivals if not names_a_result(rival))
        ]
        own = [name for name in names if self._named_after(name, self.value)]
        # "Result depth unit" is the depth's, but "Zn total flag" is not that of "Zn".
        own = [name for name in own if name not in of_rivals] or ([] if names_a_result(self.value) else own)
        return own, [name for name in names if name not in of_rivals and name not in own]

    def units(self, names: list[str]) -> str | None:
        own, free = self._split(names)
        if own:
            return min(own, key=lambda name: len(_tokens(name) - COMMON_WORDS))
        free = [name for name in free if not any(map(is_setting, words(name)))]
        if len(free) == 1:
            return free[0] if self.is_a_result and (self.is_the_result or not split_name(self.value)[1]) else None
        order = [name for name in self.frame if name in (self.value, *self.rivals, *free)]
        following = [name for name in order[order.index(self.value) + 1 :][:1] if name in free]
        return next(iter(following or (free if self.is_the_result else [])), None)

    def limits(self, names: list[str]) -> list[str]:
        """A laboratory reports a non-detect at its reporting limit, where it gives several."""
        own, free = self._split(names)
        found = own + (free if self.is_the_result else [])
        return sorted(found, key=lambda name: not {"reporting", "rl", "mrl", "lor", "eql"} & set(words(name)))

    def marks(self, names: list[str], notes: list[str]) -> list[str]:
        """Those named after the value, or else its neighbour on the side where this table puts its marks."""
        own, free = self._split(names)
        if self.is_the_result or own or not free:
            return own + (free if self.is_the_result else [])
        order = [name for name in self.frame if name in (self.value, *self.rivals, *free)]
        position = order.index(self.value)
        before = [name for name in order[:position][-1:] if name in free]
        after = [name for name in order[position + 1 :][:1] if name in free]
        if order[0] in free:
            return before
        if order[-1] in free or not any(holds_signs(self.frame[name]) for name in free):
            if not after and len(free) == 1 and order[-1] in free:
                text = f"Column '{free[0]}' marks values beyond a limit, and was not taken to mean '{self.value}'."
                notes.append(warning(f"{text} If it does, rename it '{self.value} flag'.", "below_limit"))
            return after
        for name in (before or after)[:1]:
            text = f"Column '{name}' marks values beyond a limit, but stands between two measurements and was not used."
            notes.append(
                warning(f"{text} If it belongs to '{self.value}', rename it '{self.value} flag'.", "below_limit")
            )
        return []


def _tokens(name: str) -> set[str]:
    """A name's words with their digits, so that PM10 is not PM25."""
    return set(words(name)) | set(re.findall(r"(?<=[^\W\d_])\d+", name))

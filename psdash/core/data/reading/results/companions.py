"""The columns that go with a column of results: its units, its marks of non-detects, and its limits.

Each is known by its cells and by its name. What is left of the name without the usual words says whose it is:
nothing for "Lab Qualifier", which is the result's; "zinc" for "zinc_flag"; and "speed" for "speed_limit".
"""

import re
from typing import NamedTuple

import pandas as pd

from psdash.core.data.cautions import caution
from psdash.core.data.measures import is_plainly_a_unit, parse_unit, split_name
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.columns import attribute_names, is_a_code, is_setting, measurement_names
from psdash.core.data.reading.labels import Labels
from psdash.core.data.reading.numbers import SAMPLE, looks_numeric
from psdash.core.data.reading.results.qualifiers import holds_marks, holds_signs
from psdash.core.data.reading.vocabulary import (
    LIMIT_WORDS,
    RESULT_WORDS,
    UNIT_WORDS,
    names_a_measurement,
    names_a_result,
    own_words,
)
from psdash.core.findings import Finding


class Companions(NamedTuple):
    """Names of columns. `limits` has the usual one first; `limit_units` is for those, if they have their own."""

    units: str | None = None
    marks: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()
    limit_units: str | None = None
    notes: tuple[Finding, ...] = ()

    @property
    def names(self) -> list[str]:
        return [name for name in (self.units, *self.marks, *self.limits, self.limit_units) if name]


def find_companions(frame: pd.DataFrame, value: str) -> Companions:
    names = [name for name in attribute_names(frame) if name != value]
    marking = [name for name in names if holds_marks(frame[name], frame[value])]
    of_units = [name for name in names if name not in marking and holds_units(frame[name])]
    of_limits = [name for name in names if name not in (*marking, *of_units) and _holds_limits(frame[name], value)]
    if not (marking or of_units or of_limits):
        return Companions()
    owners = _Owners(frame, value, [*marking, *of_units, *of_limits])
    limit_units = [name for name in of_units if LIMIT_WORDS & set(words(name))]
    units = owners.units([name for name in of_units if name not in limit_units])
    marks, limits = tuple(owners.marks(marking)), tuple(owners.limits(of_limits))
    return Companions(units, marks, limits, next(iter(limit_units), None), tuple(owners.notes))


def holds_units(column: pd.Series) -> bool:
    if looks_numeric(column):
        return False
    named = set(words(str(column.name)))
    labels = Labels.of(column if UNIT_WORDS & named else column.iloc[:: 1 + len(column) // SAMPLE])
    texts = labels.texts[labels.is_filled][:200]
    known = [text for text in texts if parse_unit(text).is_known]
    if not UNIT_WORDS & named:
        # Metres and feet under another name are as likely those of a depth or an accuracy.
        is_plain = any(is_plainly_a_unit(text) and parse_unit(text).dimension != "length" for text in known)
        return is_plain and len(known) >= 0.6 * len(texts)
    # A unit may also be a rock's or a soil's, with a name or a letter.
    is_named_so = bool(named & (RESULT_WORDS | {"uom"})) or (named == {"units"} and len(texts) == 1)
    are_units = len(known) >= len(texts) / 2 and any(len(text) > 1 or text in "m%" for text in known)
    return len(texts) > 0 and (is_named_so or are_units or any(map(is_plainly_a_unit, known)))


def _holds_limits(column: pd.Series, value: str) -> bool:
    named = set(words(name := str(column.name)))
    if not named & LIMIT_WORDS or not own_words(name) <= own_words(value) or not looks_numeric(column.dropna()):
        return False
    # RL may be a drill hole's height, and BG a background. Those differ from row to row.
    return not named <= {"rl", "bg"} or column.nunique() <= len(column) / 3


class _Owners:
    """Tells the value's own columns from those of the table's other measurements. `notes` say where that is unclear."""

    def __init__(self, frame: pd.DataFrame, value: str, companions: list[str]) -> None:
        self.frame, self.value, self.notes = frame, value, list[Finding]()
        others = [name for name in measurement_names(frame) if name not in (value, *companions)]
        # A measurement near its limit may have as few values as a code, but its name gives it away.
        self.rivals = [
            name for name in others if is_setting(name) or names_a_measurement(name) or not is_a_code(frame[name])
        ]
        # A long table has one column of results. In a wide one, a companion may be any measurement's.
        self.is_the_result = names_a_result(value) or (not is_setting(value) and all(map(is_setting, self.rivals)))

    def _split(self, names: list[str]) -> tuple[list[str], list[str]]:
        """The columns named after the value, and those named after no measurement."""
        own, free = [], []
        for name in names:
            owners = [
                each for each in (self.value, *self.rivals) if own_words(each) and own_words(each) <= own_words(name)
            ]
            # The longest name that fits: Pb_diss_flag is that of Pb_diss, and not of Pb.
            if (owner := max(owners, key=lambda each: len(own_words(each)), default=None)) == self.value:
                own.append(name)
            elif owner is None and not any(map(is_setting, own_words(name))):
                free.append(name)
        return sorted(own, key=lambda name: len(own_words(name))), free

    def _neighbours(self, names: list[str]) -> tuple[list[str], list[str], list[str]]:
        """The measurements and these columns in the table's order; and any just before and after the value."""
        order = [name for name in self.frame if name in (self.value, *self.rivals, *names)]
        position = order.index(self.value)
        before, after = order[:position][-1:], order[position + 1 :][:1]
        return order, [name for name in before if name in names], [name for name in after if name in names]

    def units(self, names: list[str]) -> str | None:
        own, free = self._split(names)
        if own or not free:
            return next(iter(own), None)
        if self.is_the_result:
            return min(free, key=lambda name: (len(own_words(name)), not re.match("(?i)result", name)))
        if after := self._neighbours(free)[2]:
            return after[0]
        if len(free) == 1 and not (split_name(self.value)[1] or is_setting(self.value)):
            labels = Labels.of(self.frame[free[0]])
            if labels.is_filled.sum() > 1:
                text = f"Column '{free[0]}' has several units, and was not taken to be that of '{self.value}'."
                self.notes.append(caution("units", text, f"If it is, rename it '{self.value} unit'.", "units"))
        return None

    def limits(self, names: list[str]) -> list[str]:
        """A laboratory reports a non-detect at its reporting limit, where it gives several."""
        own, free = self._split(names)
        found = own + (free if self.is_the_result else [])
        return sorted(found, key=lambda name: not {"reporting", "rl", "mrl", "lor", "eql"} & set(words(name)))

    def marks(self, names: list[str]) -> list[str]:
        """The marks named after the value, or else its neighbour on the side where this table puts its marks."""
        own, free = self._split(names)
        if self.is_the_result or own or not free:
            return own + (free if self.is_the_result else [])
        order, before, after = self._neighbours(free)
        if order[0] in free:
            return before
        if order[-1] in free or not any(holds_signs(self.frame[name]) for name in free):
            if not after and len(free) == 1 and order[-1] in free:
                self._doubt(free[0], f"and was not taken to mean '{self.value}'")
            return after
        for name in (before or after)[:1]:
            self._doubt(name, "but stands between two measurements and was not used")
        return []

    def _doubt(self, name: str, why: str) -> None:
        text = f"Column '{name}' marks values beyond a limit, {why}."
        self.notes.append(
            caution("marks", text, f"If it belongs to '{self.value}', rename it '{self.value} flag'.", "below_limit")
        )

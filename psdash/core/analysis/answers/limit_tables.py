"""A table of limits by analyte, and where each analyte is in a table of measurements."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from psdash.core.data.files import File, load_file
from psdash.core.data.measures import parse_unit, split_name
from psdash.core.data.reading.columns import attribute_names
from psdash.core.data.reading.doubts import question
from psdash.core.data.reading.formats import read_layer
from psdash.core.data.reading.labels import labels_of
from psdash.core.data.reading.numbers import NUMBER_LIKE, NumberReader, looks_numeric, typed_number
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.results.companions import holds_units
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, quoted, require_known
from psdash.core.findings import Finding, Remedy, Severity
from psdash.core.units import number_text

MOST_LIMITS = 100
# Units start with a letter or a sign, so that "1 000" and "200-500" are refused and not cut short.
LINE = re.compile(
    r"(?P<analyte>.+?)\s*(?P<sign>[<>]=?|[:=≤≥\t])\s*(?P<limit>[-−+]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s*"
    r"(?P<units>(?:(?!to\b)[^\W\d_]|[%‰°])[^:=<>]*|)"
)
ANALYTE_NAME = re.compile(r"analyt|param|substance|chemical|determinand|element|compound|pollutant|name", re.IGNORECASE)
UNITS_NAME = re.compile(r"unit|uom|einheit|unidad", re.IGNORECASE)
MINIMUM_NAME = re.compile(r"^min(imum)?\b|lower|at least", re.IGNORECASE)
LIMIT_NAME = re.compile(r"limit|thresh|standard|guide|criteri|level|value|max|min|grenz", re.IGNORECASE)


class Limit(NamedTuple):
    """`below` says that the concern is ground under the limit, as for a nutrient."""

    analyte: str
    value: float
    units: str | None = None
    below: bool = False

    def __str__(self) -> str:
        return f"{self.analyte}{' <' if self.below else ':'} {self.value:.10g} {self.units or ''}".strip()

    def for_survey(self, survey: Survey) -> float:
        """The limit in the survey's units."""
        if not self.units:
            return self.value
        if not survey.units:
            span = " to ".join(number_text(each) for each in survey.table["value"].agg(["min", "max"]))
            seen = f"The limit is {self.value:g} {self.units}, but {survey.quantity} has no units. It runs from {span}."
            way_out = "Give its units, whatever they are, or give the limit in them and without any."
            remedy = Remedy(f"The values are in {self.units}", "units", self.units)
            raise question(Finding("no-units", Severity.DOUBT, seen, way_out, option="units", remedies=(remedy,)))
        own, theirs = parse_unit(self.units), parse_unit(survey.units)
        if not own.converts_to(theirs):
            raise InputError(
                f"The limit for {self.analyte} is in {self.units} and its values are in {survey.units}, which do not "
                "convert. Give the limit in the values' units."
            )
        return float(f"{own.convert(np.array(self.value), theirs):.12g}")


def read_limits(given: Any) -> list[Limit]:
    """Limits from a dict such as {"zinc": 500, "lead": "0.2 g/kg"}, or from a table or its file."""
    if isinstance(given, Mapping | pd.Series):
        return _checked([_entry(str(name), each) for name, each in given.items()])
    if isinstance(given, list) and all(isinstance(each, Limit) for each in given):
        return _checked(given)
    return _checked(_of_a_table(given if isinstance(given, pd.DataFrame) else _table_in(load_file(given, "limits"))))


def typed_limits(text: str) -> list[Limit]:
    """Limits that were typed, one to a line.

    >>> [str(each) for each in typed_limits("zinc: 500 mg/kg\\n1,2-dichloroethane = 0,5\\npH < 5.5")]
    ['zinc: 500 mg/kg', '1,2-dichloroethane: 0.5', 'pH < 5.5']
    """
    return _checked([_line(line.strip()) for line in text.splitlines() if line.strip()])


def _entry(analyte: str, given: Any) -> Limit:
    if isinstance(given, Real) and not isinstance(given, bool):
        return Limit(analyte, float(given))
    return _line(
        f"{analyte} {given}" if str(given).lstrip().startswith(("<", ">", "≤", "≥")) else f"{analyte}: {given}"
    )


def _line(line: str) -> Limit:
    if not (found := LINE.fullmatch(line)):
        raise InputError(f"The limit '{line}' cannot be read. Write it like 'zinc: 500 mg/kg', or 'pH < 5.5'.")
    try:
        value = typed_number(found["limit"])
    except ValueError as error:
        raise InputError(f"The limit in '{line}' cannot be read: {error}.") from error
    return Limit(found["analyte"], value, found["units"].strip() or None, found["sign"][0] in "<≤")


def _table_in(file: File) -> pd.DataFrame:
    frame = read_layer(file, ReadState("limits")).frame
    if any(re.fullmatch(NUMBER_LIKE, name) for name in frame.columns):
        raise InputError(f"The first row of '{file.name}' must name its columns. Add one, such as: analyte, limit.")
    return frame


def _of_a_table(frame: pd.DataFrame) -> list[Limit]:
    frame = frame.rename(columns=str)
    names = attribute_names(frame)
    units = next((name for name in names if UNITS_NAME.search(name) or holds_units(frame[name])), None)
    named = [name for name in names if name != units and LIMIT_NAME.search(name) and not ANALYTE_NAME.search(name)]
    likely = named or [name for name in names if name != units and looks_numeric(frame[name])]
    texts = [name for name in names if name != units and name not in likely and not looks_numeric(frame[name])]
    if not texts or len(likely) != 1:
        raise InputError(
            f"A table of limits needs a column of analytes and one of limits, and may have one of units. This one has "
            f"{quoted(names)}. Keep one column of numbers, and call it 'limit'."
        )
    analytes = labels_of(frame[next(filter(ANALYTE_NAME.search, texts), texts[0])])
    cells, is_a_minimum = labels_of(frame[likely[0]]), bool(MINIMUM_NAME.search(likely[0]))
    values = NumberReader(frame).numbers(cells.str.lstrip("<>≤≥= ").rename(likely[0]), "limits")
    own_units = labels_of(frame[units]) if units else [str(split_name(likely[0])[1] or "")] * len(frame)
    rows = zip(analytes, values, own_units, cells.str.startswith(("<", "≤")) | is_a_minimum, strict=True)
    return [Limit(name, float(value), unit or None, bool(below)) for name, value, unit, below in rows if name]


def _checked(limits: list[Limit]) -> list[Limit]:
    if not 0 < len(limits) <= MOST_LIMITS:
        raise InputError(f"There are {len(limits):,} limits. Give from 1 to {MOST_LIMITS}, such as 'zinc: 500'.")
    if missing := [each.analyte for each in limits if not math.isfinite(each.value)]:
        raise InputError(f"There is no number in the limit for {quoted(missing)}. Give one, or leave it out.")
    names = pd.Index([each.analyte.casefold() for each in limits])
    if names.has_duplicates:
        raise InputError(f"There are two limits for {quoted(names[names.duplicated()].unique())}. Keep one.")
    return limits


def choice_of(analyte: str, frame: pd.DataFrame) -> tuple[str, str | None]:
    """The column that holds an analyte; or in a long table, the column that names it, with its label there."""
    names, wanted = attribute_names(frame), analyte.casefold()
    for spelled in (str, str.casefold, lambda name: split_name(name)[0].casefold()):
        if columns := [name for name in names if spelled(name) in (analyte, wanted)]:
            if len(columns) > 1:
                raise InputError(f"'{analyte}' could be any of the columns {quoted(columns)}. Give its whole name.")
            return columns[0], None
    known = list(names)
    for name in (name for name in names if not looks_numeric(frame[name])):
        labels = labels_of(frame[name]).unique()
        if label := next((label for label in labels if label.casefold() == wanted), None):
            return name, label
        known += list(labels) if len(labels) <= MOST_LIMITS else []
    require_known("column or analyte", analyte, known)
    raise AssertionError("a known name would have been found")

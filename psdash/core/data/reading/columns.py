"""Which columns hold the coordinates and the value."""

import re
from collections.abc import Sequence
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd

from psdash.core.data.measures import split_name
from psdash.core.data.notes import Note, warning
from psdash.core.data.reading.axis_names import axis_rank, find_axes, hints_at_an_axis, paired_axes, words
from psdash.core.data.reading.numbers import SAMPLE, holds_numbers, looks_numeric, sampled
from psdash.core.errors import InputError, quoted, require_known

LABEL_WORDS = set(
    "id fid objectid index row record site station sample unnamed column no nr n num number code name point hole well "
    "estacion muestra punto probe messstelle zone utm epsg srid year date survey month day time ano annee jahr "
    "lab laboratory batch nummer probennummer probennr bhid holeid dhid sampleid siteid stationid".split()
)
# They are sometimes what is mapped, but seldom where something else was measured.
SETTING_WORDS = set(
    "z zloc zlocation zcoord elev elevation alt altitude altitud height hohe hoehe cota depth tiefe profundidad from "
    "to rl accuracy detection reporting mdl lod loq dl uncertainty dilution pql eql mrl lor bg limit".split()
)
# Anywhere in a name, these make it a setting.
SURE_SETTINGS = {"depth", "limit", "dilution", "uncertainty"}
CODE_WORDS = set("code poc fips type class flag qc qa status method cas notation category".split())
RESULT_WORDS = set(
    "value values result results measure measurement measured numeric concentration conc report reported reading va "
    "arithmetic mean valor resultado messwert wert ergebnis valeur resultat waarde valore".split()
)
UNIT_WORDS = set("unit units uom einheit unidad unidades unite unidade eenheid unita".split())
MOST_CODES = 9
PARTS_OF_ANGLES = {"min", "minutes", "sec", "seconds", "s"}


def attribute_names(frame: pd.DataFrame) -> list[str]:
    geometry = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    return [name for name in frame.columns if name != geometry]


def _is_unnamed(frame: pd.DataFrame) -> bool:
    return all(re.fullmatch(r"column \d+", name) for name in attribute_names(frame))


def require_column(frame: pd.DataFrame, name: object, option: str, first: Sequence[str] = ()) -> None:
    """Refuses an unknown name, with a list of columns that starts with those that are likely to be meant."""
    if name not in (names := attribute_names(frame)):
        require_known("column", name, list(dict.fromkeys([*first, *names])), option)


def _likely_axes(frame: pd.DataFrame) -> list[str]:
    """All columns, with numbers before text, and those that could be coordinates first."""

    def doubt(name: str) -> tuple[bool, ...]:
        is_numeric = looks_numeric(frame[name].head(SAMPLE))
        return not is_numeric, not hints_at_an_axis(name), is_numeric and is_a_code(frame[name]), is_label(name)

    return sorted(attribute_names(frame), key=doubt)


def choose_axes(
    frame: pd.DataFrame, x: str | None, y: str | None, notes: list[str], ask_about_degrees: bool = True
) -> tuple[str, str]:
    names = attribute_names(frame)
    found = _axes_by_position(frame, ask_about_degrees) if _is_unnamed(frame) else find_axes(names)
    chosen = []
    for axis, given, guess, usual in zip(
        "xy", (x, y), found, ("easting or longitude", "northing or latitude"), strict=True
    ):
        name = guess if given is None else str(given)
        if name is None:
            raise InputError(
                f"No column is named like {axis}, {usual}. Choose the x and y columns from "
                f"{quoted(_likely_axes(frame))}. If those are not the names, choose the row that has them.",
                "x",
            )
        if name not in names:
            require_column(frame, name, "x", _likely_axes(frame))
        chosen.append(name)
    if chosen[0] == chosen[1]:
        raise InputError(f"Column '{chosen[0]}' is both x and y. Choose two different columns.", "x")
    if x is None or y is None:
        notes.append(Note(f"Columns '{chosen[0]}' and '{chosen[1]}' were taken as x and y.", "x"))
    return chosen[0], chosen[1]


def _axes_by_position(frame: pd.DataFrame, ask_about_degrees: bool) -> tuple[str | None, str | None]:
    """Takes x and y from the columns' order, in a table of just those and a value.

    Degrees come in either order, so those are not guessed.
    """
    numeric = [name for name in attribute_names(frame) if looks_numeric(frame[name]) and not _counts_rows(frame[name])]
    if len(numeric) not in (2, 3):
        return None, None
    small = all((_sample(frame[name]).abs().fillna(0) <= 180).all() for name in numeric[:2])
    return (None, None) if small and ask_about_degrees else (numeric[0], numeric[1])


def measurement_names(frame: pd.DataFrame) -> list[str]:
    names = attribute_names(frame)
    paired = {name for pair in paired_axes(names) for name in pair}
    numeric = [name for name in names if not (name in paired or _is_coordinate(name)) and looks_numeric(frame[name])]
    numeric = [name for name in numeric if not _holds_dates_or_times(frame[name])]
    return numeric if _is_unnamed(frame) else [name for name in numeric if not is_label(name)]


def _holds_dates_or_times(column: pd.Series) -> bool:
    """25.03.2021 looks like a number with marks of thousands, and 10:30 like an angle."""
    if holds_numbers(column):
        return False
    cells = sampled(column, 20)
    return sum(bool(re.fullmatch(r"\d\d?\.\d\d?\.\d{2,4}|\d\d?:\d\d(:\d\d)?", cell)) for cell in cells) > len(cells) / 2


def choose_value(
    frame: pd.DataFrame, value: str | None, axes: Sequence[str], taken: Sequence[str], notes: list[str]
) -> str:
    """The column that was asked for, or else the likeliest. Those `taken` have another use, and are not guessed."""
    names = attribute_names(frame)
    if value is not None:
        if (value := str(value)) not in names:
            require_column(frame, value, "value", _likely_values(frame, axes))
        if value in axes or (_is_coordinate(value) and len(value) > 1):
            text = f"Column '{value}' is a coordinate, yet it was chosen as the value."
            notes.append(warning(f"{text} Choose the column that holds the measurements.", "value"))
        return value
    if not (candidates := _likely_values(frame, [*axes, *taken])):
        numbers_first = sorted(names, key=lambda name: (name in axes, not looks_numeric(frame[name])))
        raise InputError(
            f"No column looks like a measurement. The columns are {quoted(numbers_first)}. Choose the value column, or "
            "add one that holds numbers.",
            "value",
        )
    chosen, *others = candidates
    alternatives = f" It could also be {quoted(others, most=5)}." if others else ""
    notes.append(Note(f"Column '{chosen}' was taken as the value.{alternatives}", "value"))
    return chosen


def _likely_values(frame: pd.DataFrame, taken: Sequence[str]) -> list[str]:
    names = attribute_names(frame)
    before_units = {name for name, following in pairwise(names) if UNIT_WORDS & set(words(following))}

    def doubt(name: str) -> tuple[bool, ...]:
        is_no_measurement = _counts_rows(frame[name]) or (is_a_code(frame[name]) and not names_a_result(name))
        return (
            name.lower() != "value",
            is_no_measurement,
            is_setting(name),
            not names_a_result(name),
            name not in before_units,
        )

    candidates = [name for name in measurement_names(frame) if name not in taken]
    # Where each of several measurements has a column of units, that singles out none of them.
    if len([name for name in before_units if name in candidates and not is_setting(name)]) > 1:
        before_units = set()
    return sorted(candidates, key=doubt)


def names_a_result(name: str) -> bool:
    """Whether a name says only that its column holds the results, as that of a long table does."""
    found = set(words(split_name(name)[0]))
    return bool(found & RESULT_WORDS) and found <= RESULT_WORDS | {"sample", "final", "lab"}


def is_setting(name: str) -> bool:
    return bool(SETTING_WORDS & set(words(name)[:1]) or SURE_SETTINGS & set(words(name)))


def is_a_code(column: pd.Series) -> bool:
    """Whether a column's numbers name things, such as an instrument, a year or a depth, and measure nothing."""
    numbers = _sample(column.iloc[:: 1 + len(column) // 200]).dropna()
    distinct, is_whole = np.unique(numbers), not (numbers % 1).any()
    if numbers.empty or (is_whole and CODE_WORDS & set(words(str(column.name)))):
        return not numbers.empty
    are_years = is_whole and distinct[0] >= 1900 and distinct[-1] <= 2100 and len(distinct) <= len(numbers) / 2.5
    # Counts and presences are few too, but run up from zero.
    are_counts = is_whole and distinct[0] == 0 and 1 in distinct
    return are_years or (len(distinct) <= min(MOST_CODES, len(numbers) / 5) and not are_counts)


def _is_coordinate(name: str) -> bool:
    """N alone is as likely to be nitrogen."""
    stem = " ".join(word for word in words(name) if word not in PARTS_OF_ANGLES)
    return stem not in ("n", "e") and any(axis_rank(each, axis) is not None for each in (name, stem) for axis in "xy")


def is_label(name: str) -> bool:
    """N and NO, in capitals, are chemistry."""
    found = words(name.replace("º", ""))
    if not found or (re.match(r"(N|NO)\d?(\W|$)", name) and not re.match("N[°º]", name)):
        return name == "#"
    return found[-1] == "id" or set(found) <= LABEL_WORDS


def _sample(column: pd.Series) -> pd.Series:
    cells = (str(cell).strip().replace(",", ".") for cell in column.head(200).tolist())
    return pd.Series(pd.to_numeric(list(cells), errors="coerce"), dtype=float)


def _counts_rows(column: pd.Series) -> bool:
    return len(column) > 2 and bool(np.all(np.diff(_sample(column)) == 1))

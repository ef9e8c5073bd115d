"""Which columns hold the coordinates and the value."""

import re
from collections.abc import Sequence
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd

from psdash.core.data.cautions import caution
from psdash.core.data.reading.axis_names import axis_rank, find_axes, hints_at_an_axis, paired_axes, words
from psdash.core.data.reading.numbers import PLAIN_NUMBER, SAMPLE, holds_numbers, looks_numeric, sampled
from psdash.core.data.reading.vocabulary import LIMIT_WORDS, UNIT_WORDS, names_a_measurement, names_a_result, own_words
from psdash.core.errors import InputError, quoted, require_known
from psdash.core.findings import Finding

LABEL_WORDS = set(
    "id fid objectid index row record site station sample unnamed column no nr n num number code name point hole well "
    "estacion muestra punto probe messstelle zone utm epsg srid year date survey month day time ano annee jahr "
    "lab laboratory batch nummer probennummer probennr bhid holeid dhid sampleid siteid stationid haul tow".split()
)
# They are sometimes what is mapped, but seldom where something else was measured.
SETTING_WORDS = set(
    "z zloc zlocation zcoord elev elevation alt altitude altitud height hohe hoehe cota depth tiefe profundidad from "
    "to rl accuracy detection reporting mdl lod loq dl uncertainty dilution pql eql mrl lor bg limit".split()
)
# Together they name a setting too, as in "start depth" and "method detection limit". "Snow depth" is a measurement.
POSITION_WORDS = set("depth start end top bottom upper lower begin from to activity height".split())
CODE_WORDS = set("code poc fips type class flag qc qa status method cas notation category".split())
MOST_CODES = 9
PARTS_OF_ANGLES = {"min", "minutes", "sec", "seconds", "s"}


def attribute_names(frame: pd.DataFrame) -> list[str]:
    geometry = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    return [name for name in frame.columns if name != geometry]


def _is_unnamed(frame: pd.DataFrame) -> bool:
    return all(re.fullmatch(r"column \d+", name) for name in attribute_names(frame))


def own_name(name: str, known: Sequence[str]) -> str:
    """The one known name that differs only in letter case or in the spaces around it, or else the name itself."""
    alike = [each for each in known if each.casefold().strip() == name.casefold().strip()]
    return alike[0] if len(alike) == 1 else name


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
    frame: pd.DataFrame, x: str | None, y: str | None, notes: list[Finding], ask_about_degrees: bool = True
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
                f"{quoted(_likely_axes(frame))}. If those are not the names, choose the row that has them; or "
                "the encoding, if their letters look wrong.",
                "x",
            )
        if name not in names:
            require_column(frame, name, "x", _likely_axes(frame))
        chosen.append(name)
    if chosen[0] == chosen[1]:
        raise InputError(f"Column '{chosen[0]}' is both x and y. Choose two different columns.", "x")
    if x is None or y is None:
        notes.append(Finding.note(f"Columns '{chosen[0]}' and '{chosen[1]}' were taken as x and y.", "x"))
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
    numeric = [name for name in names if not (name in paired or is_coordinate(name)) and looks_numeric(frame[name])]
    numeric = [name for name in numeric if not _holds_dates_or_times(frame[name])]
    return numeric if _is_unnamed(frame) else [name for name in numeric if not is_label(name)]


def _holds_dates_or_times(column: pd.Series) -> bool:
    """25.03.2021 looks like a number with marks of thousands, and 10:30 like an angle."""
    if holds_numbers(column):
        return False
    cells = sampled(column, 20)
    return sum(bool(re.fullmatch(r"\d\d?\.\d\d?\.\d{2,4}|\d\d?:\d\d(:\d\d)?", cell)) for cell in cells) > len(cells) / 2


def choose_value(
    frame: pd.DataFrame,
    value: str | None,
    axes: Sequence[str],
    taken: Sequence[str],
    is_long: bool,
    notes: list[Finding],
) -> str:
    """The column that was asked for, or else the likeliest. Those `taken` have another use, and are not guessed.

    `is_long` says that most sites have several rows.
    """
    names = attribute_names(frame)
    if value is not None:
        if (value := str(value)) not in names:
            require_column(frame, value, "value", _likely_values(frame, axes))
        if value in axes or (is_coordinate(value) and len(value) > 1):
            text = f"Column '{value}' is a coordinate, yet it was chosen as the value."
            notes.append(
                caution("coordinate-as-value", text, "Choose the column that holds the measurements.", "value")
            )
        return value
    if not (candidates := _likely_values(frame, [*axes, *taken], is_long)):
        numbers_first = sorted(names, key=lambda name: (name in axes, not looks_numeric(frame[name])))
        raise InputError(
            f"No column looks like a measurement. The columns are {quoted(numbers_first)}. Choose the value column, or "
            "add one that holds numbers.",
            "value",
        )
    chosen, *others = candidates
    alternatives = f" It could also be {quoted(others, most=5)}." if others else ""
    notes.append(Finding.note(f"Column '{chosen}' was taken as the value.{alternatives}", "value"))
    return chosen


def _likely_values(frame: pd.DataFrame, taken: Sequence[str], is_long: bool = False) -> list[str]:
    names, numeric = attribute_names(frame), measurement_names(frame)
    # The results of some analytes may be words, such as a colour.
    candidates = [name for name in names if name not in taken and (name in numeric or _has_some_results(frame[name]))]
    before_units = {name for name, following in pairwise(names) if _names_units(following)} & set(candidates)
    if len([name for name in before_units if not is_setting(name)]) > 1:
        before_units = set()  # each measurement has its own, which singles out none of them
    # A score from 1 to 5 may be what was measured, unless something else plainly is.
    doubts_few_values = is_long or any(map(names_a_measurement, candidates))

    def doubt(name: str) -> tuple[bool, ...]:
        is_named_so = names_a_result(name) or names_a_measurement(name)
        is_no_measurement = _counts_rows(frame[name]) or (not is_named_so and is_a_code(frame[name], doubts_few_values))
        return (
            name.lower() != "value",
            is_no_measurement,
            is_setting(name),
            not names_a_result(name),
            name not in before_units,
        )

    return sorted(candidates, key=doubt)


def _has_some_results(column: pd.Series) -> bool:
    return names_a_result(str(column.name)) and any(map(PLAIN_NUMBER.fullmatch, sampled(column, SAMPLE)))


def _names_units(name: str) -> bool:
    return bool(UNIT_WORDS & set(words(name))) and not own_words(name)


def is_setting(name: str) -> bool:
    named = set(words(name))
    is_a_depth = "depth" in named and own_words(name) <= POSITION_WORDS
    return (
        bool(SETTING_WORDS & set(words(name)[:1])) or is_a_depth or (bool(named & LIMIT_WORDS) and not own_words(name))
    )


def is_a_code(column: pd.Series, doubts_few_values: bool = True) -> bool:
    """Whether a column's numbers name things, such as an instrument, a year or a depth, and measure nothing."""
    numbers = _sample(column.iloc[:: 1 + len(column) // 200]).dropna()
    distinct, is_whole = np.unique(numbers), not (numbers % 1).any()
    if len(distinct) < 2 or (is_whole and CODE_WORDS & set(words(str(column.name)))):
        return not numbers.empty
    are_years = is_whole and distinct[0] >= 1900 and distinct[-1] <= 2100 and len(distinct) <= len(numbers) / 2.5
    # Counts and presences are few too, but run up from zero.
    are_counts = is_whole and distinct[0] == 0 and 1 in distinct
    return are_years or (doubts_few_values and len(distinct) <= min(MOST_CODES, len(numbers) / 5) and not are_counts)


def is_coordinate(name: str) -> bool:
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

"""Which columns hold the coordinates and the value."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd

from psdash.core.data.notes import Note
from psdash.core.data.reading.axis_names import axis_rank, find_axes, words
from psdash.core.data.reading.numbers import cells_of, looks_numeric
from psdash.core.errors import InputError, quoted, require_known

LABEL_WORDS = set(
    "id fid objectid index row record site station sample unnamed column no nr n num number code name point hole well "
    "estacion muestra punto probe messstelle zone utm epsg srid year date survey month day time ano annee jahr "
    "lab laboratory batch nummer probennummer probennr bhid holeid dhid sampleid siteid stationid".split()
)
# They are sometimes what is mapped, but seldom where something else was measured.
SETTING_WORDS = set(
    "z zloc zlocation zcoord elev elevation alt altitude altitud height hohe hoehe cota depth tiefe profundidad from "
    "to rl accuracy detection reporting mdl lod loq dl uncertainty dilution".split()
)
PARTS_OF_ANGLES = {"min", "minutes", "sec", "seconds", "s"}


def attribute_names(frame: pd.DataFrame) -> list[str]:
    geometry = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    return [name for name in frame.columns if name != geometry]


def _is_unnamed(frame: pd.DataFrame) -> bool:
    return all(re.fullmatch(r"column \d+", name) for name in attribute_names(frame))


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
                f"No column is named like {axis}, {usual}. Choose the x and y columns from {quoted(names)}. If those "
                "are not the names, choose the row that has them.",
                "x",
            )
        require_known("column", name, names, "x")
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
    numeric = [name for name in attribute_names(frame) if not _is_coordinate(name) and looks_numeric(frame[name])]
    return numeric if _is_unnamed(frame) else [name for name in numeric if not _is_label(name)]


def choose_value(frame: pd.DataFrame, value: str | None, axes: tuple[str, ...], notes: list[str]) -> str:
    names = attribute_names(frame)
    if value is not None:
        require_known("column", str(value), names, "value")
        return str(value)
    candidates = [name for name in measurement_names(frame) if name not in axes]
    if not candidates:
        raise InputError(
            f"No column looks like a measurement. The columns are {quoted(names)}. Choose the value column, or add one "
            "that holds numbers.",
            "value",
        )

    def doubt(name: str) -> tuple[bool, bool, bool]:
        return name.lower() != "value", _counts_rows(frame[name]), bool(SETTING_WORDS & set(words(name)[:1]))

    chosen = min(candidates, key=doubt)
    others = [name for name in candidates if name != chosen]
    alternatives = f" It could also be {quoted(others, most=5)}." if others else ""
    notes.append(Note(f"Column '{chosen}' was taken as the value.{alternatives}", "value"))
    return chosen


def _is_coordinate(name: str) -> bool:
    """N alone is as likely to be nitrogen."""
    stem = " ".join(word for word in words(name) if word not in PARTS_OF_ANGLES)
    return stem not in ("n", "e") and any(axis_rank(each, axis) is not None for each in (name, stem) for axis in "xy")


def _is_label(name: str) -> bool:
    """N and NO, in capitals, are chemistry."""
    found = words(name.replace("º", ""))
    if not found or (re.match(r"(N|NO)\d?(\W|$)", name) and not re.match("N[°º]", name)):
        return name == "#"
    return found[-1] == "id" or set(found) <= LABEL_WORDS


def _sample(column: pd.Series) -> pd.Series:
    return pd.to_numeric(cells_of(column.head(200)).astype(object).str.replace(",", "."), errors="coerce")


def _counts_rows(column: pd.Series) -> bool:
    return len(column) > 2 and bool(np.all(np.diff(_sample(column)) == 1))

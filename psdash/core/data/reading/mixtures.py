"""Rows that do not belong in one survey: other analytes, units or zones, and a last row of means."""

import re

import numpy as np
import pandas as pd

from psdash.core.data.notes import Note, warning
from psdash.core.data.reading.axis_names import UNIT, words
from psdash.core.data.reading.numbers import cells_of
from psdash.core.errors import InputError, quoted

ANALYTE_WORDS = set(
    "analyte parameter determinand determinant characteristic element compound substance pollutant chemical "
    "parametro parametre analito stoff".split()
)
UNIT_WORDS = {"unit", "units", "uom", "einheit", "unidad", "unidades", "unite", "unidade"}
ZONE_WORDS = {"zone", "zona", "huso", "fuso", "fuseau"}
SAME_UNITS = {"ppm": "mg/kg", "ug/g": "mg/kg", "g/t": "mg/kg", "ppb": "ug/kg", "ng/g": "ug/kg"}
# In one plane, a zone's eastings would all lie beyond those of the zone to its west.
OVERLAP_OF_ZONES = 100_000
AS_GOOD_AS_THE_MEAN = 0.01


def require_one_kind(frame: pd.DataFrame, rows: pd.DataFrame, notes: list[str]) -> None:
    """`frame` has the other columns of `rows`."""
    for name in frame.columns:
        named = set(words(name))
        if not named & (ANALYTE_WORDS | UNIT_WORDS | ZONE_WORDS):
            continue
        is_complete = rows.notna().all(axis=1).to_numpy()
        cells, complete = cells_of(frame[name][is_complete]), rows[is_complete]
        kinds = [kind for kind in cells.unique() if kind]
        if named & UNIT_WORDS:
            _require_one_unit(name, kinds, frame)
        elif named & ZONE_WORDS:
            _note_zones(name, cells, complete, notes)
        elif _are_analytes(cells, kinds, complete):
            raise InputError(
                f"Column '{name}' shows that the rows measure different things: {quoted(kinds, most=5)}. Keep only "
                "the rows of one, or give each a column of its own.",
                "value",
            )


def _are_analytes(cells: pd.Series, kinds: list[str], rows: pd.DataFrame) -> bool:
    """A few names, with several of them at one place."""
    if not 1 < len(kinds) <= len(rows) / 2 or not all(words(kind) for kind in kinds):
        return False
    places = rows[["x", "y"]].assign(kind=cells.str.lower().to_numpy()).drop_duplicates()
    return bool(places.duplicated(["x", "y"]).any())


def _require_one_unit(name: str, kinds: list[str], frame: pd.DataFrame) -> None:
    spelled = {re.sub("[µμ]", "u", kind.lower()).split()[0] for kind in kinds if re.fullmatch(UNIT, kind)}
    # With several such columns, this one may belong to another measurement.
    is_alone = sum(bool(UNIT_WORDS & set(words(each))) for each in frame.columns) == 1
    if is_alone and len({SAME_UNITS.get(unit, unit) for unit in spelled}) > 1:
        raise InputError(
            f"Column '{name}' shows that the values are in different units: {quoted(kinds, most=5)}. Convert them to "
            "one; or, if that column does not describe them, delete it.",
            "value",
        )


def _note_zones(name: str, cells: pd.Series, rows: pd.DataFrame, notes: list[str]) -> None:
    if not (cells.str.fullmatch(r"\d\d?(?:\.0)? ?[A-Za-z]?").all() and rows["x"].between(1e5, 9e5).all()):
        return
    zones = cells.str.replace(r"\.0|\D", "", regex=True).to_numpy(int)
    spans = rows["x"].groupby(zones).agg(["min", "max"])
    if (spans["min"] + OVERLAP_OF_ZONES < spans["max"].shift()).any():
        text = f"Column '{name}' seems to put the sites in different UTM zones, but they were all placed in one."
        notes.append(warning(f"{text} If so, give longitude and latitude, or project them to one zone.", "crs"))


def without_row_of_means(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A mean that was filled across a sheet's last row makes a site at the very centre, with the mean value."""
    numbers = rows[["x", "y", "value"]].to_numpy()
    if len(rows) <= 10:
        return rows
    gaps = np.abs(numbers[-1] - numbers[:-1].mean(axis=0))
    if not (gaps < AS_GOOD_AS_THE_MEAN * numbers[:-1].std(axis=0)).all():
        return rows
    notes.append(Note(f"Left out row {rows.index[-1]}, which holds the means of the rows above it.", "points"))
    return rows.iloc[:-1]

"""Both coordinates in one cell, as in "41.2828, -3.5754"."""

import re

import numpy as np
import pandas as pd

from psdash.core.data.reading.axis_names import RANKS, words
from psdash.core.data.reading.labels import as_numbers
from psdash.core.data.reading.numbers import cells_of, holds_numbers, matching
from psdash.core.errors import InputError, rows_named
from psdash.core.findings import Finding

_NUMBER, _HEIGHT = r"[+-]?\d+(?:\.\d+)?", r"(?:[ ,;]+-?[\d.]+){0,2}"
# With decimal points in both, or 12,5 would be a pair.
PAIR = re.compile(r"[(\[]? ?[+-]?\d+\.\d+°? ?[,; ] ?[+-]?\d+\.\d+°?" + _HEIGHT + r" ?[)\]]?")
PARTS = rf"^[(\[]? ?({_NUMBER})°? ?[,; ] ?({_NUMBER})°?{_HEIGHT} ?[)\]]?$"


def with_pair_split(frame: pd.DataFrame, notes: list[Finding]) -> pd.DataFrame:
    """The frame with a column for each coordinate in the place of the pairs, or as it is if no column has any."""
    name = next((name for name in frame if _holds_pairs(frame[name])), None)
    if name is None or len(frame.columns) < 2:
        return frame
    cells = cells_of(frame[name])
    if (unread := ~matching(cells, PARTS) & (cells != "").to_numpy(bool)).any():
        message = f"Column '{name}' has text that is not a pair of coordinates in {rows_named(frame.index[unread])}."
        raise InputError(f"{message} Write it as the other rows have it, or leave it empty.", "x")
    first, second = (as_numbers(cells.str.replace(PARTS, part, regex=True)) for part in (r"\1", r"\2"))
    sizes = [np.nanmedian(np.abs(each)) for each in (first, second)]
    axes = [
        axis
        for word in re.findall("lat|lon|lng|east|north", name.lower()) + words(name)
        for axis in "xy"
        if word in RANKS[axis]
    ]
    if max(sizes) > 360:
        kinds, doubt = ("y", "x") if axes[:1] == ["y"] else ("x", "y"), ""
    else:
        # People write the latitude first. Programs write a list in square brackets, with the longitude first.
        is_x_first = sizes[0] > 90 or (sizes[1] <= 90 and (axes[0] == "x" if axes else cells.str.startswith("[").any()))
        kinds = ("longitude", "latitude") if is_x_first else ("latitude", "longitude")
        doubt = " If it is the other way round, exchange x and y."
    notes.append(Finding.note(f"Column '{name}' was read as {kinds[0]}, then {kinds[1]}.{doubt}", "x"))
    parts = {
        kind if kind not in frame else f"{kind} ({name})": each
        for kind, each in zip(kinds, (first, second), strict=True)
    }
    return frame.drop(columns=name).assign(**parts)


def _holds_pairs(column: pd.Series) -> bool:
    if holds_numbers(column):
        return False
    filled = [cell for cell in cells_of(column.head(200)) if cell]
    return sum(bool(PAIR.fullmatch(cell)) for cell in filled) > len(filled) / 2

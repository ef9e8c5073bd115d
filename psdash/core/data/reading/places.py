"""A column of coordinates as numbers, from degrees, minutes and seconds too."""

import re

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.axis_names import FILLERS, HEMISPHERES, names_degrees, words
from psdash.core.data.reading.numbers import NumberReader, cells_of, matching
from psdash.core.data.reading.results.missing import without_codes
from psdash.core.errors import InputError
from psdash.core.findings import Finding

_PART = r"\d{1,2}(?:[.,]\d+)?"
ANGLE = re.compile(
    r"(?P<before>[NSEW])?\s*(?P<sign>[+−–-])?\s*(?P<degrees>\d{1,3}(?:[.,]\d+)?)\s*(?:[°º˚o¡ø:d*-]|deg)?\s*"
    rf"(?:(?<![\d.,])(?P<minutes>{_PART})\s*['′’´:m-]?\s*)?"
    rf"(?:(?<![\d.,])(?P<seconds>{_PART})\s*(?:[\"″”]|['′’´]{{2}}|(?<=\d)s)?\s*)?(?P<after>[NSEWnew])?"
)
MARKS_AN_ANGLE = r".*(?:[°º˚¡:′″\"]|[NSEWnew]$|\d[d -]\d\d?[m'. -]).*|[NSEW].*|-?\d{1,3} \d\d?(?:[.,]\d+)?"
ENDS_IN_O = r"\d[^A-Za-z]*O"
MEANING_OF_O = dict.fromkeys(["longitud", "longitudine"], "W") | dict.fromkeys(
    ["lange", "laenge", "langengrad", "laengengrad", "lengtegraad"], "E"
)
NAMES_A_HEMISPHERE = r"hem|^(ns|ew|we)$|^(lat|lon).*(dir|ref|sign|ns|ew)"


def axis_numbers(reader: NumberReader, name: str, axis: str) -> Array:
    """One axis's coordinates as numbers, with NaN where they are missing."""
    if (numbers := reader.plain_numbers(name)) is None:
        cells = _without_o(cells_of(reader.frame[name]), name)
        numbers = _angles(reader, cells, axis) if _are_angles(cells) else reader.numbers(cells, "x")
    numbers = without_codes(numbers, name, reader.notes)
    return _completed(reader, numbers, name, axis) if names_degrees(name, axis) else numbers


def _without_o(cells: pd.Series, name: str) -> pd.Series:
    """O is east in German and Dutch, and west in the Romance languages. The column's name may tell which."""
    if not matching(cells.head(200), ENDS_IN_O).any():
        return cells
    letter = next((MEANING_OF_O[word] for word in words(name) if word in MEANING_OF_O), None)
    if letter is None:
        raise InputError(f"In column '{name}', O could mean east (Ost) or west (oeste, ouest). Write E or W.", "x")
    return cells.str.replace("O$", letter, regex=True)


def _are_angles(cells: pd.Series) -> bool:
    marked = cells[matching(cells, MARKS_AN_ANGLE)].head(20)
    return any(ANGLE.fullmatch(cell) for cell in marked)


def _angles(reader: NumberReader, cells: pd.Series, axis: str) -> Array:
    parts = cells.astype(object).str.extract(f"^(?:{ANGLE.pattern})$")
    degrees, minutes, seconds = (
        parts[unit].astype(object).fillna("0").str.replace(",", ".").to_numpy(float)
        for unit in ("degrees", "minutes", "seconds")
    )
    found = parts["degrees"].notna().to_numpy()
    overrun = (np.maximum(minutes, seconds) > 60) | ((degrees % 1 > 0) & (minutes > 0))
    if (unread := (~found | overrun) & (cells != "").to_numpy(bool)).any():
        reader.refuse(str(cells.name), cells, unread, "an angle like 42° 36' 9.9\" N", "x")
    letters = parts["after"].fillna(parts["before"]).dropna().astype(object).str.lower()
    if not letters.isin(HEMISPHERES[axis]).all():
        kind = "latitudes" if axis == "x" else "longitudes"
        raise InputError(f"Column '{cells.name}' is {axis}, but holds {kind}. Exchange the x and y columns.", "x")
    negative = parts["sign"].isin(list("−–-")).to_numpy() | parts.index.isin(letters.index[letters.isin(["s", "w"])])
    reader.notes.append(Finding.note(f"Column '{cells.name}' was read as degrees, minutes and seconds.", "x"))
    return np.where(found, np.where(negative, -1, 1) * (degrees + minutes / 60 + seconds / 3600), np.nan)


def _completed(reader: NumberReader, degrees: Array, name: str, axis: str) -> Array:
    """Adds to whole degrees the minutes, seconds and hemisphere that the next columns, or the name, may hold."""
    names, used = list(reader.frame), list[str]()
    following = names[names.index(name) + 1 :][:3]
    size, sign = np.abs(degrees), np.where(np.signbit(degrees), -1, 1)
    for spellings, per_degree in (({"min", "minutes", "m"}, 60), ({"sec", "seconds", "s"}, 3600)):
        if following and not np.nansum(degrees % 1) and _holds_sixtieths(reader.frame[following[0]], spellings):
            size = size + np.abs(reader.numbers(cells_of(reader.frame[following[0]]), "x")) / per_degree
            used.append(following.pop(0))
    signs = HEMISPHERES[axis]
    named = [each for each in names if re.search(NAMES_A_HEMISPHERE, "".join(words(each)))]
    columns = (cells_of(reader.frame[each]).str.lower() for each in (*following[:1], *named) if each != "geometry")
    letters = next((each for each in columns if each.isin(signs).any() and each.isin([*signs, ""]).all()), None)
    if letters is not None:
        sign = np.where(letters.isin([letter for letter in signs if signs[letter] < 0]), -1, sign)
        used.append(str(letters.name))
    elif any(signs.get(word) == -1 for word in words(name) if word not in FILLERS) and (sign > 0).all():
        sign = -sign
        reader.notes.append(Finding.note(f"Column '{name}' counts to the west or south, so it was made negative.", "x"))
    if used:
        reader.notes.append(Finding.note(f"Column '{name}' was completed from {', '.join(map(repr, used))}.", "x"))
    return sign * size


def _holds_sixtieths(column: pd.Series, spellings: set[str]) -> bool:
    """Whether a column holds minutes or seconds: by its name, or by having none, as under a merged heading."""
    if not re.fullmatch(r"column \d+", str(column.name)):
        return bool(spellings & set(words(str(column.name))[-1:]))
    return bool(matching(cells_of(column), r"(?:[0-5]?\d|60)(?:[.,]\d+)?|").all())

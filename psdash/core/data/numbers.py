"""Columns of cells, read as numbers."""

import numpy as np
import pandas as pd

from psdash.core.data.notes import Note
from psdash.core.errors import InputError, counted, listing, quoted, rows_named

MISSING_WORDS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "."}
MISSING_CODES = (-999.0, -999.25, -999.9, -999.99, -9999.0, -99999.0)
LARGEST_REAL_NUMBER = 1e29  # beyond it lie only no-data codes, such as 1e31 and -3.4e38
DECIMAL_COMMA = r"[+-]?\d*,\d+(?:[eE][+-]?\d+)?"
THOUSANDS_COMMA = r"[+-]?[1-9]\d{0,2},\d{3}"
THOUSANDS_POINT = r"[+-]?[1-9]\d{0,2}\.\d{3}"


def _cells(column: pd.Series) -> pd.Series:
    """As text, with missing cells empty."""
    cells = column.astype(object).where(column.notna(), "").astype(str).str.strip().str.replace("−", "-")
    return cells.where(~cells.str.lower().isin(MISSING_WORDS), "")


def _holds_numbers(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def looks_numeric(column: pd.Series) -> bool:
    if _holds_numbers(column):
        return bool(column.notna().any())
    cells = _cells(column.head(2000))
    filled = cells[cells != ""]
    return len(filled) > 0 and filled.str.fullmatch(r"[<>]?\s*[+-]?[\d.,' ]*\d(?:[eE][+-]?\d+)?").mean() >= 0.5


def parse_numbers(column: pd.Series, option: str, notes: list[str]) -> pd.Series:
    """Floats, NaN where missing. Other text is refused: dropping it, as with '<0.5', would bias the result."""
    if _holds_numbers(column):
        numbers = column.astype(float)
    else:
        given = _cells(column)
        numbers = pd.to_numeric(_with_decimal_points(given, option, notes), errors="coerce").astype(float)
        unread = given[numbers.isna() & (given != "")]
        if len(unread):
            raise InputError(
                f"Column '{column.name}' has text that is not a plain number in {rows_named(unread.index)}: "
                f"{quoted(unread.str[:30].unique(), most=3)}. Write those cells as numbers, leave them empty, or "
                "choose another column.",
                option,
            )
    return numbers.where(np.abs(numbers) < LARGEST_REAL_NUMBER)


def _with_decimal_points(cells: pd.Series, option: str, notes: list[str]) -> pd.Series:
    with_comma = cells[cells.str.fullmatch(DECIMAL_COMMA)]
    if with_comma.empty or cells.str.contains(r"\d\.\d").any():
        return cells
    if with_comma.str.fullmatch(THOUSANDS_COMMA).all():
        raise InputError(
            f"In column '{cells.name}', the comma in '{with_comma.iloc[0]}' (row {with_comma.index[0]}) could mark "
            "decimals or thousands. Save the file with decimal points and no thousands separators.",
            option,
        )
    notes.append(Note(f"Commas in column '{cells.name}' were read as decimal marks.", "points"))
    return cells.str.replace(",", ".")


def require_one_decimal_mark(frame: pd.DataFrame, used: list[str]) -> None:
    """Beside decimal commas, the point in 42.685 is as likely to mark thousands."""
    texts = {name: _cells(frame[name]) for name in used if not _holds_numbers(frame[name])}
    if not any(cells.str.fullmatch(DECIMAL_COMMA).any() for cells in texts.values()):
        return
    for name, cells in texts.items():
        with_point = cells[cells.str.contains(".", regex=False)]
        if len(with_point) and with_point.str.fullmatch(THOUSANDS_POINT).all():
            raise InputError(
                f"In column '{name}', the point in '{with_point.iloc[0]}' (row {with_point.index[0]}) could mark "
                "thousands, as the file also has decimal commas. Save it with one decimal mark and no thousands "
                "separators.",
                "points",
            )


def without_missing_codes(values: pd.Series, notes: list[str]) -> pd.Series:
    """Blank out codes such as -999, unless real values come near them."""
    is_code = values.isin(MISSING_CODES)
    is_code &= values < 2 * values[~is_code].min()
    if is_code.any():
        codes = listing(f"{code:g}" for code in values[is_code].unique())
        cells = counted(int(is_code.sum()), "cell")
        notes.append(Note(f"In column '{values.name}', {codes} was taken as a code for missing ({cells}).", "points"))
    return values.mask(is_code)

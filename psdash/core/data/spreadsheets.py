"""Tables as CSV that a spreadsheet can open safely."""

import re

import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
NUMBER = re.compile(r"[+-]?[\d.,]*\d[\d.,]*([eE][+-]?\d+)?")


def csv_text(table: pd.DataFrame, digits: int | None = None) -> str:
    """A table as CSV, without its index. Numbers are in full, unless `digits` rounds them."""
    safe = table.rename(columns=_as_text)
    for position, kind in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(position, table.iloc[:, position].astype(object).map(_as_text))
    # Rows end in CR LF, so that a cell holding either character is quoted.
    text = safe.to_csv(index=False, float_format=digits and f"%.{digits}g", lineterminator="\r\n")
    return text if text.isascii() else f"\ufeff{text}"  # the mark tells Excel that it is UTF-8


def _as_text(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula.

    >>> [_as_text(cell) for cell in ("=1+1", "-8.5", "-A1", "zinc")]
    ["'=1+1", '-8.5', "'-A1", 'zinc']
    """
    runs = isinstance(cell, str) and cell.lstrip(" ").startswith(FORMULA_STARTS) and not NUMBER.fullmatch(cell)
    return f"'{cell}" if runs else cell

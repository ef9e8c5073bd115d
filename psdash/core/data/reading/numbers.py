"""Columns of cells, read as numbers in whichever way they are spelled."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.errors import InputError, quoted, rows_named
from psdash.core.findings import Finding

TEXT = pd.StringDtype("pyarrow")
MISSING_WORDS = set(
    "- -- --- – — . .. ... ? * na n/a n.a. n.a #n/a #na <na> <null> nan null none nil missing nodata unknown (blank) "
    "nd n.d. n.d n/d ns n.s. nm n.m. nr s/d k.a. n.b. #value! #div/0! #num! #ref! #nv".split()
) | {"", "no data", "not available", "not measured", "not sampled", "not determined", "not analysed", "not analyzed"}
DECIMAL_MARKS = {"point": ".", "comma": ","}
SAMPLE = 2000

_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
SPELLINGS = {
    ".": rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:,[0-9]{{2,3}})*,[0-9]{{3}})(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}",
    ",": rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:\.[0-9]{{3}})+)(?:,[0-9]*)?|,[0-9]+){_EXPONENT}",
}
PLAIN = r"[+-]?[0-9.,]*"
PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(?:[.,][0-9]{1,18})?")
EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_DIGITS = r"(?:\d+|\d{1,3}(?:[ \xa0\u202f'’]\d{3})+)"
_ANGLE = r"[NSEW]?\s*[+−-]?\d{1,3}(?:[.,]\d+)?(?:\s*[°º˚:d][\d\s.,:'\"′″’”ms]*)?\s*[NSEWO]?"
_SPACED_ANGLE = r"[NSEW] ?\d{1,3} \d[\d., ]*|\d{1,3} \d[\d., ]*[NSEW]"
# The US EPA's marks: U for not detected, J for estimated.
QUALIFIED = r"<? ?[\d.,]+ ?(?:UJ?|J[+-]?)"
# In lower case. After the sign, any short word is the laboratory's name for its limit, as in <PQL.
NO_LIMIT_GIVEN = (
    r"<\s*[a-z][a-z. ]{0,24}|b\.?(?:lo[dqr]|[mrp]?[dqr]\.?l\.?|ld|lq)|\*?(?:not|non|un)[ -]?detect(?:ed|s|able)?\b.*"
    r"|.*(?:below|under|less than) [a-z. -]*(?:limit|detection|lo[dqr]|[dqr]l|l[dq])|detected,? not quantified|n\.n\."
    r"|traces?|not present|\*?present <ql|between .* limits?"
)
# Above a detection or a reporting limit is only a detection.
ABOVE_AN_UPPER_LIMIT = (
    r".*(?:above|greater than|over|exceeds) (?:the )?(?:upper|max|quanti|operating|calibration|meas).*(?:limit|range)"
    r"|(?:above|over)[ -]?(?:limit|range)|>\s*[a-z][a-z. ]{0,24}|\*?present >ql|tntc|too numerous to count"
)
# Loosely, for telling data from names.
NUMBER_LIKE = (
    rf"[<>≤=']?\s*[\"($€£]?[+−-]?(?:{_DIGITS}?(?:[.,]\d+)+|{_DIGITS}\.?)(?:[eEdD][+-]?\d+)?[\")%]?"
    rf"|{_ANGLE}|{_SPACED_ANGLE}|{QUALIFIED}"
)
ODD_SPACES = "[\t \xa0\u2009\u202f]+"
# What spreadsheets, typesetters and Fortran put in or around a number.
TIDYING = {
    r"[−–]": "-",
    ODD_SPACES: " ",
    r'^(?:\'|=")([^"]*)"?$': r"\1",
    r"^\(([\d., ]+)\)$": r"-\1",
    r"^([\d., ]*\d)-$": r"-\1",
    r"^([+-]) ": r"\1",
    r"(\d)[dD]([+-]\d+)$": r"\1e\2",
}
SPACED_THOUSANDS = r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?"
WITH_UNIT = r"^([$€£]?) ?([+-]?\d[\d.,]*) ?(%|‰|[$€£]|°C|°F|pp[mbt]|[a-zA-Zµμ]{1,3}/\S{1,6}|m|km|ft)?$"


def text_of(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.StringDtype):
        return column.astype(TEXT).fillna("").str.strip()
    return column.astype(object).where(column.notna(), "").map(str).astype(TEXT).str.strip()


def cells_of(column: pd.Series) -> pd.Series:
    """A column's cells as text, indexed by position, with missing ones empty."""
    cells = text_of(column).reset_index(drop=True)
    return cells.mask(cells.str.lower().isin(MISSING_WORDS), "")


def matching(cells: pd.Series, pattern: str) -> Array:
    return cells.str.fullmatch(f"(?:{pattern})").to_numpy(bool)


def holds_numbers(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def sampled(column: pd.Series, most: int = 200) -> list[str]:
    """Some filled cells from all along a column, which may start with gaps. For so few, pandas would be slow."""
    cells = (str(cell).strip() for cell in column.iloc[:: 1 + len(column) // SAMPLE].dropna().tolist())
    return list(islice((cell for cell in cells if cell.lower() not in MISSING_WORDS), most))


def looks_numeric(column: pd.Series) -> bool:
    if holds_numbers(column):
        return bool(column.notna().any())
    filled = sampled(column)
    if filled and all(map(PLAIN_NUMBER.fullmatch, filled)):
        return True
    numbers = sum(
        bool(re.fullmatch(NUMBER_LIKE, cell) or re.match(WITH_UNIT, cell)) for cell in filled if len(cell) < 40
    )
    below_limit = sum(bool(re.match(f"(?:{NO_LIMIT_GIVEN})$|nd ?[(<]|< ?[0-9]", cell.lower())) for cell in filled)
    return numbers > 0 and numbers + below_limit >= len(filled) / 2


def tidied(cells: pd.Series) -> pd.Series:
    if (odd := ~matching(cells, PLAIN)).any():
        texts = cells[odd].str.normalize("NFKC") if cells[odd].str.contains("[０-９]").any() else cells[odd]
        for pattern, replacement in TIDYING.items():
            texts = texts.str.replace(pattern, replacement, regex=True)
        spaced = matching(texts, SPACED_THOUSANDS)
        cells = cells.mask(odd, texts.mask(spaced, texts.str.replace("[ '’]", "", regex=True)))
    return cells


@dataclass
class NumberReader:
    """Reads the numbers of one table, whose other columns can settle what 1,250 means.

    `decimal` is the mark, if the user gave it. `whole` is the reader of the table that this one's rows come from.
    `units` gathers the unit that stood beside every number of a column.
    """

    frame: pd.DataFrame
    decimal: str | None = None
    notes: list[Finding] = field(default_factory=list)
    whole: "NumberReader | None" = None
    units: dict[str, str] = field(default_factory=dict)

    def part(self, rows: Array, notes: list[Finding]) -> "NumberReader":
        """A reader of some rows, by position, for which all the others are still evidence."""
        frame = self.frame if len(rows) == len(self.frame) else self.frame.iloc[rows]
        return NumberReader(frame, self.decimal, notes, self)

    def plain_numbers(self, name: str) -> Array | None:
        """A column's numbers, if it has nothing but digits and one sure decimal mark. That spares most of the work."""
        if holds_numbers(column := self.frame[name]):
            return column.to_numpy(float, na_value=np.nan)
        if column.dtype != TEXT or column.hasnans:
            return None
        first = column.head(SAMPLE)
        marks = {self.decimal} if self.decimal else _marks_proved(*(matching(first, SPELLINGS[mark]) for mark in ".,"))
        decimals = "".join(f"(?:[{mark}][0-9]+)?" for mark in marks)
        if len(marks) > 1 or not matching(column, f"(?:-?[0-9]+{decimals})?").all():
            return None
        if marks == {","}:
            self._note_marks(name, first, np.ones(len(first), bool))
            column = column.str.replace(",", ".", regex=False)
        return _as_floats(column)

    def numbers(self, cells: pd.Series, option: str) -> Array:
        """The numbers in cells from `cells_of`, with NaN for empty ones.

        Other text is refused, since dropping it could bias.
        """
        name, cells = str(cells.name), tidied(cells)
        cells = self._without_unit(cells, name)
        by_point, by_comma = (matching(cells, SPELLINGS[mark]) for mark in ".,")
        as_comma = by_comma & ~by_point
        if self.decimal:
            by_point, as_comma = by_point & (self.decimal == "."), by_comma & (self.decimal == ",")
        elif (unsure := matching(cells, EITHER_WAY)).any() and self._mark(cells, unsure, by_point, by_comma) == ",":
            as_comma = as_comma | unsure
        if (unread := ~by_point & ~as_comma & (cells != "").to_numpy(bool)).any():
            marked = f" with the decimal mark '{self.decimal}'" if self.decimal else ""
            self.refuse(name, cells, unread, f"a plain number{marked}", option)
        plain = cells.str.replace(",", "", regex=False)
        if as_comma.any():
            plain = plain.mask(as_comma, cells.str.replace(".", "", regex=False).str.replace(",", ".", regex=False))
        self._note_marks(name, cells, as_comma)
        return _as_floats(plain.str.lstrip("+"))

    def refuse(self, name: str, cells: pd.Series, unread: Array, wanted: str, option: str) -> None:
        raise InputError(
            f"Column '{name}' has text that is not {wanted} in {rows_named(self.frame.index[unread])}: "
            f"{quoted(cells[unread].head(100).str[:30].unique(), most=3)}. Write those cells as numbers, leave them "
            f"empty, {'name them as codes for missing, ' if option == 'value' else ''}or choose another column.",
            option,
        )

    def _without_unit(self, cells: pd.Series, name: str) -> pd.Series:
        """The cells without the unit beside their numbers, if every number has the same one."""
        filled = cells[cells != ""]
        if filled.empty or matching(filled.head(1), r"[+-]?[\d.,]*").all() or not matching(filled, WITH_UNIT).all():
            return cells
        units = filled.str.replace(WITH_UNIT, r"\1\3", regex=True).unique()
        if len(units) > 1:
            return cells
        self.units[name] = units[0]
        self.notes.append(
            Finding.note(f"The '{units[0]}' beside each number of column '{name}' is its unit.", "decimal")
        )
        return cells.str.replace(WITH_UNIT, r"\2", regex=True)

    def _mark(self, cells: pd.Series, unsure: Array, by_point: Array, by_comma: Array) -> str:
        """The decimal mark of cells such as 1,250 or 1.250."""
        own = _marks_proved(by_point, by_comma)
        own = own or (
            self.whole._marks_of(str(cells.name)) if self.whole and self.whole.frame is not self.frame else own
        )
        if len(own) == 1:
            return own.pop()
        written = {mark for mark in ".," if cells[unsure].str.contains(mark, regex=False).any()}
        elsewhere, grouped = (self.whole or self)._evidence
        if not own and len(written) == 1:
            # Beside whole numbers below 1,000, or where other columns group their digits, thousands are likely.
            may_group = grouped or matching(cells, r"[+-]?\d{1,3}").any()
            if elsewhere == written or (len(elsewhere) == 1 and may_group):
                return next(iter(elsewhere))
            if written == {"."} and "," not in elsewhere:
                return "."
        first = int(np.argmax(unsure))
        raise InputError(
            f"In column '{cells.name}', the {'point' if '.' in cells[first] else 'comma'} in '{cells[first]}' (row "
            f"{self.frame.index[first]}) could mark decimals or thousands. Choose the decimal mark.",
            "decimal",
        )

    def _marks_of(self, name: str) -> set[str]:
        """The decimal marks that a whole column proves."""
        cells = tidied(cells_of(self.frame[name].drop_duplicates()))
        return _marks_proved(*(matching(cells, SPELLINGS[mark]) for mark in ".,"))

    @cached_property
    def _evidence(self) -> tuple[set[str], bool]:
        """The decimal marks that the table's columns prove, and whether any of them marks thousands for sure."""
        marks, grouped = set[str](), False
        for name in self.frame.columns[:60]:
            column = self.frame[name].head(SAMPLE)
            if not holds_numbers(column) and column.dtype.name != "geometry" and looks_numeric(column):
                cells = tidied(cells_of(column))
                by_point, by_comma = (matching(cells, SPELLINGS[mark]) for mark in ".,")
                marks |= _marks_proved(by_point, by_comma)
                grouped |= bool((matching(cells, r".*[.,].*[.,].*") & (by_point | by_comma)).any())
        return marks, grouped

    def _note_marks(self, name: str, cells: pd.Series, as_comma: Array) -> None:
        has = {mark: cells.str.contains(mark, regex=False).to_numpy(bool) for mark in ".,"}
        readings: Sequence[tuple[Array, str]] = [
            (has[","] & as_comma, "Commas in column '{}' were read as decimal marks."),
            (has[","] & ~as_comma, "Commas in column '{}' were read as marks of thousands."),
            (has["."] & as_comma, "Points in column '{}' were read as marks of thousands."),
        ]
        self.notes += [Finding.note(text.format(name), "decimal") for which, text in readings if which.any()]


def _as_floats(cells: pd.Series) -> Array:
    return cells.mask(cells == "", "nan").astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)


def _marks_proved(by_point: Array, by_comma: Array) -> set[str]:
    return {mark for mark, only in ((".", by_point & ~by_comma), (",", by_comma & ~by_point)) if only.any()}


def typed_number(text: str) -> float:
    """Raises `ValueError` with a few words on what is wrong.

    >>> [typed_number(text) for text in ("4,5", "1 250.5", "1,250.5", "1.250", "−2e3")]
    [4.5, 1250.5, 1250.5, 1.25, -2000.0]
    """
    text = re.sub(r"[\s']", "", text).replace("−", "-")
    if "," in text and re.fullmatch(EITHER_WAY, text):
        raise ValueError(f"write {text.replace(',', '')} or {text.replace(',', '.')}")
    if re.fullmatch(SPELLINGS["."], text):
        number = float(text.replace(",", ""))
    elif re.fullmatch(SPELLINGS[","], text):
        number = float(text.replace(".", "").replace(",", "."))
    else:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("not a number")
    return number

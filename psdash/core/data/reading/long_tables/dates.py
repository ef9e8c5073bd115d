"""Dates in their usual spellings. Which of the day and the month comes first is never guessed."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from psdash.core.arrays import Array
from psdash.core.data.reading.labels import as_numbers
from psdash.core.data.reading.numbers import TEXT, matching
from psdash.core.errors import InputError

DAY_FIRST, MONTH_FIRST = "day-first", "month-first"
DATE_ORDERS = {DAY_FIRST: "Day first: 03/04 is 3 April", MONTH_FIRST: "Month first: 03/04 is 4 March"}
FIRST_YEAR, LAST_YEAR = 1850, 2100
ONE_CAMPAIGN = np.timedelta64(92, "D")
# How the months' names start in English, German, Dutch, French, Spanish, Portuguese and Italian.
MONTHS = (
    "jan|ene|gen", "fe[bv]", "mar|mrz|maa|mrt|maer", "a[pbv]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ago|aou", "se[pt]", "o[cktu]t", "nov", "de[cz]|dic",
)  # fmt: skip

_YEAR, _GAP = r"(?P<year>\d{4})", r"(?:[ ,./-]| de )*"
_SHORT_YEAR, _NAME = r"'?(?P<year>\d{4}|\d\d)", r"(?P<name>\pL{3,10})"
_DAY, _WEEKDAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?:(?:mo|tu|we|th|fr|sa|su)[a-z]*[.,]* )?"
_TIME = (
    r"(?:(?:t|[,:]? ?)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)[.,]?\d*)? ?(?P<half>[ap])?\.?m?\.?"
    r" ?(?:[a-z]{1,4})? ?(?:[+-]\d\d?:?\d{0,2})?)?"
)
SPELLINGS = (
    rf"{_YEAR}[-/.年] ?(?P<month>\d\d?)[-/.月] ?{_DAY}[日z]?{_TIME}",
    rf"(?P<first>\d\d?)[-/.] ?(?P<other>\d\d?)[-/.] ?{_SHORT_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_DAY}{_GAP}{_NAME}{_GAP}{_SHORT_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_NAME}{_GAP}{_DAY}[ ,./-]+{_SHORT_YEAR}{_TIME}",
    rf"{_YEAR}[ ./-]{_NAME}(?:[ ./-]{_DAY})?{_TIME}",
    rf"{_NAME}{_GAP}{_SHORT_YEAR}",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?:[t_ ]?(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?z?)?",
    rf"{_YEAR}[-/](?P<month>\d\d)",
    rf"(?P<month>\d\d?)[-/]{_YEAR}",
    rf"{_YEAR}[ -]?q(?P<quarter>[1-4])",
    rf"q(?P<quarter>[1-4])[ /-]?{_YEAR}",
    rf"{_YEAR}(?:[-/](?:19|20)?\d\d)?",  # a year, or a season such as 2019/20
)
# Three numbers; a word beside a number; a month and a year; or a year first.
LIKE_A_DATE = r"\d+\D+\d+\D+\d|\d*\W*[^\W\d]{3}.*\d\d|\d\d?[-/]\d{4}|(18|19|20)\d\d([-/ Q]|\.\D|\d{4}|$)|Q\d"
PARTS = ("year", "month", "day", "first", "other", "hour", "minute", "second")
# Numbers that stand for a date under a date's name: their range, and the seconds in one of them.
SERIAL_NUMBERS = ((1e4, 8e4, 86_400.0), (2e8, 4e9, 1.0), (2e11, 4e12, 1e-3))
EXCEL_DAYS_BEFORE_1970 = 25_569


@dataclass(frozen=True)
class Dates:
    """A column's distinct texts as dates. `parts` has a row for each, with NaN for what the text does not give.

    `first` and `other` are the day and the month of a text such as 03/04/2021, in either order.
    """

    column: str
    texts: Array
    parts: pd.DataFrame

    @property
    def years(self) -> Array:
        return self.parts["year"].to_numpy()

    @cached_property
    def are_years(self) -> bool:
        return bool(self.parts[["month", "first"]].isna().all(axis=None))

    @cached_property
    def order(self) -> str | None:
        """The order that the dates prove, since no month is above 12. Any will do for those that need none."""
        first, other = self.parts["first"], self.parts["other"]
        if (first > 12).any() != (other > 12).any():
            return DAY_FIRST if (first > 12).any() else MONTH_FIRST
        return DAY_FIRST if (first.dropna() == other.dropna()).all() else None

    def moments(self, order: str | None) -> Array:
        """When each date starts, as datetime64. It asks for the order if that is neither given nor proved."""
        if order is None and (order := self.order) is None:
            unsure = self.texts[(self.parts["first"].notna() & (self.parts["first"] != self.parts["other"]))][0]
            raise InputError(
                f"In column '{self.column}', '{unsure}' could have the day or the month first, and the other dates "
                f'do not settle it. Choose the day first (dates="{DAY_FIRST}") or the month (dates="{MONTH_FIRST}").',
                "dates",
            )
        parts = self.parts
        day, month = (parts["first"], parts["other"]) if order == DAY_FIRST else (parts["other"], parts["first"])
        if (month > 12).any():
            raise InputError(
                f"The dates of column '{self.column}' cannot all be {order}: there is '{self.texts[month > 12][0]}'. "
                "Choose the other order, or write them all in one.",
                "dates",
            )
        return _moments(parts.assign(day=parts["day"].fillna(day), month=parts["month"].fillna(month)))

    def outlast_a_campaign(self, which: Array) -> bool:
        """Whether some of the dates, by position, span more than one round of field work, in either order."""
        parts = self.parts.iloc[which].dropna(subset="year")
        orders = {DAY_FIRST: ["other"], MONTH_FIRST: ["first"], None: ["first", "other"]}[self.order]
        either = [_moments(parts.assign(month=parts["month"].fillna(parts[month].clip(upper=12)))) for month in orders]
        return any(len(moments) and np.ptp(moments) > ONE_CAMPAIGN for moments in either)


def _moments(parts: pd.DataFrame) -> Array:
    known = parts["year"].notna().to_numpy()
    months = (12 * (parts["year"].fillna(1970) - 1970) + parts["month"].fillna(1) - 1).to_numpy(int)
    hours = 24 * (parts["day"].fillna(1) - 1) + parts["hour"].fillna(0)
    seconds = (3600 * hours + 60 * parts["minute"].fillna(0) + parts["second"].fillna(0)).to_numpy(int)
    moments = months.astype("datetime64[M]").astype("datetime64[s]") + seconds.astype("timedelta64[s]")
    return np.where(known, moments, np.datetime64("NaT", "s"))


def could_be_dates(texts: Array) -> bool:
    """A quick look at a few cells, which rules out nearly every column that holds no dates."""
    return any(re.match(LIKE_A_DATE, text) for text in texts[:20])


def read_dates(column: str, texts: Array, is_named_as_date: bool = False) -> Dates:
    """Texts that are no dates get no year. Under a date's name, Excel's and Unix's numbers are dates too.

    >>> texts = np.array(["2021-03-04T10:00Z", "4-Mar-21", "March 4, 2021", "20210304", "25.03.2021", "44259", "soon"])
    >>> read_dates("date", texts, True).moments(None).astype("datetime64[D]").astype(str).tolist()
    ['2021-03-04', '2021-03-04', '2021-03-04', '2021-03-04', '2021-03-25', '2021-03-04', 'NaT']
    """
    left = pd.Series(texts, dtype=TEXT).str.lower()
    if is_named_as_date:
        left = _with_serial_numbers_as_dates(left)
    found = []
    for spelling in SPELLINGS:
        if len(left) and matching(left, spelling).any():
            found.append(_numbers_of(_matched(left, spelling)))
            left = left.drop(found[-1].index)
    parts = (pd.concat(found) if found else pd.DataFrame(columns=PARTS, dtype=float)).reindex(range(len(texts)))
    return Dates(column, np.asarray(texts, object), parts)


def _matched(texts: pd.Series, spelling: str) -> pd.DataFrame:
    """The parts of the texts that have a spelling. Arrow finds them ten times as fast as pandas."""
    found = pc.extract_regex(pa.array(texts.array, pa.large_string()), f"^{spelling}$")
    found = found.combine_chunks() if isinstance(found, pa.ChunkedArray) else found
    has_it, parts = found.is_valid().to_numpy(zero_copy_only=False), {}
    for field, cells in zip(found.type, found.drop_null().flatten(), strict=True):
        cells = pc.if_else(pc.equal(cells, ""), None, cells)
        parts[field.name] = (cells.cast(pa.float64()) if field.name in PARTS else cells).to_numpy(zero_copy_only=False)
    return pd.DataFrame(parts, texts.index[has_it])


def _with_serial_numbers_as_dates(texts: pd.Series) -> pd.Series:
    numbers = pd.Series(as_numbers(texts), texts.index)
    texts = texts.str.replace(r"^((?:19|20)\d\d)([01]\d)$", r"\1-\2", regex=True)
    for low, high, seconds in SERIAL_NUMBERS:
        if (serial := numbers[numbers.between(low, high)]).empty:
            continue
        since_1970 = (serial - EXCEL_DAYS_BEFORE_1970 if seconds > 1 else serial) * seconds
        texts = texts.mask(numbers.between(low, high), pd.to_datetime(since_1970.round(), unit="s").astype(str))
    return texts


def _numbers_of(matched: pd.DataFrame) -> pd.DataFrame:
    """The parts that a spelling matched, as numbers, for the texts that are possible dates."""
    parts = matched.reindex(columns=PARTS).astype(float)
    if "name" in matched:
        parts["month"] = matched["name"].map({name: _month_named(name) for name in matched["name"].unique()})
        parts = parts.dropna(subset="month").astype(float)
    if "quarter" in matched:
        parts["month"] = 3 * matched["quarter"].astype(float) - 2
    if "half" in matched:
        half = matched["half"].reindex(parts.index)
        parts["hour"] = parts["hour"].where(half.isna(), parts["hour"] % 12 + 12 * (half == "p"))
    # A year of two digits is the last one that ended in them: nothing was measured in the future.
    soon = date.today().year + 1
    parts["year"] = parts["year"].where(parts["year"] > 99, soon - (soon - parts["year"]) % 100)
    pair = parts[["first", "other"]]
    is_impossible = (parts["month"] > 12) | (pair.min(axis=1) > 12) | (parts[["day", *pair]] > 31).any(axis=1)
    is_impossible |= (parts[["month", "day", *pair]] == 0).any(axis=1)
    return parts[parts["year"].between(FIRST_YEAR, LAST_YEAR) & ~is_impossible]


def _month_named(name: str) -> float:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return next((number for number, starts in enumerate(MONTHS, 1) if re.match(starts, plain)), np.nan)


def period(text: str, order: str | None) -> tuple[np.datetime64, np.datetime64] | None:
    """When a year, a month, a day or a moment starts, and when the next does. None if the text is no date.

    >>> [str(each) for each in period("2021-02", None)]
    ['2021-02-01T00:00:00', '2021-03-01T00:00:00']
    """
    typed = read_dates("where", np.array([text]))
    parts = typed.parts.iloc[0]
    # A season such as 2019/20 is chosen by its label, so that a mistyped month is not taken for its year.
    if np.isnan(parts["year"]) or ("month" not in parts.dropna() and re.fullmatch(r"\d{4}[-/]\d+", text)):
        return None
    if typed.order is None and order is None:
        raise InputError(f"'{text}' could have the day or the month first. Write it as year-month-day.", "where")
    start, given = typed.moments(typed.order or order)[0], set(parts.dropna().index)
    has_time = "hour" in given and start != start.astype("datetime64[D]")
    step = "s" if has_time else "D" if given & {"day", "first"} else "M" if "month" in given else "Y"
    return start, (start.astype(f"datetime64[{step}]") + 1).astype("datetime64[s]")

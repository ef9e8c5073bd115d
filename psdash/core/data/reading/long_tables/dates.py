"""Dates, which pandas parses. Which of the day and the month comes first is never guessed."""

import re
import unicodedata
import warnings
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.labels import as_numbers
from psdash.core.data.reading.numbers import TEXT, matching
from psdash.core.data.reading.options import DATE_ORDERS, DAY_FIRST, MONTH_FIRST
from psdash.core.errors import InputError

FIRST_YEAR, LAST_YEAR = 1850, 2100
ONE_CAMPAIGN = np.timedelta64(92, "D")
# How the months' names start in English, German, Dutch, French, Spanish, Portuguese and Italian.
MONTHS = {
    "jan": "jan|ene|gen", "feb": "fe[bv]", "mar": "mar|mrz|maa|mrt|maer", "apr": "a[pbv]r", "may": "ma[yig]|mei",
    "jun": "jun|juin|giu", "jul": "jul|juil|lug", "aug": "aug|ago|aou", "sep": "se[pt]", "oct": "o[cktu]t",
    "nov": "nov", "dec": "de[cz]|dic",
}  # fmt: skip
# Three numbers; a word beside a number; a month and a year; or a year first.
LIKE_A_DATE = r"\d+\D+\d+\D+\d|\d*\W*[^\W\d]{3}.*\d\d|\d\d?[-/]\d{4}|(18|19|20)\d\d([-/ Qq]|\.\D|\d{4}|$)|[Qq]\d"
# A time of day, and any zone after it. The zone is dropped: a sample belongs to the day on which it was taken.
TIME = r"^(.*?)(?:(?:t|[,:]? ?)(\d\d?:\d\d(?::\d\d)?)[.,]?\d* ?(?:([ap])\.?m\.?)?.*)?$"
# Forms that pandas does not take, or takes for something else, and what they mean.
RESPELLINGS = {
    r"[年月]| de |'": " ",
    r"[日z]$": "",
    r"^q([1-4])[ /-]?(\d{4})$": r"\2q\1",
    r"^(\d{4})[ -]q": r"\1q",
    r"^(\d{4})[-/](?:1[3-9]|[2-9]\d|00|(?:19|20)\d\d)$": r"\1",  # a season, such as 2019/20
    r"^([a-z]{3})\W*([5-9]\d)$": r"\1 19\2",  # Excel's month and year
    r"^([a-z]{3})\W*(\d\d)$": r"\1 20\2",
    r"(\d)(?:st|nd|rd|th|er)\b": r"\1",
}
EITHER_ORDER = r"\d\d?[-/.] ?\d\d?[-/.] ?(?:\d\d|\d{4})"
# Numbers that stand for a date under a date's name: their range, and the seconds in one of them.
SERIAL_NUMBERS = ((1e4, 8e4, 86_400.0), (2e8, 4e9, 1.0), (2e11, 4e12, 1e-3))
EXCEL_DAYS_BEFORE_1970 = 25_569


@dataclass(frozen=True)
class Dates:
    """A column's distinct texts as dates.

    `starts` has for each order when they start, and NaT where they are no date in that order. `steps` has how long
    each lasts: "Y", "M", "D" or "s".
    """

    column: str
    texts: Array
    starts: dict[str, Array]
    steps: Array

    @cached_property
    def years(self) -> Array:
        either = np.fmax(*self.starts.values())
        return np.where(np.isnat(either), np.nan, either.astype("datetime64[Y]").astype(int) + 1970)

    @cached_property
    def are_years(self) -> bool:
        return bool((self.steps[np.isfinite(self.years)] == "Y").all())

    def _fail(self, order: str) -> Array:
        return np.isnat(self.starts[order]) & np.isfinite(self.years)

    @cached_property
    def _are_unsure(self) -> Array:
        return np.not_equal(*self.starts.values()) & np.isfinite(self.years)

    @cached_property
    def order(self) -> str | None:
        """The order that the dates prove, since no month is above 12. Any will do for those that need none."""
        possible = [order for order in DATE_ORDERS if not self._fail(order).any()]
        return possible[0] if len(possible) == 1 or not self._are_unsure.any() else None

    def moments(self, order: str | None) -> Array:
        """When each date starts, as datetime64. It asks for the order if that is neither given nor proved."""
        if order is None and (order := self.order) is None:
            raise InputError(
                f"In column '{self.column}', '{self.texts[self._are_unsure][0]}' could have the day or the month "
                f'first, and the other dates do not settle it. Choose the day first (dates="{DAY_FIRST}") or the '
                f'month (dates="{MONTH_FIRST}").',
                "dates",
            )
        if len(impossible := self.texts[self._fail(order)]):
            raise InputError(
                f"The dates of column '{self.column}' cannot all be {order}: there is '{impossible[0]}'. Choose the "
                "other order, or write them all in one.",
                "dates",
            )
        return self.starts[order]

    def outlast_a_campaign(self, which: Array) -> bool:
        """Whether some of the dates, by position, span more than one round of field work, in either order."""
        either = (self.starts[order][which] for order in ([self.order] if self.order else DATE_ORDERS))
        return any(len(known := each[~np.isnat(each)]) and np.ptp(known) > ONE_CAMPAIGN for each in either)


def could_be_dates(texts: Array) -> bool:
    """A quick look at a few cells, which rules out nearly every column that holds no dates."""
    return any(re.match(LIKE_A_DATE, text) for text in texts[:20])


def read_dates(column: str, texts: Array, is_named_as_date: bool = False) -> Dates:
    """Texts that are no dates get no year. Under a date's name, Excel's and Unix's numbers are dates too.

    >>> texts = np.array(["2021-03-04T10:00Z", "4-Mar-21", "March 4, 2021", "20210304", "25.03.2021", "44259", "soon"])
    >>> read_dates("date", texts, True).moments(None).astype("datetime64[D]").astype(str).tolist()
    ['2021-03-04', '2021-03-04', '2021-03-04', '2021-03-04', '2021-03-25', '2021-03-04', 'NaT']
    """
    given = pd.Series(texts, dtype=TEXT).str.lower()
    given = _with_serial_numbers_as_dates(given) if is_named_as_date else given
    # Days and times repeat where whole moments do not, so each is parsed apart.
    of_day, days = pd.factorize(given.str.replace(TIME, r"\1", regex=True))
    of_time, times = pd.factorize(given.str.replace(TIME, r"\2\3", regex=True))
    clock = _parsed(pd.Series(times).str.replace("([ap])$", r"\1m", regex=True).radd("1970-01-01 "))
    since_midnight = np.where(np.isnat(clock), 0, clock.astype(np.int64)).astype("timedelta64[s]")[of_time]
    starts, steps = _days(pd.Series(days, dtype=TEXT))
    starts = {order: each[of_day] + since_midnight for order, each in starts.items()}
    return Dates(column, np.asarray(texts, object), starts, np.where(since_midnight.astype(bool), "s", steps[of_day]))


def _days(texts: pd.Series) -> tuple[dict[str, Array], Array]:
    texts = texts.where(texts.str.len() < 40, "").map(lambda text: re.sub(r"[^\W\d_年月日]{3,}", _in_english, text))
    for pattern, meaning in RESPELLINGS.items():
        texts = texts.astype(TEXT).str.replace(pattern, meaning, regex=True)
    texts = texts.where(texts.str.match(LIKE_A_DATE), "")
    is_open, count = matching(texts, EITHER_ORDER), texts.str.count(r"\d+|[a-z]{3,}").to_numpy(int)
    in_month_order = _in_the_past(_parsed(texts), texts)
    in_day_order = np.where(is_open, _in_the_past(_parsed(texts.where(is_open, ""), True), texts), in_month_order)
    # pandas turns a date round if it is impossible in the order that was asked for.
    first = as_numbers(texts.str.replace(r"\D.*", "", regex=True))
    in_day_order[is_open & (pd.DatetimeIndex(in_day_order).day != first)] = "NaT"
    in_month_order[is_open & (pd.DatetimeIndex(in_month_order).month != first)] = "NaT"
    steps = np.select([matching(texts, r"\d{4}"), count == 2], ["Y", "M"], "D")
    return {DAY_FIRST: in_day_order, MONTH_FIRST: in_month_order}, steps


def _parsed(texts: pd.Series, day_first: bool = False) -> Array:
    with warnings.catch_warnings(action="ignore"):  # of forms that it had to guess
        moments = pd.to_datetime(texts, errors="coerce", format="mixed", dayfirst=day_first, utc=True)
    return moments.dt.tz_localize(None).to_numpy("datetime64[s]", copy=True)


def _in_the_past(moments: Array, texts: pd.Series) -> Array:
    """A year of two digits is the last one that ended in them: nothing was measured in the future."""
    dates = pd.Series(moments)
    is_short = ~texts.str.contains(r"(?:18|19)\d\d|20[3-9]\d|2100").to_numpy(bool)
    dates = dates.mask(is_short & (dates.dt.year > date.today().year + 1), dates - pd.DateOffset(years=100))
    return dates.where(dates.dt.year.between(FIRST_YEAR, LAST_YEAR)).to_numpy("datetime64[s]", copy=True)


def _in_english(word: re.Match[str]) -> str:
    plain = unicodedata.normalize("NFKD", word[0]).encode("ascii", "ignore").decode()
    return next((name for name, starts in MONTHS.items() if re.match(starts, plain)), word[0])


def _with_serial_numbers_as_dates(texts: pd.Series) -> pd.Series:
    numbers = pd.Series(as_numbers(texts), texts.index)
    texts = texts.str.replace(r"^((?:19|20)\d\d)([01]\d)$", r"\1-\2", regex=True)
    for low, high, seconds in SERIAL_NUMBERS:
        if (serial := numbers[numbers.between(low, high)]).empty:
            continue
        since_1970 = (serial - EXCEL_DAYS_BEFORE_1970 if seconds > 1 else serial) * seconds
        texts = texts.mask(numbers.between(low, high), pd.to_datetime(since_1970.round(), unit="s").astype(str))
    return texts


def period(text: str, order: str | None) -> tuple[np.datetime64, np.datetime64] | None:
    """When a year, a month, a day or a moment starts, and when the next does. None if the text is no date.

    >>> [str(each) for each in period("2021-02", None)]
    ['2021-02-01T00:00:00', '2021-03-01T00:00:00']
    """
    typed = read_dates("where", np.array([text]))
    # A season such as 2019/20 is chosen by its label, so that a mistyped month is not taken for its year.
    if np.isnan(typed.years[0]) or (typed.are_years and re.fullmatch(r"\d{4}[-/]\d+", text)):
        return None
    if typed.order is None and order is None:
        raise InputError(f"'{text}' could have the day or the month first. Write it as year-month-day.", "where")
    start = typed.moments(typed.order or order)[0]
    return start, (start.astype(f"datetime64[{typed.steps[0]}]") + 1).astype("datetime64[s]")

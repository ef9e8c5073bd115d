"""Choosing rows by their labels, dates or numbers: the `where` of `read_survey`."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.columns import attribute_names, require_column
from psdash.core.data.reading.labels import BLANK, Labels, as_numbers, folded, labels_of, loosely
from psdash.core.data.reading.long_tables.dates import period
from psdash.core.data.reading.long_tables.kinds import Kind
from psdash.core.data.reading.long_tables.table import LongTable
from psdash.core.data.reading.options import DROP, KEEP, ReadOptions, doubt
from psdash.core.errors import InputError, counted, quoted, rows_named
from psdash.core.findings import Finding

# Plain data, which a recipe can hold: a label, a range such as "2010..2015", or a list of those.
Condition = str | list[str]
Where = dict[str, Condition]
TO = ".."
EXAMPLE = 'such as where={"Parameter": "Lead", "Year": 2021}'


def plain_where(where: Any) -> Where:
    """Every way of writing `where`, as text. A tuple of two numbers or dates is a range; a list never is.

    >>> plain_where({"Year": range(2010, 2016), "Depth": (0, 0.5), "Analyte": ("Pb", "Zn")})
    {'Year': '2010..2015', 'Depth': '0..0.5', 'Analyte': ['Pb', 'Zn']}
    >>> plain_where(["Analyte=Pb", "Analyte=Zn", "Year=2021"])
    {'Analyte': ['Pb', 'Zn'], 'Year': '2021'}
    """
    if isinstance(where, Mapping):
        return {str(name): _plain_condition(str(name), wanted) for name, wanted in where.items()}
    rules = [] if where is None else where if isinstance(where, list | tuple) else [where]
    gathered: dict[str, list[str]] = {}
    for rule in rules:
        if not (isinstance(rule, str) and "=" in rule):
            raise InputError(f"Rows cannot be chosen by {rule!r}. Give COLUMN=LABEL, or a dict, {EXAMPLE}.", "where")
        name, _, label = rule.partition("=")
        gathered.setdefault(name.strip(), []).append(label.strip() or BLANK)
    return {name: labels[0] if len(labels) == 1 else labels for name, labels in gathered.items()}


def _plain_condition(name: str, wanted: Any) -> Condition:
    if isinstance(wanted, range) and wanted.step == 1 and len(wanted):
        wanted = slice(wanted[0], wanted[-1])
    if isinstance(wanted, tuple) and len(wanted) == 2 and all(map(_could_end_a_range, wanted)):
        wanted = slice(*wanted)
    if isinstance(wanted, slice):
        return TO.join(_text(end) for end in (wanted.start, wanted.stop))
    if isinstance(wanted, str) or not isinstance(wanted, Iterable):
        return _text(wanted) or BLANK
    if not (labels := [_text(each) or BLANK for each in wanted]):
        raise InputError(f"No label of '{name}' is chosen. Give at least one, or leave that column out.", "where")
    return labels


def _text(value: Any) -> str:
    return str(labels_of(pd.Series([value], dtype=object)).iloc[0])


def _could_end_a_range(end: Any) -> bool:
    return not isinstance(end, str) or bool(re.fullmatch(r"\d{4}(-\d\d-\d\d.*)?|\d\d?[-/.]\d\d?[-/.]\d{4}", end))


def with_own_names(table: LongTable, where: Mapping[str, Any], option: str = "where") -> dict[str, Any]:
    """The same conditions under the columns' own names. Letter case is free, and "year" stands for the date."""
    names = attribute_names(table.frame)
    own = {}
    for name, wanted in where.items():
        if name not in names:
            dated = table.time_key.name if name.lower() in ("year", "date") and table.time_key else name
            name = next((each for each in names if each.lower() == name.lower()), dated)
        require_column(table.frame, name, option, first=[key.name for key in table.keys])
        own[name] = wanted
    return own


def chosen_rows(table: LongTable, where: Where, rows: Array, options: ReadOptions, notes: list[Finding]) -> Array:
    """The `rows` that meet every condition, with any whose label is unclear and is taken to meet it."""
    met: Where = {}
    chosen = {name: chosen_labels(table, name, wanted, options.dates) for name, wanted in where.items()}
    doubts, sure = [], rows
    for name, wanted in where.items():
        if not (is_chosen := chosen[name][table.labels(name).codes[sure]]).any():
            among = f" among those with {described(met)}" if met else ""
            there = listed_labels(table, name, sure)
            raise InputError(f"No row{among} has {described({name: wanted})}. Choose from {there}.", "where")
        met[name], sure = wanted, sure[is_chosen]
    for name in where:
        labels = table.labels(name)
        for is_unclear, likelier in _unclear_labels(table, name, chosen[name]):
            unclear = rows[is_unclear[labels.codes[rows]] & table.is_placed[rows]]
            for other in where.keys() - {name}:
                unclear = unclear[chosen[other][table.labels(other).codes[unclear]]]
            if len(unclear := unclear if likelier == KEEP else unclear[table.is_measured[unclear]]):
                cells, named = (
                    quoted(labels.texts[labels.among(unclear)], most=3),
                    rows_named(table.frame.index[unclear]),
                )
                meant = condition_text(where[name])
                seen = f"In {counted(len(unclear), 'row')} '{name}' is {cells}, which may mean {meant} ({named})."
                doubts.append(doubt("unclear_labels", seen, likelier))
                sure = np.union1d(sure, unclear) if (options.unclear_labels or likelier) == KEEP else sure
    if where:
        notes += [
            Finding.note(f"Kept {len(sure):,} of {counted(len(table.frame), 'row')}: {described(where)}.", "where"),
            *doubts,
        ]
    return sure


def _unclear_labels(table: LongTable, name: str, chosen: Array) -> Iterator[tuple[Array, str]]:
    """Labels that are not chosen but may be meant, each kind with whether its rows more likely belong."""
    labels, kind = table.labels(name), table.kind(name)
    if kind is not Kind.TIME and labels.numbers is None:
        yield np.isin(labels.loosely, labels.loosely[chosen]) & ~chosen, KEEP
    if kind in (Kind.ANALYTE, Kind.TIME):
        yield (np.isnan(table.dates(name).years) if kind is Kind.TIME else ~labels.is_filled) & ~chosen, DROP


def chosen_labels(table: LongTable, name: str, wanted: Condition, order: str | None) -> Array:
    """Whether each of the column's labels meets the condition."""
    chosen = np.zeros(len(table.labels(name)), bool)
    for text in [wanted] if isinstance(wanted, str) else wanted:
        found = _matches(table, name, text, order)
        # A label may hold a comma, as 1,2-dichloroethane does, so a list is the second thought.
        if found is None and len(parts := re.split(r"\s*[,;]\s*", text)) > 1:
            found = chosen_labels(table, name, parts, order)
        if found is None:
            raise _no_such_label(table, name, text)
        chosen |= found
    return chosen


def _matches(table: LongTable, name: str, text: str, order: str | None) -> Array | None:
    """Whether each label is what the text names. None if the text names nothing that the column could hold."""
    labels, (low, is_range, high) = table.labels(name), (part.strip() for part in text.partition(TO))
    ends = [low, high] if is_range else [text, text]
    if table.kind(name) is Kind.TIME:
        is_unsure = not (order or table.dates(name).order or re.fullmatch(r"\d{4}", text))
        if not (is_unsure and text in labels.texts) and (found := _in_period(table, name, ends, order)) is not None:
            return found
    if (same := labels.folded == folded(pd.Series([text.strip()])).iloc[0]).any():
        return same
    if labels.numbers is None and (alike := labels.loosely == loosely(pd.Series([text.strip()])).iloc[0]).any():
        return alike
    bounds = as_numbers(pd.Series([ends[0] or "-inf", ends[1] or "inf"]))
    numbers = labels.numbers if labels.numbers is not None or not is_range else _leading_numbers(labels)
    if numbers is None or np.isnan(bounds).any():
        return None
    # In single precision, so that 0.1 finds the 0.1 of a file that was saved so.
    rounded = numbers if labels.texts.size and np.nanmax(np.abs(numbers)) > 1e6 else numbers.astype(np.float32)
    found = (rounded >= bounds[0].astype(rounded.dtype)) & (rounded <= bounds[1].astype(rounded.dtype))
    return found if is_range or found.any() else None


def _leading_numbers(labels: Labels) -> Array | None:
    """The number that each label starts with, as in "0-10 cm"."""
    numbers = as_numbers(pd.Series(labels.texts).str.extract(r"^(-?\d+(?:[.,]\d+)?)", expand=False).fillna(""))
    return numbers if np.isfinite(numbers).any() else None


def _in_period(table: LongTable, name: str, ends: list[str], order: str | None) -> Array | None:
    dates = table.dates(name)
    if all(re.fullmatch(r"(\d{4})?", end) for end in ends):  # years need no order of day and month
        return (dates.years >= int(ends[0] or 0)) & (dates.years <= int(ends[1] or 9999))
    first, last = (period(end or year, order or dates.order) for end, year in zip(ends, ("1850", "2100"), strict=True))
    if first is None or last is None:
        return None
    moments = dates.moments(order)
    return (moments >= first[0]) & (moments < last[1])


def _no_such_label(table: LongTable, name: str, text: str) -> InputError:
    known = {label.lower(): label for label in table.labels(name).texts[:2000]}
    nearest = [label for label in known if text.lower() in label] or difflib.get_close_matches(text.lower(), known)
    hint = f" Did you mean '{known[nearest[0]]}'?" if nearest and table.kind(name) is not Kind.TIME else ""
    there = listed_labels(table, name, np.arange(len(table.frame)))
    return InputError(f"Column '{name}' has no '{text}'.{hint} Choose from {there}.", "where")


def listed_labels(table: LongTable, name: str, rows: Array) -> str:
    if table.kind(name) is Kind.TIME:
        return f"the years {quoted(years_among(table, name, rows), most=40)}, or a range such as 2021-01-01{TO}2021-06"
    return quoted(table.labels(name).sorted(table.labels(name).among(rows)), most=40)


def years_among(table: LongTable, name: str, rows: Array) -> list[str]:
    years = table.dates(name).years[table.labels(name).among(rows)]
    return [f"{year:.0f}" for year in np.unique(years[np.isfinite(years)])]


def condition_text(wanted: Condition) -> str:
    """
    >>> [condition_text(each) for each in ("2010..2015", "..0.5", ["Pb", "Zn"])]
    ['2010 to 2015', 'up to 0.5', 'Pb or Zn']
    """
    if not isinstance(wanted, str):
        return " or ".join(map(condition_text, wanted))
    low, is_range, high = wanted.partition(TO)
    if not is_range:
        return wanted
    if low and high:
        return f"{low} to {high}"
    return f"from {low}" if low else f"up to {high}" if high else "any"


def described(where: Where) -> str:
    return ", ".join(f"'{name}' {condition_text(wanted)}" for name, wanted in where.items())

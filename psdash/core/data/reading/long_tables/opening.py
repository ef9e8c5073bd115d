"""What there is to choose from in a long table, for the dashboard's pickers, and the slice that is offered first."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.measures import parse_unit
from psdash.core.data.reading.long_tables.keys import Groups
from psdash.core.data.reading.long_tables.kinds import Kind
from psdash.core.data.reading.long_tables.table import LongTable
from psdash.core.data.reading.long_tables.where import (
    Condition,
    Where,
    chosen_labels,
    described,
    with_own_names,
    years_among,
)
from psdash.core.data.survey import FEWEST_SITES
from psdash.core.errors import InputError
from psdash.core.findings import Finding

MOST_LABELS_OFFERED, MOST_DATES_OFFERED = 1000, 40


class Picker(NamedTuple):
    """One column to choose rows by. `labels` are those that the earlier pickers leave. `chosen` is None for all.

    One that `follows_the_others` is chosen anew whenever they change.
    """

    name: str
    labels: list[str]
    chosen: Condition | None
    takes_a_range: bool = False
    names_the_analyte: bool = False
    follows_the_others: bool = False


@dataclass
class OpenSlice:
    """A `where` that is filled in with what there was to choose from.

    In `wanted`, None keeps all of a column's labels. If it `takes_the_usual`, as projects did before they asked, a
    key that is not in `wanted` gets its usual label.
    """

    wanted: Mapping[str, Condition | None] = field(default_factory=dict)
    takes_the_usual: bool = False
    pickers: list[Picker] = field(default_factory=list)

    def settle(
        self, table: LongTable, rows: Array, exempt: Collection[str], order: str | None, notes: list[Finding]
    ) -> Where:
        """The whole choice. The columns `exempt` have another use, and are not chosen by."""
        wanted, keys = with_own_names(table, self.wanted), {key.name: key for key in table.keys}
        names = [name for name in dict.fromkeys([*keys, *wanted]) if name not in exempt]
        where: Where = {}
        for name in names:
            chosen, offered = wanted.get(name), _offered(table, name, rows)
            # A label may be gone because an earlier choice changed. A typed range is the analyst's to put right.
            is_gone = isinstance(chosen, str) and chosen not in offered and chosen in _offered(table, name, None)
            is_open = self.takes_the_usual and name not in wanted and keys[name].opens
            if is_gone or (is_open and _varies(table, name, rows)):
                chosen = usual_label(table, name, rows)
            if is_gone:
                lacking = described({name: wanted[name]})
                notes.append(
                    Finding.note(f"No row with {described(where)} has {lacking}, so that was changed.", "where")
                )
            if name in wanted or _varies(table, name, rows):
                takes_a_range = table.kind(name) in (Kind.TIME, Kind.DEPTH) or table.labels(name).numbers is not None
                self.pickers.append(Picker(name, offered, chosen, takes_a_range, table.kind(name) is Kind.ANALYTE))
            if chosen is not None:
                where[name] = chosen
                rows = _narrowed(table, name, chosen, rows, order)
        if (units := table.companions.units) and units not in wanted and (chosen := _usual_units(table, units, rows)):
            where |= {units: chosen} if self.takes_the_usual else {}
            self.pickers.append(Picker(units, _offered(table, units, rows), where.get(units), follows_the_others=True))
        return where


def _narrowed(table: LongTable, name: str, chosen: Condition, rows: Array, order: str | None) -> Array:
    """A choice that fails leaves the rows as they are, so that the later pickers are still made. Reading names it."""
    try:
        kept = rows[chosen_labels(table, name, chosen, order)[table.labels(name).codes[rows]]]
    except InputError:
        return rows
    return kept if len(kept) else rows


def _varies(table: LongTable, name: str, rows: Array) -> bool:
    """Whether there is anything to choose. The days of one campaign do not count, unless a site has two."""
    labels = table.labels(name)
    codes = labels.among(rows)
    if table.kind(name) is not Kind.TIME or len(codes) < 2:
        return len(codes) > 1
    return table.dates(name).outlast_a_campaign(codes) or bool(table.sites_of(rows).split_by(labels.at(rows)).any())


def _offered(table: LongTable, name: str, rows: Array | None) -> list[str]:
    labels = table.labels(name)
    rows = np.arange(len(labels.codes)) if rows is None else rows
    codes = labels.among(rows)
    if table.kind(name) is not Kind.TIME:
        return labels.sorted(codes) if len(codes) <= MOST_LABELS_OFFERED else []
    dates = table.dates(name)
    codes = codes[np.isfinite(dates.years[codes])]
    if dates.are_years or not 1 < len(codes) <= MOST_DATES_OFFERED:
        return years_among(table, name, rows)
    in_order = np.argsort((dates.moments(None) if dates.order else dates.years)[codes], kind="stable")
    return [*years_among(table, name, rows), *labels.texts[codes[in_order]]]


def usual_label(table: LongTable, name: str, rows: Array) -> str | None:
    """The label that is measured at most sites; of years and depths, the latest or shallowest with half as many.

    None if no label has enough sites to fit.
    """
    labels, rows, kind = table.labels(name), rows[table.is_measured[rows]], table.kind(name)
    groups = labels.codes[rows]
    is_by_year = kind is Kind.TIME and len(years_among(table, name, rows)) > 1
    if is_by_year:
        years = table.dates(name).years[groups]
        rows, groups = rows[np.isfinite(years)], years[np.isfinite(years)].astype(int)
    pairs = pd.unique(groups.astype(np.int64) * table.sites.count + table.sites.codes[rows])
    sites = np.bincount(pairs // table.sites.count, minlength=len(labels))
    # An analyte with one value throughout, such as a sample's volume, has nothing to map.
    varies = Groups(groups).split_by(table.labels(table.value).at(rows))
    sites[: len(varies)] *= varies[: len(sites)]
    if sites.max() < FEWEST_SITES:
        return None
    well_covered = np.flatnonzero(sites >= max(sites.max() / 2, FEWEST_SITES))
    if is_by_year:
        return str(well_covered[-1])
    if kind is Kind.TIME:  # one date of a single year, if it is a round that reached most of the sites
        rounds = [each for each in _offered(table, name, rows) if each in labels.texts[well_covered]]
        return rounds[-1] if rounds and sites.max() >= 0.8 * table.sites_of(rows).count else None
    if kind is not Kind.DEPTH:
        return labels.texts[sites.argmax()]
    if labels.numbers is not None:  # depths may be written as negative heights
        return labels.texts[well_covered[np.argsort(np.abs(labels.numbers[well_covered]))[0]]]
    return min(labels.sorted(well_covered), key=lambda text: not re.match("(?i)surf|top|shallow|upper", text))


def _usual_units(table: LongTable, name: str, rows: Array) -> Condition | None:
    """The commonest unit and those that convert to it, if there are others that do not."""
    labels = table.labels(name)
    counts = np.bincount(labels.codes[rows], minlength=len(labels)) * labels.is_filled
    texts = labels.texts[counts > 0].tolist()
    alike = [text for text in texts if parse_unit(text).converts_to(parse_unit(labels.texts[counts.argmax()]))]
    # Rows with no unit cannot be placed among several.
    has_bare_rows = (
        len(set(map(parse_unit, alike))) > 1 and not labels.is_filled[labels.codes[rows[table.is_measured[rows]]]].all()
    )
    return None if len(alike) == len(texts) and not has_bare_rows else alike[0] if len(alike) == 1 else alike

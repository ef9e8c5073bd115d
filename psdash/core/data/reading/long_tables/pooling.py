"""Rows that differ in a key are never taken together without a word."""

from collections.abc import Collection

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.notes import warning
from psdash.core.data.reading.axis_names import axis_rank, words
from psdash.core.data.reading.columns import is_label
from psdash.core.data.reading.labels import Labels
from psdash.core.data.reading.long_tables.keys import Key, is_a_remark
from psdash.core.data.reading.long_tables.kinds import Kind
from psdash.core.data.reading.long_tables.opening import suggested
from psdash.core.data.reading.long_tables.table import LongTable
from psdash.core.data.reading.long_tables.where import Where, as_code, as_flags, listed_labels, years_among
from psdash.core.data.reading.vocabulary import names_a_measurement
from psdash.core.errors import InputError, quoted

MOST_COLUMNS_NAMED = 5


def require_one_analyte(
    table: LongTable, rows: Array, where: Where, exempt: Collection[str], order: str | None
) -> None:
    """Refuses several analytes at one site, unless they were asked for by name."""
    for key in table.keys:
        if key.kind is not Kind.ANALYTE or key.name in where or key.name in exempt:
            continue
        measured = rows[table.is_measured[rows]]
        if table.sites_of(measured).split_by(table.labels(key.name).at(measured)).any():
            choice = suggested(table, where, exempt, order)
            choice.setdefault(key.name, table.labels(key.name).texts[table.labels(key.name).codes[measured[0]]])
            raise InputError(
                f"Column '{key.name}' shows that the rows measure different things: "
                f"{listed_labels(table, key.name, rows)}. Choose one, as in {as_code(choice)}; on the command line, "
                f"{as_flags(choice)}.",
                "where",
            )


def note_pooling(
    table: LongTable, rows: Array, where: Where, exempt: Collection[str], treatment: str, notes: list[str]
) -> None:
    """A warning for each key that differs among the rows. `treatment` says what was done with them."""
    sites = table.sites_of(rows) if table.keys else None
    for name in (name for name in exempt if sites and name in table.frame):
        sites = sites and sites.by(table.labels(name).at(rows))
    for key in table.keys:
        if key.name in exempt or sites is None:
            continue
        labels = table.labels(key.name).at(rows)
        is_crossed = bool(sites.split_by(labels).any())
        if not (is_crossed or _differs(table, key, rows, where)):
            continue
        start = "Rows at one site differ" if is_crossed else "The rows differ"
        text = f"{start} in '{key.name}' ({_span(table, key, rows)}), and {treatment}."
        notes.append(warning(f"{text} {_way_out(table, key, rows, is_crossed)}", "where"))


def _differs(table: LongTable, key: Key, rows: Array, where: Where) -> bool:
    """Whether rows at different sites differ in the key by enough to matter."""
    labels = table.labels(key.name)
    codes = labels.among(rows)
    if key.kind is not Kind.TIME:
        return labels.is_filled[codes].sum() > 1
    is_one_year = len(years_among(table, key.name, rows)) < 2
    if is_one_year and any(table.kind(name) is Kind.TIME for name in where):
        return False
    return table.dates(key.name).outlast_a_campaign(codes)


def _span(table: LongTable, key: Key, rows: Array) -> str:
    labels = table.labels(key.name)
    codes = labels.among(rows)
    if key.kind is Kind.TIME and (years := years_among(table, key.name, rows)):
        return f"{years[0]} to {years[-1]}" if len(years) > 1 else f"{len(codes):,} dates in {years[0]}"
    return quoted(labels.sorted(codes), most=5)


def _way_out(table: LongTable, key: Key, rows: Array, is_crossed: bool) -> str:
    labels = table.labels(key.name)
    years = years_among(table, key.name, rows) if key.kind is Kind.TIME else []
    if len(years) == 1:
        latest = ', or keep each site\'s latest row (repeats="latest")' if is_crossed else ""
        return f"If the values change with time, choose a shorter range of dates{latest}."
    label = years[-1] if years else labels.texts[np.bincount(labels.codes[rows]).argmax()]
    return f"If they are not alike, choose one, as in {as_code({key.name: label})}."


def note_unexplained_repeats(table: LongTable, rows: Array, exempt: Collection[str], notes: list[str]) -> None:
    """Most sites may have several rows that no key tells apart, as with depths that differ from hole to hole."""
    if not table.other_names:
        return
    groups = table.sites_of(rows)
    remarks = [name for name in table.other_names if is_a_remark(name)]
    known = [*(key.name for key in table.keys), *remarks, *(name for name in exempt if name in table.frame)]
    for name in known:
        if groups.is_repeated[groups.codes].mean() >= 0.5:
            groups = groups.by(table.labels(name).at(rows))
    if groups.is_repeated[groups.codes].mean() < 0.5:
        return
    suspects = [name for name in table.other_names if name not in known and not _is_surely_no_key(name)]
    differing = [name for name in suspects if groups.split_by(Labels.of(table.frame[name].iloc[rows])).any()]
    if differing:
        text = f"Rows at one site differ in {quoted(differing, MOST_COLUMNS_NAMED)}, and are taken as repeats."
        notes.append(warning(f"{text} If that is a depth or a time, choose rows by it (where=).", "where"))


def _is_surely_no_key(name: str) -> bool:
    """An identifier of the row, another coordinate, or another measurement."""
    is_identifier = is_label(name) and not {"month", "day", "time", "survey"} & set(words(name))
    return names_a_measurement(name) or is_identifier or any(axis_rank(name, axis) is not None for axis in "xy")

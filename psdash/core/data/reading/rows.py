"""From a table as it was given to complete rows of x, y and value, for one slice of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from psdash.core.arrays import Array
from psdash.core.data.cautions import caution
from psdash.core.data.families import EFFORT, GAUSSIAN, VALUE_FAMILIES, ValueFamily, rate_units
from psdash.core.data.geometry.distinct import count_places
from psdash.core.data.measures import split_name
from psdash.core.data.reading.columns import choose_value
from psdash.core.data.reading.families.choice import FamilyChoice
from psdash.core.data.reading.families.rates import as_rates
from psdash.core.data.reading.formats import Layer
from psdash.core.data.reading.locating import Located, Placing, locate
from psdash.core.data.reading.long_tables.absences import with_unlisted_zeros
from psdash.core.data.reading.long_tables.naming import analyte_of, scope_of, short_name
from psdash.core.data.reading.long_tables.opening import OpenSlice
from psdash.core.data.reading.long_tables.pooling import Pooling
from psdash.core.data.reading.long_tables.repeats import LATEST, MEAN, reduced
from psdash.core.data.reading.long_tables.table import LongTable
from psdash.core.data.reading.long_tables.where import Where, chosen_rows, described, with_own_names
from psdash.core.data.reading.mixed import marking_columns, row_marks
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.data.reading.options import CENSORED, DROP, ReadOptions, doubt
from psdash.core.data.reading.results.codes import ABOVE, BELOW
from psdash.core.data.reading.results.missing import missing_codes
from psdash.core.data.reading.results.units import in_one_unit
from psdash.core.data.reading.results.unsure import (
    with_unlimited_high_values,
    with_unlimited_non_detects,
    without_unsure_numbers,
)
from psdash.core.data.reading.results.values import read_results
from psdash.core.errors import InputError, counted, quoted, rows_named
from psdash.core.findings import Finding

LIMIT_COLUMNS = ["limit", "below", "above"]
AS_GOOD_AS_THE_MEAN = 0.01


class Wanted(NamedTuple):
    """What to take from a table: the options, and what they come to. `explaining` are never the value."""

    options: ReadOptions
    placing: Placing = Placing()
    family: FamilyChoice = FamilyChoice()
    explaining: tuple[str, ...] = ()


class Extracted(NamedTuple):
    """`rows` keep their own labels, and have their `position` in the table.

    `unreduced` are all the rows that went into them, which `pooling` can weigh. The rest is as in a `Survey`.
    """

    rows: pd.DataFrame
    columns: dict[str, str]
    crs: CRS | None
    units: str | None
    where: Where
    analyte: str | None
    scope: str
    family: ValueFamily
    unreduced: pd.DataFrame
    pooling: Pooling
    called: str | None


def extract_rows(layer: Layer, wanted: Wanted, notes: list[Finding]) -> Extracted:
    (reader, located, table, exempt), options = examined(layer, wanted, notes), wanted.options
    visible, asked = _visible_rows(layer, options.hidden_rows, notes), options.where
    if isinstance(asked, OpenSlice):
        where = asked.settle(table, visible, exempt, options.dates, notes)
    else:
        where = with_own_names(table, asked)
    positions, pooling = chosen_rows(table, where, visible, options, notes), Pooling(table, where, exempt, options)
    pooling.require_one_analyte(positions)

    rows, units = _read(layer, table, reader.part(positions, notes), positions, options, where)
    analyte = analyte_of(table, positions[rows["value"].notna() & table.is_placed[positions]], where)
    rows = with_unlisted_zeros(rows, units, table, visible, where, options, notes)
    rows = _drop(rows, ~table.is_placed[rows["position"]], "no location", notes)
    rows = _drop(rows, rows["value"].isna().to_numpy(), f"no value of '{table.value}'", notes)
    rows = _without_row_of_means(rows, notes)

    columns, family = {"x": located.x, "y": located.y, "value": table.value}, VALUE_FAMILIES[GAUSSIAN]
    if wanted.family.family != GAUSSIAN:
        own = reader.part(rows["position"].to_numpy(), notes)
        family, exposure = wanted.family.settled(own.frame, table.value, rows, units, analyte, notes)
        if family.link:
            _require_suited_to_a_link(family, rows, options)
            rows = as_rates(rows, own, family, table.value, exposure)
            units = rate_units(family, units, table.value, exposure)
            columns |= {EFFORT: exposure} if exposure else {}

    fewer = reduced(table, rows, options.repeats, options.dates, wanted.explaining, notes)
    unreduced = fewer if options.repeats == LATEST else rows  # the earlier rows have no part in the result
    scope = scope_of(table, where | pooling.years(unreduced["position"].to_numpy()))
    called = None if family.link else short_name(table, analyte)
    return Extracted(fewer, columns, located.crs, units, where, analyte, scope, family, unreduced, pooling, called)


def _require_suited_to_a_link(family: ValueFamily, rows: pd.DataFrame, options: ReadOptions) -> None:
    if options.repeats == MEAN:
        raise InputError(
            f"The {family.label} family cannot take averages, since each row's own count or amount says how sure it "
            "is. Keep all the rows of a site.",
            "repeats",
        )
    if options.below_limit == CENSORED and "below" in rows and (marked := rows["below"] | rows["above"]).any():
        raise InputError(
            f"The {family.label} family cannot take censored values ({rows_named(rows.index[marked])}). Choose the "
            'Gaussian family with a transform, or another rule for values below a limit (below_limit="half").',
            "below_limit",
        )


def examined(layer: Layer, wanted: Wanted, notes: list[Finding]) -> tuple[NumberReader, Located, LongTable, list[str]]:
    """All that does not depend on the slice, which the layer keeps. Last come the columns that may differ freely."""
    frame, options = layer.frame, wanted.options

    def located_rows(found: list[Finding]) -> tuple[NumberReader, Located]:
        reader = NumberReader(frame, options.decimal_mark, found)
        return reader, locate(layer, wanted.placing, reader)

    reader, located = layer.remembered(located_rows, (wanted.placing, options.decimal_mark), notes)
    exempt = [*marking_columns(frame, options.designed, options.surveys), *wanted.explaining]
    exempt += [name for name in wanted.family.columns_in(frame) if name != options.value]

    def long_table(found: list[Finding]) -> LongTable:
        is_long = options.value is None and count_places(located.places) <= len(frame) / 2
        value = choose_value(frame, options.value, located.columns, exempt, is_long, found)
        _require_saved_values(layer, value, options.value is None, found)
        return LongTable(frame, located.places, located.columns, value)

    table = layer.remembered(long_table, (wanted.placing, options.decimal_mark, options.value, exempt), notes)
    return reader, located, table, exempt


def _require_saved_values(layer: Layer, value: str, was_guessed: bool, notes: list[Finding]) -> None:
    layer.reading.require_saved_values(value, "value")
    if was_guessed and (unsaved := list(layer.reading.unsaved_formulas)):
        text = f"Column {quoted(unsaved, most=5)} holds formulas with no saved values, so '{value}' was taken."
        notes.append(
            caution(
                "unsaved-formulas", text, "To use it, open the workbook in a spreadsheet program and save it.", "value"
            )
        )


def _visible_rows(layer: Layer, rule: str | None, notes: list[Finding]) -> Array:
    """Rows are hidden to discard them, but as often by a filter that was left on."""
    positions = np.arange(len(layer.frame))
    if not layer.reading.hidden_rows or not (hidden := layer.frame.index.isin(layer.reading.hidden_rows)).any():
        return positions
    notes.append(
        doubt(
            "hidden_rows",
            f"The sheet hides {counted(int(hidden.sum()), 'row')} ({rows_named(layer.frame.index[hidden])}).",
        )
    )
    return positions[~hidden] if rule == DROP else positions


def _read(
    layer: Layer, table: LongTable, reader: NumberReader, positions: Array, options: ReadOptions, where: Where
) -> tuple[pd.DataFrame, str | None]:
    """The slice's rows, complete or not, and their units. `reader` has those rows."""
    frame, value = reader.frame, table.value
    results = read_results(reader, value, table.companions, options.below_limit, missing_codes(options.missing))
    results = without_unsure_numbers(results, frame, value, table.companions, options, reader.notes)
    if np.isnan(results.values).all():
        if where:
            raise InputError(f"Column '{value}' has no number where {described(where)}. Choose other rows.", "where")
        raise InputError(f"Column '{value}' is empty. Choose another column.", "value")
    in_label = split_name(analyte_of(table, positions, where) or "")[1]
    stated = reader.units.get(value) or layer.reading.units.get(value) or (in_label and str(in_label))
    results, units = in_one_unit(results, frame, value, table.companions, stated, options.units, reader.notes)
    results = with_unlimited_non_detects(results, frame, value, options, reader.notes)
    results = with_unlimited_high_values(results, frame, value, reader.notes)
    x, y = table.places[positions].T
    columns = {"x": x, "y": y, "value": results.values, **row_marks(frame, options.designed, options.surveys)}
    if np.isfinite(results.limits).any():
        columns |= {"limit": results.limits, "below": results.signs == BELOW, "above": results.signs == ABOVE}
    return pd.DataFrame(columns | {"position": positions}, frame.index), units


def table_and_limits(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Extracted rows as a survey's `table` and `limits`."""
    rows = rows.drop(columns="position", errors="ignore").reset_index(drop=True)
    return rows.drop(columns=LIMIT_COLUMNS, errors="ignore"), rows[LIMIT_COLUMNS] if "limit" in rows else None


def joined_limits(parts: Sequence[tuple[pd.DataFrame, pd.DataFrame | None]]) -> pd.DataFrame | None:
    """The limits of several tables end to end, from each one's table and limits."""
    if all(limits is None for _, limits in parts):
        return None
    none = {"limit": np.nan, "below": False, "above": False}
    filled = [pd.DataFrame(none, table.index) if limits is None else limits for table, limits in parts]
    return pd.concat(filled, ignore_index=True)


def _drop(rows: pd.DataFrame, unusable: Array, reason: str, notes: list[Finding]) -> pd.DataFrame:
    if not unusable.any():
        return rows
    labels = rows.index[unusable]
    notes.append(
        Finding.note(f"Left out {counted(len(labels), 'row')} with {reason} ({rows_named(labels)}).", "points")
    )
    return rows[~unusable]


def _without_row_of_means(rows: pd.DataFrame, notes: list[Finding]) -> pd.DataFrame:
    """A mean that was filled across a sheet's last row makes a site at the very centre, with the mean value."""
    numbers = rows[["x", "y", "value"]].to_numpy()
    if len(rows) <= 10:
        return rows
    gaps = np.abs(numbers[-1] - numbers[:-1].mean(axis=0))
    if not (gaps < AS_GOOD_AS_THE_MEAN * numbers[:-1].std(axis=0)).all():
        return rows
    notes.append(Finding.note(f"Left out row {rows.index[-1]}, which holds the means of the rows above it.", "points"))
    return rows.iloc[:-1]

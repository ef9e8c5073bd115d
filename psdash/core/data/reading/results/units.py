"""The units of a column of results, and bringing all of its rows into one."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.cautions import caution
from psdash.core.data.measures import Unit, parse_unit, split_name
from psdash.core.data.reading.doubts import question
from psdash.core.data.reading.labels import Labels
from psdash.core.data.reading.results.companions import Companions
from psdash.core.data.reading.results.values import Results
from psdash.core.errors import InputError, counted, quoted, rows_named
from psdash.core.findings import Finding, Remedy, Severity

AS_THEY_STAND = "none"
LONGEST_UNIT = 40


class RowUnits(NamedTuple):
    """`codes` has each row's position in `units`, or -1. `source` says where they were read, in words."""

    units: list[Unit]
    codes: Array
    source: str


def checked_units(units: object) -> str | None:
    if units is not None and not (isinstance(units, str) and len(units) <= LONGEST_UNIT):
        raise InputError(f"The units cannot be {units!r}. Give a short text, such as 'mg/kg'.", "units")
    return (units or "").strip() or None


def in_one_unit(
    results: Results,
    frame: pd.DataFrame,
    value: str,
    companions: Companions,
    stated: str | None,
    wanted: str | None,
    notes: list[Finding],
) -> tuple[Results, str | None]:
    """The results in the `wanted` unit, or else in their commonest, and its name.

    `stated` is the unit that the file gives for the whole column, in a row of units or beside each number.
    """
    own = _row_units(frame, value, companions.units, stated)
    of_limits = _row_units(frame, value, companions.limit_units, None) if companions.limit_units else own
    # A non-detect whose limit is listed apart is in the limit's unit.
    is_in_limit_units = results.is_listed & (of_limits.codes >= 0)
    units = [*own.units, *of_limits.units]
    limit_codes = np.where(is_in_limit_units, len(own.units) + of_limits.codes, own.codes)
    codes = np.where(results.signs != 0, limit_codes, own.codes)
    has_value = np.isfinite(results.values)
    counts = pd.Series(np.bincount(codes[has_value & (codes >= 0)], minlength=len(units)), map(str, units), int)
    counts = counts[counts > 0].groupby(level=0, sort=False).sum()
    if wanted is not None and wanted.lower() == AS_THEY_STAND:
        if len(counts) > 1:
            text = (
                f"The values are in different units by {own.source} ({quoted(counts.index)}), and were not converted."
            )
            notes.append(caution("units", text, "", "units"))
        return results, None
    if counts.empty:
        return results, wanted and _as_typed(wanted)

    by_name = {str(unit): unit for unit in units}
    present = [by_name[name] for name in counts.index]
    target = by_name[counts.idxmax()] if wanted is None else parse_unit(wanted)
    _require_convertible(present, target, own.source, companions.units, frame, wanted)
    are_alike = len({(unit.factor, unit.offset) for unit in present}) == 1
    if (is_bare := has_value & (codes < 0)).any():
        _settle_bare_rows(frame.index[is_bare], are_alike, own.source, counts, notes)
        codes = np.where(is_bare, units.index(present[0]), codes)
        limit_codes = np.where(is_bare & (limit_codes < 0), codes, limit_codes)
    name = str(target) if wanted is None else _as_typed(wanted)
    changed = [unit for unit in present if not np.allclose(unit.convert(np.arange(2.0), target), [0, 1], 1e-9, 0)]
    if changed:
        which = ", ".join(f"{counted(counts[str(unit)], 'value')} in {unit}" for unit in changed)
        notes.append(Finding.note(f"Converted {which} to {name}, going by {own.source}.", "units"))
    else:
        notes.append(Finding.note(f"The values are in {name}, going by {own.source}.", "units"))
    values, limits = (
        _converted(results.values, codes, units, target),
        _converted(results.limits, limit_codes, units, target),
    )
    return results._replace(values=values, limits=limits), name


def _as_typed(text: str) -> str:
    return " ".join(text.split())


def _row_units(frame: pd.DataFrame, value: str, column: str | None, stated: str | None) -> RowUnits:
    if column is not None and (labels := Labels.of(frame[column])).is_filled.any():
        units = [parse_unit(text[:LONGEST_UNIT]) for text in labels.texts]
        return RowUnits(units, np.where(labels.is_filled[labels.codes], labels.codes, -1), f"column '{column}'")
    unit = parse_unit(stated[:LONGEST_UNIT]) if stated else split_name(value)[1]
    source = "the file" if stated else "the column's name"
    return RowUnits([unit] if unit else [], np.full(len(frame), 0 if unit else -1), source)


def _require_convertible(
    present: list[Unit], target: Unit, source: str, column: str | None, frame: pd.DataFrame, wanted: str | None
) -> None:
    if column and not all(first.converts_to(second) for first in present for second in present):
        commonest = str(frame[column].dropna().astype(str).str.strip().replace("", None).mode().iloc[0])
        named = quoted(present, most=8)
        seen = f"Column '{column}' shows that the values are in different units, which cannot be converted: {named}."
        remedies = (
            Remedy(f"Only those in {commonest}", "where", {column: commonest}),
            Remedy("Take the numbers as they stand", "units", AS_THEY_STAND),
        )
        raise question(Finding("mixed-units", Severity.DOUBT, seen, option="where", remedies=remedies))
    if others := [unit for unit in present if not unit.converts_to(target)]:
        raise InputError(
            f"The values are in {others[0]}, going by {source}, which cannot be converted to {wanted or target}. Give "
            f"units of the same kind, or '{AS_THEY_STAND}' to take the numbers as they stand.",
            "units",
        )


def _settle_bare_rows(rows: pd.Index, are_alike: bool, source: str, counts: pd.Series, notes: list[Finding]) -> None:
    """Rows with no unit are in that of the others, if those have only one."""
    bare = f"{source.capitalize()[0]}{source[1:]} gives no unit for {counted(len(rows), 'value')} ({rows_named(rows)})"
    if not are_alike:
        raise InputError(
            f"{bare}, and the others are in {quoted(counts.index)}. Fill it in, or choose the rows that have a unit.",
            "where",
        )
    notes.append(Finding.note(f"{bare}, which were taken to be in {counts.index[0]} like the rest.", "units"))


def _converted(numbers: Array, codes: Array, units: list[Unit], target: Unit) -> Array:
    """Numbers in a unit that cannot be converted become NaN. Those can only be the limits of detected values."""
    converted = numbers.copy()
    for code in np.unique(codes[codes >= 0]):
        rows, unit = codes == code, units[code]
        converted[rows] = unit.convert(numbers[rows], target) if unit.converts_to(target) else np.nan
    return converted

"""Counts and amounts as a survey holds them: checked row by row, and divided by their effort."""

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.families import BINOMIAL, EFFORT, PRESENCE, ValueFamily
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.data.reading.results.companions import Companions
from psdash.core.data.reading.results.values import read_results
from psdash.core.errors import InputError, counted, rows_named
from psdash.core.findings import Finding


def as_rates(
    rows: pd.DataFrame, reader: NumberReader, family: ValueFamily, value: str, exposure: str | None
) -> pd.DataFrame:
    """The rows with `value` per unit of `effort`. `reader` has the same rows, as the file gives them."""
    if exposure is not None:
        rows = _with_efforts(rows, reader, family, exposure)
    values = rows["value"]
    _refuse(rows, values < 0, value, "below zero", f"The {family.label} family has none: choose the Gaussian.")
    if family.name == PRESENCE:
        if (values % 1 != 0).any() or values.max() > 1:
            reader.notes.append(Finding.note(f"Every value of '{value}' above zero was taken as present.", "family"))
        return rows.assign(value=(values > 0).astype(float))
    if not family.takes_zero:
        _refuse(rows, values == 0, value, "of zero", "The Gamma family has none: choose the Tweedie.")
    if family.is_whole:
        other = "the number of positives, and not their share" if family.name == BINOMIAL else "the Tweedie for amounts"
        _refuse(
            rows, _has_a_fraction(values), value, "with a fraction", f"Counts are whole: correct it, or choose {other}."
        )
        values = values.round()
    efforts = rows.get(EFFORT, 1.0)
    if family.name == BINOMIAL and exposure is None:
        _refuse(rows, values > 1, value, "above 1", "Choose the column of how many were examined (trials=).", "trials")
    elif family.name == BINOMIAL:
        way_out = "There cannot be more positives than were examined: correct it, or choose other columns."
        _refuse(rows, values > efforts, value, f"above that of '{exposure}'", way_out, "trials")
    return rows.assign(value=values / efforts)


def _with_efforts(rows: pd.DataFrame, reader: NumberReader, family: ValueFamily, name: str) -> pd.DataFrame:
    option = str(family.exposure)
    try:
        efforts = read_results(reader, name, Companions()).values
    except InputError as error:
        raise InputError(str(error), option) from error
    rows = rows.assign(**{EFFORT: efforts})
    if (missing := np.isnan(efforts)).all():
        raise InputError(f"Column '{name}' is empty in every row that has a value. Choose another column.", option)
    if missing.any():
        which = rows_named(rows.index[missing])
        text = f"Left out {counted(int(missing.sum()), 'row')} with no value of '{name}' ({which})."
        reader.notes.append(Finding.note(text, option))
        rows = rows[~missing]
    way_out = "Nothing can be found without looking: correct it, or empty the cell to leave the row out."
    _refuse(rows, rows[EFFORT] <= 0, name, "at or below zero", way_out, option)
    if family.name == BINOMIAL:
        way_out = "The number examined is whole: correct it, or choose another column."
        _refuse(rows, _has_a_fraction(rows[EFFORT]), name, "with a fraction", way_out, option)
        rows = rows.assign(**{EFFORT: rows[EFFORT].round()})
    return rows


def _has_a_fraction(numbers: pd.Series) -> Array:
    """A spreadsheet's formula can leave a whole number off in its last digits."""
    return ~np.isclose(numbers, numbers.round(), rtol=1e-12, atol=1e-9)


def _refuse(rows: pd.DataFrame, which: Array, name: str, fault: str, way_out: str, option: str = "family") -> None:
    if len(labels := rows.index[np.asarray(which)]):
        raise InputError(
            f"Column '{name}' has {counted(len(labels), 'value')} {fault} ({rows_named(labels)}). {way_out}", option
        )

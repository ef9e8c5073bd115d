"""A column of a table as a covariate: numbers with NaN, or labels with None."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.labels import labels_of
from psdash.core.data.reading.numbers import NumberReader, looks_numeric
from psdash.core.data.reading.results.companions import find_companions
from psdash.core.data.reading.results.values import read_results
from psdash.core.errors import InputError


def holds_labels(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) or column.dtype == bool or not looks_numeric(column)


def read_column(reader: NumberReader, name: str, as_labels: bool, suspects: Sequence[str] = ()) -> Array:
    """`suspects` are the analyst's own codes for missing, which count where they lie far from the real values."""
    if as_labels:
        return as_text(reader.frame[name])
    try:
        return read_results(reader, name, find_companions(reader.frame, name), suspects=suspects).values
    except InputError as error:
        raise InputError(f"{error} If it holds classes, write category({name}).", "covariates") from error


def as_text(cells: pd.Series | Array) -> Array:
    labels = labels_of(pd.Series(cells)).to_numpy(object)
    return np.where(labels == "", np.array(None), labels)


def unknown(count: int, as_labels: bool) -> Array:
    return np.full(count, None, object) if as_labels else np.full(count, np.nan)

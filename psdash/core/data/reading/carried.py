"""The covariates at further places: from their own columns, or else from the layers."""

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.covariates.covariate_set import Covariates
from psdash.core.data.reading.covariate_cells import read_column, unknown
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.errors import InputError, quoted, rows_named


def carried_values(covariates: Covariates, places: Array, table: pd.DataFrame | None) -> dict[str, Array]:
    """The value of each variable of the mean at the places. `table` has a row for each place."""
    frame, found = pd.DataFrame(index=range(len(places))) if table is None else table, {}
    for term in covariates.mean:
        name, as_labels = term.variable, bool(term.levels)
        values = read_column(NumberReader(frame), name, as_labels) if name in frame else unknown(len(frame), as_labels)
        if layer := covariates.layers.get(name):
            values = np.where(pd.isna(values) & layer.knows(places), layer.at(places), values)
        if (missing := pd.isna(values)).any():
            cause = "they are outside the region, where its layer ends" if layer else "it has no layer"
            raise InputError(
                f"The mean depends on '{name}', which is unknown in {rows_named(frame.index[missing])}: {cause}. "
                f"Give it in a column '{name}'{', or leave them out' if layer else ''}."
            )
        if (refused := ~np.isfinite(term.columns(values)).all(axis=1)).any():
            takes = f"The survey has only {quoted(term.levels)}" if as_labels else f"{term.names[0]} is undefined there"
            raise InputError(
                f"'{name}' is {quoted(pd.unique(values[refused]), most=3)} in {rows_named(frame.index[refused])}. "
                f"{takes}: correct it, or leave them out."
            )
        found[name] = values
    return found

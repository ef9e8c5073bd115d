"""What becomes of several rows at one site."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.labels import Labels, as_numbers, labels_of
from psdash.core.data.reading.long_tables.table import LongTable
from psdash.core.data.reading.options import KEEP
from psdash.core.errors import InputError, counted
from psdash.core.findings import Finding

MEAN, LATEST, HIGHEST = "mean", "latest", "highest"
# For a date that is spread over columns.
PARTS_OF_A_YEAR = ((("month", "mon", "mm", "monat", "mes", "mois"), 31), (("day", "dd", "tag", "dia", "jour"), 1))


def reduced(
    table: LongTable, rows: pd.DataFrame, rule: str, order: str | None, covariates: Sequence[str], notes: list[Finding]
) -> pd.DataFrame:
    """`rows` has x, y, value, each row's `position` in the table, and any limits and marks."""
    if rule == KEEP:
        return rows
    positions = rows["position"].to_numpy()
    groups = table.sites_of(positions)
    sites = (groups.by(Labels.of(rows["survey"])) if "survey" in rows else groups).codes
    if rule == MEAN:
        for name in (name for name in covariates if name in table.frame):
            if groups.split_by(table.labels(name).at(positions)).any():
                message = f"'{name}' differs between the rows that would be averaged. A covariate describes a place"
                raise InputError(f"{message}: make them agree, or leave it out.", "covariates")
        fewer = _averaged(rows, sites)
    elif rule == HIGHEST:
        fewer = rows.iloc[np.sort(pd.Series(rows["value"].to_numpy()).groupby(sites).idxmax())]
    else:
        # Rows of the same moment are all kept: none of them is the later.
        moments = pd.Series(_moments(table, positions, order))
        fewer = rows[(moments == moments.groupby(sites).transform("max")).to_numpy()]
    if len(fewer) < len(rows):
        what = "the mean" if rule == MEAN else f"the {rule}"
        notes.append(
            Finding.note(
                f"Took {what} at each site, which leaves {len(fewer):,} of {counted(len(rows), 'row')}.", "repeats"
            )
        )
    return fewer


def _averaged(rows: pd.DataFrame, sites: Array) -> pd.DataFrame:
    """A mean is beyond a limit, or placed by design, only if all of its rows are."""
    by_site, first = rows.groupby(sites), rows.iloc[np.unique(sites, return_index=True)[1]]
    means = {name: by_site[name].mean().to_numpy() for name in ("value", "limit") if name in rows}
    marks = {name: by_site[name].all().to_numpy() for name in ("below", "above", "designed") if name in rows}
    return first.assign(**means, **marks)


def _moments(table: LongTable, positions: Array, order: str | None) -> Array:
    """Numbers that rise with the rows' dates. A row with none is the earliest."""
    if (key := table.time_key) is None:
        if not table.sites_of(positions).is_repeated.any():
            return np.zeros(len(positions))
        raise InputError(
            "No column holds dates or years that differ, so no row is the latest. Keep the rows of a site, average "
            "them, or take the highest.",
            "repeats",
        )
    dates, codes = table.dates(key.name), table.labels(key.name).codes[positions]
    if not dates.are_years:
        return dates.moments(order)[codes].astype(np.int64)
    days = 400 * np.nan_to_num(dates.years[codes])
    for spellings, length in PARTS_OF_A_YEAR:
        for name in [name for name in table.other_names if set(words(name)[-1:]) & set(spellings)][:1]:
            days += length * np.nan_to_num(as_numbers(labels_of(table.frame[name].iloc[positions])))
    return days

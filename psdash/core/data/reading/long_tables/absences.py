"""Hauls that have no row for the chosen species. A table of catches lists only what was caught."""

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.measures import parse_unit
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.families.suggestion import AMOUNT_WORDS
from psdash.core.data.reading.long_tables.kinds import Kind
from psdash.core.data.reading.long_tables.table import LongTable
from psdash.core.data.reading.long_tables.where import Where, chosen_labels, condition_text
from psdash.core.data.reading.mixed import row_marks
from psdash.core.data.reading.options import DROP, ReadOptions, doubt
from psdash.core.errors import counted
from psdash.core.findings import Finding

SPECIES_WORDS = set("species spp sp taxon taxa scientific common aphiaid especie espece art artname".split())
FOUND_WORDS = AMOUNT_WORDS | set("density cpue lpue wpue cover kg".split())


def with_unlisted_zeros(
    rows: pd.DataFrame,
    units: str | None,
    table: LongTable,
    visible: Array,
    where: Where,
    options: ReadOptions,
    notes: list[Finding],
) -> pd.DataFrame:
    """`rows` are the chosen ones among those `visible`. A zero has the place and effort of its haul's first row."""
    is_an_amount = bool(FOUND_WORDS & set(words(table.value)))
    is_a_concentration = bool(units) and parse_unit(str(units)).dimension.startswith("mass/")
    naming = [name for name in where if SPECIES_WORDS & set(words(name))] or [
        key.name for key in table.keys if is_an_amount and key.name in where and key.kind in (Kind.ANALYTE, Kind.OTHER)
    ]
    if not naming or (is_a_concentration and not is_an_amount) or (rows["value"] <= 0).any():
        return rows
    if not len(empty := _hauls_without(rows["position"].to_numpy(), table, visible, where, naming[0], options.dates)):
        return rows
    # Zeros would stand in the way of a scale or a family that was asked for.
    takes_zeros = options.transform not in ("log", "box-cox") and options.family != "gamma"
    likelier = "zero" if is_an_amount and takes_zeros else DROP
    seen = f"There is no row for {condition_text(where[naming[0]])} in {counted(len(empty), 'haul')}."
    notes.append(doubt("absent", seen, likelier))
    if (options.absent or likelier) == DROP:
        return rows
    frame, (x, y) = table.frame.iloc[empty], table.places[empty].T
    zeros = {"x": x, "y": y, "value": 0.0, **row_marks(frame, options.designed, options.surveys), "position": empty}
    zeros |= {"limit": np.nan, "below": False, "above": False} if "limit" in rows else {}
    return pd.concat([rows, pd.DataFrame(zeros, frame.index)]).sort_values("position")


def _hauls_without(listed: Array, table: LongTable, rows: Array, where: Where, name: str, order: str | None) -> Array:
    """The first row of each haul that meets the other conditions, and has none of the `listed` rows."""
    for other in where.keys() - {name, table.companions.units}:
        rows = rows[chosen_labels(table, other, where[other], order)[table.labels(other).codes[rows]]]
    hauls = table.sites_of(rows := rows[table.is_placed[rows]])
    for key in table.keys:
        if key.kind in (Kind.TIME, Kind.DEPTH) and key.name != name:
            hauls = hauls.by(table.labels(key.name).at(rows))
    has_a_row = np.bincount(hauls.codes, np.isin(rows, listed), hauls.count) > 0
    return rows[np.unique(hauls.codes, return_index=True)[1][~has_a_row]]

"""A table with what has been worked out about its columns, kept so that another slice of it is quick to take."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.columns import attribute_names
from psdash.core.data.reading.labels import Labels
from psdash.core.data.reading.long_tables.dates import Dates, read_dates
from psdash.core.data.reading.long_tables.keys import Groups, Key, find_keys
from psdash.core.data.reading.long_tables.kinds import Kind, kind_of, names_a_date, names_a_site
from psdash.core.data.reading.numbers import cells_of, holds_numbers, matching
from psdash.core.data.reading.results.codes import BELOW
from psdash.core.data.reading.results.companions import Companions, find_companions
from psdash.core.data.reading.results.qualifiers import signs_of
from psdash.core.data.survey import FEWEST_SITES


class LongTable:
    """`places` is each row's x and y, as (n, 2), which come from the columns `placing`. Rows go by their positions."""

    def __init__(self, frame: pd.DataFrame, places: Array, placing: Collection[str], value: str) -> None:
        self.frame, self.places, self.value = frame, places, value
        self.companions: Companions = find_companions(frame, value)
        taken = {*placing, value, *self.companions.names}
        self.other_names = [name for name in attribute_names(frame) if name not in taken]
        self._labels: dict[str, Labels] = {}
        self._dates: dict[str, Dates] = {}
        self._kinds: dict[str, Kind | None] = {}

    def labels(self, name: str) -> Labels:
        if name not in self._labels:
            self._labels[name] = Labels.of(self.frame[name])
        return self._labels[name]

    def dates(self, name: str) -> Dates:
        """A date for each of the column's labels."""
        if name not in self._dates:
            self._dates[name] = read_dates(name, self.labels(name).texts, names_a_date(name))
        return self._dates[name]

    def kind(self, name: str) -> Kind | None:
        if name not in self._kinds:
            self._kinds[name] = kind_of(self.frame[name])
        return self._kinds[name]

    @cached_property
    def is_placed(self) -> Array:
        return np.isfinite(self.places[:, 0]) & np.isfinite(self.places[:, 1])

    @cached_property
    def sites(self) -> Groups:
        """By their coordinates; or by their name, if each visit has a GPS fix of its own.

        A row with no location counts as a site of its own.
        """
        places = np.ascontiguousarray(self.places).view(complex)[:, 0]
        by_place = Groups(pd.factorize(np.where(self.is_placed, places, np.arange(len(places)) + 1e300j))[0])
        for name in self.other_names if by_place.count > 0.7 * len(places) else ():
            if names_a_site(name) and self._names_places(self.labels(name), by_place.count):
                return Groups(self.labels(name).codes)
        return by_place

    def _names_places(self, labels: Labels, places: int) -> bool:
        """Whether there are far fewer labels than places, and the rows of each lie much closer than the sites do."""
        if not (FEWEST_SITES <= len(labels) <= 0.7 * places and labels.is_filled.all()):
            return False
        by_label = pd.DataFrame(self.places).groupby(labels.codes)
        spacing = np.hypot(*by_label.mean().std()) / np.sqrt(len(labels))
        return bool(np.nanquantile(np.hypot(*(by_label.max() - by_label.min()).T.to_numpy()), 0.9) < spacing / 20)

    def sites_of(self, rows: Array) -> Groups:
        return Groups(pd.factorize(self.sites.codes[rows])[0])

    @cached_property
    def keys(self) -> list[Key]:
        if not self.other_names:
            return []
        kinds = {name: self.kind(name) for name in self.other_names}
        return find_keys(self.frame, kinds, self.value, self.sites, self.labels)

    @property
    def time_key(self) -> Key | None:
        return next((key for key in self.keys if key.kind is Kind.TIME), None)

    @cached_property
    def is_measured(self) -> Array:
        """Whether each row has a location and a number, and not just a limit."""
        column = self.frame[self.value]
        has_number = column.notna().to_numpy() if holds_numbers(column) else matching(cells_of(column), r"[^<≤]?\d.*")
        return self.is_placed & has_number & (signs_of(self.frame, self.companions.marks) != BELOW)

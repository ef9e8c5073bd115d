"""Finding the keys of a table: the columns that make its rows differ in what, when or how deep they measure.

A name is a hint, but the proof is in the structure. A key tells apart the rows of one site, with labels that other
sites share. A second measurement does not repeat its numbers from site to site, and a sample's number is one site's.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.labels import Labels, as_numbers, labels_of
from psdash.core.data.reading.long_tables.kinds import (
    DEPTH_WORDS,
    EVENT_WORDS,
    LATER_WORDS,
    TOP_WORDS,
    YEAR_WORDS,
    Kind,
)
from psdash.core.data.reading.numbers import looks_numeric, sampled
from psdash.core.data.reading.vocabulary import FILLING_WORDS, RESULT_WORDS, names_a_measurement, names_a_result

# Rows that differ only in these are true repeats.
REMARK_WORDS = set(
    "replicate rep duplicate dup repeat comment comments remark remarks note notes flag qualifier qual".split()
)
SAMPLE = 5000
MOST_DEPTH_LEVELS, FEWEST_SPLITS_BY_NUMBERS = 6, 5
# Groups at different sites measure different things if they explain this share of the log values' variance,
# and their middles are this many times apart.
SEPARATING_SHARE, SEPARATING_RATIO = 0.75, 4


class Key(NamedTuple):
    """`is_crossed` says that it differs between the rows of a site. `opens` says that one label would make a survey."""

    name: str
    kind: Kind
    is_crossed: bool
    opens: bool


class Groups:
    """Rows grouped by their site, and then by further columns. `codes` has each row's group."""

    def __init__(self, codes: Array) -> None:
        self.codes, self.count = codes, int(codes.max(initial=-1)) + 1

    def by(self, labels: Labels) -> "Groups":
        return Groups(pd.factorize(self.codes.astype(np.int64) * len(labels) + labels.codes)[0])

    @cached_property
    def is_repeated(self) -> Array:
        """Whether each group has several rows."""
        return np.bincount(self.codes, minlength=self.count) > 1

    def split_by(self, labels: Labels) -> Array:
        """Whether each group has several labels."""
        one_label = np.empty(self.count, labels.codes.dtype)
        one_label[self.codes] = labels.codes
        return np.bincount(self.codes[one_label[self.codes] != labels.codes], minlength=self.count) > 0


def find_keys(
    frame: pd.DataFrame, kinds: Mapping[str, Kind | None], value: str, sites: Groups, labels: Callable[[str], Labels]
) -> list[Key]:
    """The keys among the columns of `kinds`. `labels` gives a column's labels, which are slow to make."""
    kinds = {name: kind for name, kind in kinds.items() if kind or not is_a_remark(name)}
    keys, groups = list[Key](), sites

    def add(key: Key) -> None:
        nonlocal groups
        keys.append(key)
        groups = groups.by(labels(key.name))

    # A second date, such as that of the analysis, counts only for rows that nothing else tells apart.
    last_resorts = []
    has_a_plain_date = any(
        kinds[name] is Kind.TIME and not set(words(name)) & (EVENT_WORDS | LATER_WORDS) for name in kinds
    )
    for kind in Kind:
        for name in sorted((name for name in kinds if kinds[name] is kind), key=lambda name: _rank(labels(name), kind)):
            peers = [labels(key.name) for key in keys if key.kind is kind or kind is Kind.OTHER]
            is_paperwork = kind is Kind.TIME and bool(
                set(words(name)) & (EVENT_WORDS | LATER_WORDS if has_a_plain_date else EVENT_WORDS)
            )
            if any(_follows_from(labels(name), peer) for peer in peers):
                continue
            if is_paperwork or (peers and kind is not Kind.OTHER):
                last_resorts.append(Key(name, kind, is_crossed=True, opens=not is_paperwork))
            elif key := _named_key(labels(name), kind, sites, groups, names_a_result(value)):
                add(key)
    unnamed = [name for name in kinds if kinds[name] is None]
    if groups.is_repeated.any():
        shared = [name for name in unnamed if not names_a_measurement(name) and _repeats_its_cells(frame[name])]
        for key in _structural_keys([labels(name) for name in shared], sites, groups):
            add(key)
    for key in last_resorts:
        if groups.split_by(labels(key.name)).any():
            add(key._replace(opens=key.opens and _opens(labels(key.name), sites)))
    for name in unnamed:
        is_new = all(key.name != name for key in keys) and _separates_values(frame[name], frame[value])
        if is_new and not any(_follows_from(labels(name), labels(key.name)) for key in keys):
            keys.append(Key(name, Kind.OTHER, is_crossed=False, opens=False))
    return keys


def is_a_remark(name: str) -> bool:
    named = set(words(name))
    return bool(named & REMARK_WORDS) and named <= REMARK_WORDS | FILLING_WORDS | RESULT_WORDS | {
        "field",
        "no",
        "number",
        "id",
    }


def _rank(labels: Labels, kind: Kind) -> tuple[object, ...]:
    """Among columns of one kind, the one that says most comes first, and a name before a code."""
    named = set(words(labels.name))
    if kind is Kind.TIME:
        return (
            bool(named & (EVENT_WORDS | LATER_WORDS)),
            bool(named & YEAR_WORDS),
            -labels.is_filled[labels.codes].sum(),
        )
    if kind is Kind.DEPTH:
        return (not named & TOP_WORDS,)
    return -len(labels), labels.numbers is not None, not named & {"name", "label"}


def _named_key(labels: Labels, kind: Kind, sites: Groups, groups: Groups, is_long: bool) -> Key | None:
    """The key that a column of a known kind makes, if it varies. `groups` are the sites, split by the keys so far.

    `is_long` says that the value's column is one of results, which could be of anything.
    """
    if labels.is_filled.sum() < 2 and not groups.split_by(labels).any():
        return None
    is_crossed, rows = bool(sites.split_by(labels).any()), len(labels.codes)
    if kind is Kind.TIME:
        return Key(labels.name, kind, is_crossed, opens=True)
    if kind is Kind.DEPTH:
        named = set(words(labels.name))
        is_a_top = bool(named & TOP_WORDS) and named <= TOP_WORDS | DEPTH_WORDS | {"sample", "m", "cm", "ft"}
        has_levels = len(labels) <= min(MOST_DEPTH_LEVELS, rows / 5) or (is_a_top and len(labels) <= rows / 3)
        # The depth of the sea at each haul is a property of the place.
        is_key = has_levels or groups.split_by(labels).any()
        return Key(labels.name, kind, is_crossed, is_crossed and _opens(labels, sites)) if is_key else None
    if len(labels) > rows / 2:
        return None
    return Key(
        labels.name,
        kind,
        is_crossed,
        opens=(is_crossed or is_long) and (kind is not Kind.OTHER or _opens(labels, sites)),
    )


def _structural_keys(candidates: list[Labels], sites: Groups, groups: Groups) -> list[Key]:
    """The fewest columns that tell apart the rows which the named keys leave together."""
    spreads = {each.name: _spread(each, groups) for each in candidates}
    # Every site has all labels of a true key, but only some of a column such as the laboratory's name.
    ordered = sorted(candidates, key=lambda each: (-round(spreads[each.name], 1), -len(each)))
    chosen, finer = list[Labels](), groups
    for labels in ordered:
        if _tells_apart(labels, finer) and _is_shared(labels, sites):
            chosen.append(labels)
            finer = finer.by(labels)
    for labels in chosen[::-1]:
        without = groups
        for other in chosen:
            without = without if other is labels else without.by(other)
        if without.count == finer.count:
            chosen.remove(labels)
    return [Key(each.name, Kind.OTHER, is_crossed=True, opens=_opens(each, sites)) for each in chosen]


def _repeats_its_cells(column: pd.Series) -> bool:
    """A quick look, which spares most measurements and identifiers the making of their labels."""
    sample = labels_of(column.iloc[:: 1 + len(column) // SAMPLE])
    return sample.nunique() <= len(sample) / 2


def _spread(labels: Labels, groups: Groups) -> float:
    """The share of a column's labels that a group of several rows has, on average."""
    repeated = int(groups.is_repeated.sum())
    return (groups.by(labels).count - groups.count + repeated) / max(repeated, 1) / len(labels)


def _tells_apart(labels: Labels, groups: Groups) -> bool:
    split = groups.split_by(labels)
    if labels.numbers is None or not split.any():
        return bool(split.any())
    # Numbers could be a second measurement, rounded to a few values.
    return split.sum() >= max(groups.is_repeated.sum() / 2, FEWEST_SPLITS_BY_NUMBERS) and _spread(labels, groups) >= 0.4


def _is_shared(labels: Labels, sites: Groups) -> bool:
    """Whether a label is found at two sites or more, on average."""
    return sites.by(labels).count >= 2 * len(labels)


def _opens(labels: Labels, sites: Groups) -> bool:
    """Whether keeping one label would keep the survey: most sites have several, or nearly all have that one."""
    pairs = sites.by(labels)
    label_of_pair = np.empty(pairs.count, int)
    label_of_pair[pairs.codes] = labels.codes
    reach = np.bincount(label_of_pair).max() / sites.count
    return bool(reach >= 0.9 or (reach >= 0.4 and sites.split_by(labels).mean() >= 0.4))


def _follows_from(labels: Labels, other: Labels) -> bool:
    """Whether the other column's label settles this one's, as an analyte's name settles its CAS number."""
    return not Groups(other.codes).split_by(labels).any()


def _separates_values(column: pd.Series, values: pd.Series) -> bool:
    """Whether a column of words sorts the values into groups of quite different sizes, as analytes would."""
    step = 1 + len(column) // SAMPLE
    if (
        looks_numeric(column)
        or len(set(sampled(column))) > 100
        or not 1 < len(labels := Labels.of(column.iloc[::step])) <= len(labels.codes) / 8
    ):
        return False
    numbers = as_numbers(labels_of(values.iloc[::step]))
    logs, codes = pd.Series(np.log(numbers[numbers > 0])), labels.codes[numbers > 0]
    by_label = logs.groupby(codes)
    if by_label.ngroups < 2 or not logs.var() > 0:
        return False
    share = by_label.transform("mean").var() / logs.var()
    return bool(share > SEPARATING_SHARE and np.ptp(by_label.median().to_numpy()) > np.log(SEPARATING_RATIO))

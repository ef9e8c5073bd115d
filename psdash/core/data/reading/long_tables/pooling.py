"""Rows of several analytes, years, depths or campaigns are taken together only if they agree, or `pool` says so."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from psdash.core.arrays import Array
from psdash.core.data.reading.axis_names import axis_rank, words
from psdash.core.data.reading.columns import is_label
from psdash.core.data.reading.doubts import judged, question
from psdash.core.data.reading.labels import Labels
from psdash.core.data.reading.long_tables.keys import is_a_remark
from psdash.core.data.reading.long_tables.kinds import Kind
from psdash.core.data.reading.long_tables.opening import usual_label
from psdash.core.data.reading.long_tables.pooled_rows import PooledRows
from psdash.core.data.reading.long_tables.table import LongTable
from psdash.core.data.reading.long_tables.where import (
    TO,
    Where,
    chosen_labels,
    condition_text,
    listed_labels,
    with_own_names,
    years_among,
)
from psdash.core.data.reading.options import EVERY_COLUMN, ReadOptions
from psdash.core.data.reading.vocabulary import names_a_measurement
from psdash.core.data.rough_mean import AGREEMENT, ground_of
from psdash.core.data.site_choice import IN_ROUNDS
from psdash.core.data.survey import FEWEST_SITES
from psdash.core.errors import quoted
from psdash.core.findings import Finding, Remedy, Severity

CAMPAIGN_NAMES, ROUND_NAMES = ("survey", "campaign"), ("round", "phase")
MOST_SLICES, MOST_OFFERED = 60, 4
# Slices that are alike in truth are still asked about this often.
LEVEL = 0.05


@dataclass(frozen=True)
class Pooling:
    """What the chosen rows of a table may differ in. The columns `exempt` have another use, and may differ freely."""

    table: LongTable
    where: Where
    exempt: Collection[str]
    options: ReadOptions

    def require_one_analyte(self, rows: Array) -> None:
        """Different things are never weighed: that their numbers are alike would prove nothing."""
        table, measured = self.table, rows[self.table.is_measured[rows]]
        for key in table.keys:
            labels = table.labels(key.name)
            if key.kind is not Kind.ANALYTE or key.name in (*self.where, *self.exempt, *self._pooled_by_name()):
                continue
            is_mixed = (
                key.opens
                and EVERY_COLUMN not in self.options.pool
                and labels.is_filled[labels.among(measured)].sum() > 1
            )
            if is_mixed or table.sites_of(measured).split_by(labels.at(measured)).any():
                things = listed_labels(table, key.name, rows)
                seen = f"Column '{key.name}' shows that the rows measure different things: {things}."
                counts = np.bincount(labels.codes[measured])
                commonest = labels.texts[np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]]
                offered = list(dict.fromkeys(filter(None, [usual_label(table, key.name, rows), *commonest])))
                remedies = tuple(self._only(key.name, label) for label in offered[:MOST_OFFERED])
                raise question(Finding("analytes", Severity.DOUBT, seen, option="where", remedies=remedies))

    def findings(self, rows: pd.DataFrame, placed: pd.DataFrame, region: shapely.Geometry) -> list[Finding]:
        """A note on each column that `rows` differ in, or else the question about the first that matters.

        `rows` have a `value` and a `position` in the table. `placed` are those that were kept, with planar x and y.
        """
        if not self.table.other_names:
            return []
        at_sites = pd.Series(self.table.sites.codes[placed["position"]]).drop_duplicates()
        sites = pd.Index(at_sites).get_indexer(self.table.sites.codes[rows["position"]])
        positions, values = (rows[name].to_numpy()[sites >= 0] for name in ("position", "value"))
        if not (names := self.differing(positions)):
            return []
        places = placed[["x", "y"]].to_numpy()[at_sites.index]
        pooled = PooledRows(values, sites[sites >= 0], places, ground_of(region, len(places)))
        return [self._weighed(name, positions, pooled) for name in names]

    def differing(self, rows: Array) -> list[str]:
        table, keys = self.table, [key.name for key in self.table.keys]
        of_rounds = () if self.options.sites_chosen == IN_ROUNDS else ROUND_NAMES
        is_mixed = self.options.surveys is not None or self.options.designed is not None
        campaigns = (
            [] if is_mixed else [name for name in table.other_names if name.lower() in (*CAMPAIGN_NAMES, *of_rounds)]
        )
        names = [name for name in dict.fromkeys([*keys, *campaigns]) if name not in self.exempt]
        return [name for name in names if self._differs(name, rows)] + self._unexplained(rows)

    def seen(self, name: str, rows: Array) -> str:
        labels = self.table.labels(name)
        span = quoted(labels.sorted(labels.among(rows)), most=5)
        if self.table.kind(name) is Kind.TIME and (years := years_among(self.table, name, rows)):
            span = (
                f"{years[0]} to {years[-1]}" if len(years) > 1 else f"{len(labels.among(rows)):,} dates in {years[0]}"
            )
        return f"{'Rows at one site' if self._is_crossed(name, rows) else 'The rows'} differ in '{name}' ({span})."

    def years(self, rows: Array) -> Where:
        """The span of the years that `pool` takes together, as a condition, so that titles can name it."""
        names = [name for name in self._pooled_by_name() if self.table.kind(name) is Kind.TIME]
        if not names or Kind.TIME in map(self.table.kind, self.where):
            return {}
        years = years_among(self.table, names[0], rows)
        return {names[0]: f"{years[0]}{TO}{years[-1]}"} if len(years) > 1 else {}

    def _pooled_by_name(self) -> list[str]:
        return list(with_own_names(self.table, dict.fromkeys(set(self.options.pool) - {EVERY_COLUMN}), "pool"))

    def _is_crossed(self, name: str, rows: Array) -> bool:
        return bool(self.table.sites_of(rows).split_by(self.table.labels(name).at(rows)).any())

    def _is_the_chosen_year(self, name: str, rows: Array) -> bool:
        is_chosen = self.table.kind(name) is Kind.TIME and Kind.TIME in map(self.table.kind, self.where)
        return is_chosen and len(years_among(self.table, name, rows)) < 2

    def _differs(self, name: str, rows: Array) -> bool:
        """A label that was chosen is one slice, and so are dates within one campaign at different sites."""
        table, labels, chosen = self.table, self.table.labels(name), self.where.get(name)
        if table.kind(name) is Kind.TIME:
            is_long = table.dates(name).outlast_a_campaign(labels.among(rows))
            return (is_long and not self._is_the_chosen_year(name, rows)) or self._is_crossed(name, rows)
        if chosen and (
            table.kind(name) is Kind.ANALYTE
            or (isinstance(chosen, str) and not {*",;"} & {*chosen} and TO not in chosen)
        ):
            return False
        return labels.is_filled[labels.among(rows)].sum() > 1 or self._is_crossed(name, rows)

    def _unexplained(self, rows: Array) -> list[str]:
        """Most sites may have several rows that no key tells apart, as with depths that differ from hole to hole."""
        table, groups = self.table, self.table.sites_of(rows)
        remarks = [name for name in table.other_names if is_a_remark(name)]
        known = [*(key.name for key in table.keys), *remarks, *(name for name in self.exempt if name in table.frame)]
        for name in known:
            if groups.is_repeated[groups.codes].mean() >= 0.5:
                groups = groups.by(table.labels(name).at(rows))
        if self.options.repeats != "keep" or groups.is_repeated[groups.codes].mean() < 0.5:
            return []
        suspects = [name for name in table.other_names if name not in known and not _is_surely_no_key(name)]
        return [name for name in suspects if groups.split_by(Labels.of(table.frame[name].iloc[rows])).any()]

    def _weighed(self, name: str, rows: Array, pooled: PooledRows) -> Finding:
        together = Remedy("Pool them all", "pool", (*self.options.pool, name))
        doubt = Finding("pooled", Severity.DOUBT, self.seen(name, rows), option="where")
        kind, by_name = self.table.kind(name), self._pooled_by_name()
        # The year and the date say the same, as do the top and the bottom of a depth.
        is_alike = kind in (Kind.TIME, Kind.DEPTH) and kind in map(self.table.kind, by_name)
        if name in by_name or is_alike or EVERY_COLUMN in self.options.pool or self._is_the_chosen_year(name, rows):
            return Finding("pooled", Severity.NOTE, doubt.seen, "As chosen: pool them all.", option="where")
        slices = dict(self._slices(name, rows, pooled.sites))
        means = {label: pooled.mean_of(which) for label, which in slices.items()}
        gaps = {label: mean.gap_to(pooled.mean) for label, mean in means.items()}
        real = (label for label in sorted(gaps, key=lambda label: -gaps[label]) if gaps[label] > AGREEMENT)
        if (
            worst := next(
                (each for each in real if pooled.differs(slices[each], LEVEL / max(len(slices) - 1, 1))), None
            )
        ) is None:
            return judged(doubt, [together], [], 0.0)
        usual = usual_label(self.table, name, rows)
        offered = list(dict.fromkeys(each for each in (usual, *list(slices)[:1], worst, *slices) if each in slices))
        offered = offered if len(offered) <= MOST_OFFERED else offered[: offered.index(worst) + 1]
        readings = [*(self._only(name, label) for label in offered), together]
        return judged(doubt, readings, [*(means[label] for label in offered), pooled.mean], gaps[worst])

    def _only(self, name: str, label: str) -> Remedy:
        return Remedy(f"Only {condition_text(label)}", "where", self.where | {name: label})

    def _slices(self, name: str, rows: Array, sites: Array) -> Iterator[tuple[str, Array]]:
        """The conditions that would leave enough sites to fit, each with its rows. Halves stand in for small ones."""
        covered = np.zeros(len(rows), bool)
        for conditions in (self._labels(name, rows), self._halves(name, rows)):
            for condition in conditions if covered.mean() < 0.8 else ():
                chosen = chosen_labels(self.table, name, condition, self.options.dates)
                which = chosen[self.table.labels(name).codes[rows]]
                if np.count_nonzero(np.bincount(sites[which])) >= FEWEST_SITES and not which.all():
                    covered = covered | which
                    yield condition, which

    def _labels(self, name: str, rows: Array) -> list[str]:
        labels = self.table.labels(name)
        if self.table.kind(name) is Kind.TIME and len(years := years_among(self.table, name, rows)) > 1:
            return years[::-1][:MOST_SLICES]
        counts = np.bincount(labels.codes[rows])
        return labels.sorted(np.argsort(-counts)[: min(np.sum(counts >= FEWEST_SITES), MOST_SLICES)])

    def _halves(self, name: str, rows: Array) -> list[str]:
        labels = self.table.labels(name)
        if self.table.kind(name) is not Kind.TIME:
            order = labels.numbers
        elif len(years_among(self.table, name, rows)) > 1:
            order = self.table.dates(name).years
        elif known := self.options.dates or self.table.dates(name).order:
            order = self.table.dates(name).moments(known).astype("datetime64[D]")
        else:
            order = None
        if order is None or not len(
            ordered := np.sort(order[labels.codes[rows]][np.isfinite(order[labels.codes[rows]])])
        ):
            return []
        distinct = np.unique(ordered)
        cut = min(int(np.searchsorted(distinct, ordered[(len(ordered) - 1) // 2])), len(distinct) - 2)
        low, high = (each if isinstance(each, np.datetime64) else f"{each:.10g}" for each in distinct[[cut, cut + 1]])
        return [f"{TO}{low}", f"{high}{TO}"]


def _is_surely_no_key(name: str) -> bool:
    """An identifier of the row, another coordinate, or another measurement."""
    is_identifier = is_label(name) and not {"month", "day", "time", "survey"} & set(words(name))
    return names_a_measurement(name) or is_identifier or any(axis_rank(name, axis) is not None for axis in "xy")

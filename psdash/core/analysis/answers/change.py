"""The change between two surveys of one region."""

import html
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from psdash.core.analysis.answers.areas import Zones, drawn_averages, read_zones
from psdash.core.analysis.answers.change_map import change_layers
from psdash.core.analysis.answers.other_surveys import fit_of_survey, in_order_of_time, survey_labels
from psdash.core.analysis.answers.pairing import Pair, names_of_two, paired
from psdash.core.arrays import Array
from psdash.core.data.geometry.domain import Quadrature, quadrature
from psdash.core.data.geometry.grid import Grid
from psdash.core.errors import InputError, quoted
from psdash.core.posterior.covariance import Report
from psdash.core.posterior.fit import MAP_CELLS, Fit, require_fit
from psdash.core.posterior.marginals import LEVEL, holding
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar
from psdash.core.posterior.quantities import Value
from psdash.core.posterior.regional_mean import even_draws, mixed_means, region_rule, wanted_nodes
from psdash.core.units import chance_text, number_text

DRAWS, DRAWS_BY_ZONE = 12_000, 2000


@dataclass(frozen=True, eq=False, repr=False)
class Change:
    """How the mean changed between two surveys, made by `change`.

    `before` and `after` are the two means, `difference` is after less before, and `ratio` is after over before. Each
    has an `estimate`, `sd`, `lower` and `upper`: a Series, or with zones a table. The ratio is NaN where a mean may be
    zero or less. `chance_of_fall` is the chance that the mean fell. `notes` say what had to be done to compare the two.
    """

    before: Any
    after: Any
    difference: Any
    ratio: Any
    chance_of_fall: Any
    notes: list[str]
    _pair: Pair = field(repr=False)
    _noise: bool = True
    _grid: Any = MAP_CELLS

    @property
    def fits(self) -> tuple[Fit, Fit]:
        """The earlier fit and the later."""
        return self._pair.before, self._pair.after

    @property
    def region(self) -> shapely.Geometry:
        """The ground that they share, in the later survey's coordinates."""
        return self._pair.region

    @cached_property
    def map(self) -> xr.Dataset:
        """The `before`, `after`, `difference` with its `sd`, `ratio` and `chance_of_fall` at each place."""
        grid = Grid.over(self._pair.region, self._grid)
        layers = change_layers(self._pair, grid.centres(grid.inside), self._noise, lambda share: None)
        survey = self._pair.after.survey
        return xr.Dataset(
            {name: (("y", "x"), grid.spread(values)) for name, values in layers.items()},
            coords={"x": grid.x, "y": grid.y},
            attrs={"value": survey.value_name, **survey.described, "crs": survey.crs_label},
        )

    def __repr__(self) -> str:
        if isinstance(self.difference, pd.DataFrame):
            return "\n".join([f"Difference, after less before:\n{self.difference}", *self.notes])
        lines = [
            f"{name.capitalize()}: {number_text(row['estimate'])} ({number_text(row['lower'])} to "
            f"{number_text(row['upper'])})"
            for name in ("before", "after", "difference", "ratio")
            if (row := getattr(self, name)).notna().all()
        ]
        when = "From {} to {}".format(*names_of_two(*(fit.survey for fit in self.fits)))
        return "\n".join([when, *lines, f"Chance that the mean fell: {chance_text(self.chance_of_fall)}", *self.notes])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def change(
    before: Any,
    after: Any = None,
    zones: Any = None,
    *,
    noise: bool = True,
    grid: int | tuple[int, int] = MAP_CELLS,
    progress: ShowProgress = None,
) -> Change:
    """The change in the mean between two fits, over the ground that their regions share.

    They may differ in method, transform, units and coordinate system; the result is in those of `after`. For a fit of
    several surveys (`surveys=`), give a survey's label in the place of one of the fits, as in `change(fit, "2000")`. A
    fit of two surveys may be given alone, if their labels show which came first.

    The two fits' errors are taken as independent. `grid` is for the map. `zones` and `noise` are as for `area_above`.
    """
    pair = paired(*two_fits(before, after))
    with progress_bar("Change", progress) as report:
        return change_of(
            pair, None if zones is None else read_zones(zones, pair.after.survey, pair.region), noise, report, grid
        )


def two_fits(before: Any, after: Any) -> tuple[Fit, Fit]:
    """The earlier and the later fit that the arguments of `change` name."""
    if after is None:
        labels = survey_labels(require_fit(before))
        if len(labels) > 2 or (ordered := in_order_of_time(labels)) is None:
            raise InputError(
                f"This fit has the surveys {quoted(labels)}. Say which is the later, as in change(fit, '{labels[-1]}') "
                f"or change('{labels[-1]}', fit)."
            )
        first, second = ordered or ("", "")
        return fit_of_survey(before, first), fit_of_survey(before, second)
    if isinstance(before, str | int):
        return fit_of_survey(require_fit(after), before), after
    if isinstance(after, str | int):
        return before, fit_of_survey(require_fit(before), after)
    return require_fit(before), require_fit(after)


def change_of(pair: Pair, zones: Zones | None, noise: bool, report: Report, grid: Any = MAP_CELLS) -> Change:
    """`zones` are on the plane of the later survey."""
    # The fits may share a seed, so the draws of each are shuffled to make them independent.
    rng, count = np.random.default_rng(0), DRAWS if zones is None else DRAWS_BY_ZONE
    earlier = _rules(pair, zones, pair.before, pair.on_the_earlier_plane)
    later = _rules(pair, zones, pair.after, lambda places: places)
    before, was = _means(pair.before, earlier, noise, count, rng, lambda share: report(share / 2))
    after, now = _means(pair.after, later, noise, count, rng, lambda share: report(0.5 + share / 2))
    was, sds = pair.in_later_units(was), before["sd"] * pair.unit_factor
    before = before.apply(pair.in_later_units).assign(sd=sds)

    difference = _summary(after["estimate"] - before["estimate"], now - was)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = _summary(after["estimate"] / before["estimate"], now / was)
    ratio[(was <= 0).any(axis=1) | (now < 0).any(axis=1) | pair.has_no_true_zero] = np.nan
    fall = pd.DataFrame({"chance_of_fall": np.mean(now < was, axis=1)})
    tables = [before, after, difference, ratio]
    if zones is None:
        rows = [table.iloc[0].rename(pair.after.survey.value_name) for table in tables]
        return Change(*rows, float(fall.iloc[0, 0]), pair.notes, pair, noise, grid)  # type: ignore[call-arg]
    *tables, fall = (zones.table(table.set_axis(zones.inside.index)) for table in (*tables, fall))
    return Change(*tables, fall["chance_of_fall"], pair.notes, pair, noise, grid)  # type: ignore[call-arg]


def _rules(pair: Pair, zones: Zones | None, fit: Fit, onto_its_plane: Any) -> list[Quadrature]:
    if zones is None and shapely.equals_exact(fit.survey.region, pair.region):
        return [region_rule(fit.posterior, fit.survey)]
    rules = zones.rules(fit) if zones else [quadrature(pair.region, wanted_nodes(fit.posterior, fit.survey))]
    return [Quadrature(onto_its_plane(rule.nodes), rule.weights) for rule in rules]


def _means(
    fit: Fit, rules: list[Quadrature], noise: bool, count: int, rng: np.random.Generator, report: Report
) -> tuple[pd.DataFrame, Array]:
    tables, draws = [], []
    for parts in drawn_averages(fit, rules, Value(fit.measured_scale, noise), report):
        tables.append(mixed_means(parts))
        draws.append(even_draws(parts, count, rng))
    return pd.concat(tables, ignore_index=True), np.vstack(draws)


def _summary(estimate: pd.Series, draws: Array) -> pd.DataFrame:
    lower, upper = np.quantile(draws, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=1)
    return pd.DataFrame({"estimate": estimate, "sd": draws.std(axis=1), **holding(estimate.to_numpy(), lower, upper)})

"""From a fit and a budget to a design."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import count
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from psdash.core.analysis.design.candidates import CHECK_SYSTEM, CandidateSet, checked_distance
from psdash.core.analysis.design.design_covariance import CovarianceTable, PosteriorCovariance
from psdash.core.analysis.design.measurement_noise import further_noise
from psdash.core.analysis.design.result import Design
from psdash.core.analysis.design.search import Gains, SpacingRules, best_sites, greedy, space_filling
from psdash.core.analysis.design.utilities import UTILITIES, Utility
from psdash.core.arrays import Array
from psdash.core.data.extras import read_area, read_places
from psdash.core.data.geometry.containment import holds
from psdash.core.data.geometry.coordinates import reproject
from psdash.core.errors import InputError, counted, require_known, rows_named
from psdash.core.parallel import single_threaded_blas
from psdash.core.posterior.covariance import Report, SignalCovariance
from psdash.core.posterior.estimates import median_theta
from psdash.core.posterior.fit import Fit, require_fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar

MOST_SITES = 200
RANDOM_DESIGNS = 20
# A decided site may lie outside the region by this share of the root of its area.
NEAR = 0.1


def design(
    fit: Fit,
    n_sites: int = 5,
    utility: str = "variance",
    *,
    threshold: float | None = None,
    below: bool = False,
    min_distance: float | None = None,
    min_distance_to_old: float = 0,
    exclude: Any = None,
    interest: Any = None,
    candidates: Any = None,
    decided: Any = None,
    grid: int | tuple[int, int] | None = None,
    progress: ShowProgress = None,
) -> Design:
    """Where to measure next.

    Parameters
    ----------
    n_sites
        How many sites to propose, beyond any that are `decided`.
    utility
        "variance" for the best map, "mean" for the best regional mean, "exceedance" to watch extremes, or "boundary"
        to draw the line at a threshold.
    threshold, below
        On the measured scale, for the last two. `below` watches for values under it.
    min_distance, min_distance_to_old
        The least distance from a proposed site to any other new one, and to the survey's own, in the units of
        `survey.table`. The first is by default half the average spacing of all sites, old and new.
    exclude, interest
        Polygons, as a file, a GeoDataFrame or a geometry. No site goes in `exclude`, but it is still mapped. Only
        `interest` is mapped, and sites stay within it.
    candidates, decided
        Points, as a file, a table or an (m, 2) array: the places to choose from instead of the grid's cells, and
        sites that will be measured anyway.
    grid
        Cells along the longer side, or (nx, ny). By default about 2,500 lie in the region.
    """
    planner = Planner(fit, grid=grid, interest=interest, candidates=candidates)
    rules = {"min_distance": min_distance, "min_distance_to_old": min_distance_to_old, "exclude": exclude}
    with progress_bar("Design", progress) as report:
        return planner.design(n_sites, utility, threshold, below, decided=decided, report=report, **rules)


class Planner:
    """Designs from one fit on one ground. The first works out the covariances, and the rest are quick."""

    def __init__(self, fit: Fit, *, grid: Any = None, interest: Any = None, candidates: Any = None) -> None:
        self.fit = require_fit(fit)
        self.ground = CandidateSet.of(fit.survey, grid, interest, candidates)
        self._kernel = fit.model.field_kernel(median_theta(fit))
        self._table: CovarianceTable | None = None

    def design(
        self,
        n_sites: int,
        utility: str,
        threshold: float | None = None,
        below: bool = False,
        *,
        min_distance: float | None = None,
        min_distance_to_old: float = 0,
        exclude: Any = None,
        decided: Any = None,
        report: Report = lambda share: None,
    ) -> Design:
        """Makes a design from the arguments of `psdash.design`.

        `report` gets the share done, and may raise to stop the work.
        """
        ground, survey, notes = self.ground, self.fit.survey, list(self.ground.notes)
        cut = self._cut(utility, threshold)
        excluded = None if exclude is None else read_area(exclude, survey, "excluded areas")
        fixed = self._decided(decided, excluded, notes)
        _require_count(n_sites, len(fixed))
        spacing = None if min_distance is None else checked_distance(min_distance, "least distance between sites")
        allowed = ground.allowed(excluded, checked_distance(min_distance_to_old, "least distance to old sites"))
        room, packing = ground.room(fixed, allowed, spacing, n_sites)
        if excluded is not None and not excluded.intersects(ground.area):
            notes.append(f"The excluded areas lie off the ground, so they exclude nothing. {CHECK_SYSTEM}")

        began, steps = 0.0 if self._table else 0.7, count(1)
        share = began

        def gains(sites: Sequence[int], places: Array) -> Array:
            nonlocal share
            report(share := began + (1 - began) * math.tanh(next(steps) / (4 * n_sites + 20)))
            return worth.gains(sites, places)

        with single_threaded_blas():
            table, noise = self.prepare(lambda done: report(began * done)), partial(further_noise, self.fit)
            posterior = PosteriorCovariance(table, self._kernel, fixed, lambda: report(share), noise)
            chances = np.empty(0) if cut is None else posterior.moments.exceedance(cut)
            worth = UTILITIES[utility](posterior, 1 - chances if below else chances, ground.area.area)
            rng = np.random.default_rng(self.fit.settings["seed"])
            chosen = best_sites(worth, gains, room, packing, rng)
            return Design(
                fit=self.fit,
                utility=utility,
                threshold=threshold,
                below=bool(below),
                sites=self._sites(worth, room, chosen),
                surface=self._surface(utility, gains(room.decided, ground.cells)),
                curve=self._curve(worth, gains, room, chosen, rng),
                before=worth.before,
                min_distance=room.spacing,
                area=ground.area,
                excluded=excluded,
                candidates=None if ground.labels is None else ground.places[allowed],
                notes=notes + self._doubts(),
            )

    def prepare(self, report: Report) -> CovarianceTable:
        """The covariances, worked out on the first call."""
        ground = self.ground
        self._table = self._table or CovarianceTable.of(
            SignalCovariance(self.fit.posterior), ground.places, ground.n_nodes, report
        )
        return self._table

    def _cut(self, utility: str, threshold: float | None) -> float | None:
        """The threshold on the model's scale."""
        require_known("utility", utility, UTILITIES)
        if UTILITIES[utility].needs_threshold:
            if threshold is None:
                raise InputError(f"The utility '{utility}' needs a threshold. Give one, on the measured scale.")
            return self.fit.held_scale.threshold(threshold)
        if threshold is not None:
            raise InputError(
                f"The utility '{utility}' has no threshold. Leave it out, or use 'exceedance' or 'boundary'."
            )
        return None

    def _decided(self, decided: Any, excluded: shapely.Geometry | None, notes: list[str]) -> Array:
        if decided is None or (isinstance(decided, list | tuple | np.ndarray | pd.DataFrame) and not len(decided)):
            return np.empty((0, 2))
        region, table = self.fit.survey.region, read_places(decided, self.fit.survey, "decided sites")
        places = table.to_numpy()
        if (far := shapely.distance(region, shapely.points(places)) > NEAR * math.sqrt(region.area)).any():
            raise InputError(
                f"Some decided sites lie far outside the region ({rows_named(table.index[far])}). {CHECK_SYSTEM}"
            )
        if excluded is not None and (inside := int(holds(excluded, places).sum())):
            notes.append(f"Kept {counted(inside, 'decided site')} on excluded ground.")
        return places

    def _sites(self, worth: Utility, room: SpacingRules, chosen: list[int]) -> pd.DataFrame:
        survey, sites = self.fit.survey, [*room.decided, *chosen]
        places, totals = room.places[sites], worth.totals(sites)
        table = pd.DataFrame(places, pd.RangeIndex(1, len(sites) + 1, name="rank"), ["x", "y"])
        if survey.is_on_the_globe:
            table[["longitude", "latitude"]] = reproject(places, survey.crs, survey.degrees)
        table = table.assign(gain=np.diff(totals, prepend=0), total_gain=totals, decided=np.isin(sites, room.decided))
        if len(worth.chances):
            table["probability"] = worth.chances[sites]
        if self.ground.labels is not None:
            table["candidate"] = pd.Series([self.ground.labels.get(site) for site in sites], table.index, object)
        return table

    def _surface(self, utility: str, gains: Array) -> xr.DataArray:
        grid, attrs = self.ground.grid, {"method": self.fit.method, "crs": self.fit.survey.crs_label}
        return xr.DataArray(grid.spread(gains), {"y": grid.y, "x": grid.x}, ("y", "x"), utility, attrs)

    def _curve(
        self, worth: Utility, gains: Gains, room: SpacingRules, chosen: list[int], rng: np.random.Generator
    ) -> pd.DataFrame:
        """The total gain by number of sites, past the budget, for this design and for simpler ones.

        Every line starts with the decided sites, and keeps the same rules.
        """
        longest = len(chosen) + int(np.clip(len(chosen), 5, 20)) if chosen else 0
        nodes = self.ground.places[: self.ground.n_nodes]

        def line(sites: list[int]) -> pd.Series:
            return pd.Series(np.r_[0, worth.totals([*room.decided, *sites])])

        at_random = [line(room.first_fit(rng.permutation(room.allowed), longest)) for _ in range(RANDOM_DESIGNS)]
        lines = {
            "design": line(greedy(gains, room, chosen, longest)),
            "space_filling": line(space_filling(room, nodes, self.fit.survey.sites.places, longest, rng)),
            "random": pd.concat(at_random, axis=1).mean(axis=1, skipna=False),
        }
        return pd.DataFrame(lines).dropna(how="all").rename_axis("sites")

    def _doubts(self) -> list[str]:
        doubts = [f"A check failed for this fit, so the design may mislead. {each.advice}" for each in self.fit.alarms]
        if self._kernel.averaged_over_directions().phi < math.sqrt(self.ground.area.area / self.ground.n_nodes):
            doubts.append(
                "Correlation fades within a few cells, so the gains are rough. Plan a smaller area of interest."
            )
        elif holds(self.ground.area, self.fit.survey.sites.places).sum() > self.ground.n_nodes:
            doubts.append(
                "The sites lie closer together than the cells, so the gains are overstated and only the wider gaps are "
                "seen. For finer work, plan a smaller area of interest."
            )
        return doubts


def _require_count(n_sites: int, n_decided: int) -> None:
    least = 0 if n_decided else 1
    if isinstance(n_sites, bool) or not (isinstance(n_sites, Integral) and least <= n_sites <= MOST_SITES):
        raise InputError(
            f"The number of sites cannot be {n_sites!r}. Give a whole number from {least} to {MOST_SITES}."
        )
    if n_decided > MOST_SITES:
        raise InputError(
            f"There are {n_decided:,} decided sites, and a design takes {MOST_SITES}. Plan a part at a time."
        )

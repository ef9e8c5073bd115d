"""Means that are weighted by where people, or anything else, are."""

import heapq
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from psdash.core.analysis.answers.areas import FEWEST_NODES, Zones, averages, read_zones
from psdash.core.analysis.answers.weights import Weights, read_weights
from psdash.core.arrays import Array
from psdash.core.data.geometry.containment import holds
from psdash.core.data.geometry.domain import Quadrature
from psdash.core.errors import InputError
from psdash.core.posterior.fit import Fit, require_fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar
from psdash.core.posterior.quantities import Exceedance, Quantity, Value
from psdash.core.posterior.regional_mean import region_rule, wanted_nodes

# Weights that are spread over at least this share of the region's nodes use those nodes, whose draws are at hand.
DIFFUSE = 0.5
# Other weights get nodes of their own. The mean rests on the sites where the weight is, and needs several for each.
FEWEST_OWN_NODES, NODES_PER_WEIGHTY_SITE = 300, 10
# With more than so many points for each node, they are first merged by cell into about so many.
MERGED_FROM, MERGED_TO = 30, 20


def weighted_mean(
    fit: Fit,
    weights: Any,
    zones: Any = None,
    *,
    column: str | None = None,
    above: float | None = None,
    noise: bool = True,
    progress: ShowProgress = None,
) -> Any:
    """The mean where the weight is, such as people's mean exposure: `estimate`, `sd`, `lower` and `upper`.

    `weights` is a raster, points or polygons, as a file, a (Geo)DataFrame or an `xarray.DataArray`. Each pixel, point
    or polygon holds a count, and a polygon's is spread evenly over it. One that is named as a density, such as
    "density" or "people per km2", is first multiplied by its area. `column` names the column or the band, if that is in
    doubt. Only weight in the region counts, and `weight` is its sum.

    With `above`, the result is instead the share of the weight where that limit is passed. `zones` and `noise` are as
    for `area_above`.
    """
    survey = require_fit(fit).survey
    cloud, scale = read_weights(weights, survey, column), fit.measured_scale
    quantity: Quantity = Value(scale, noise) if above is None else Exceedance(scale.threshold(above), noise)
    with progress_bar("Weighted mean", progress) as report:
        if zones is None:
            mean = averages(fit, [_rule_for_the_region(fit, cloud)], quantity, report)
            return mean.assign(weight=cloud.amounts.sum()).iloc[0].rename(survey.value_name)
        found = read_zones(zones, survey)
        rules, sums = _rules_by_zone(fit, cloud, found)
        means = averages(fit, list(rules.values()), quantity, report).set_axis(list(rules))
        return found.table(means.reindex(sums.index).assign(weight=sums))


def _rule_for_the_region(fit: Fit, cloud: Weights) -> Quadrature:
    nodes, places, amounts = region_rule(fit.posterior, fit.survey).nodes, cloud.places, cloud.amounts
    if len(amounts) <= FEWEST_OWN_NODES:
        return gathered(places, amounts, FEWEST_OWN_NODES)
    if len(amounts) > MERGED_FROM * len(nodes):
        places, amounts = _merged_by_cell(places, amounts, MERGED_TO * len(nodes))

    def shares_of(points: Array) -> Array:
        """The share of the weight that is nearest to each."""
        return np.bincount(KDTree(points).query(places)[1], amounts, len(points)) / amounts.sum()

    if _effective_count(shares := shares_of(nodes)) >= DIFFUSE * len(nodes):
        return Quadrature(nodes, shares)
    wanted = max(FEWEST_OWN_NODES, round(NODES_PER_WEIGHTY_SITE * _effective_count(shares_of(fit.survey.sites.places))))
    return gathered(places, amounts, min(wanted, wanted_nodes(fit.posterior, fit.survey)))


def _effective_count(shares: Array) -> float:
    return float(1 / np.sum(shares**2))


def _rules_by_zone(fit: Fit, cloud: Weights, zones: Zones) -> tuple[dict[int, Quadrature], pd.Series]:
    """A rule for each zone that holds some weight, and the weight in every zone."""
    most, rules, sums = wanted_nodes(fit.posterior, fit.survey), {}, pd.Series(0.0, zones.inside.index)
    by_x = np.argsort(cloud.places[:, 0])
    x, is_free = cloud.places[by_x, 0], np.ones(len(by_x), bool)
    for zone in zones.inside.index:
        west, _, east, _ = shapely.bounds(zones.parts[zone])
        near = by_x[np.searchsorted(x, west) : np.searchsorted(x, east, "right")]
        held = near[holds(zones.parts[zone], cloud.places[near]) & is_free[near]]
        if zones.divide_the_region:  # a point on a shared border counts once
            is_free[held] = False
        if len(held):
            sums[zone] = cloud.amounts[held].sum()
            wanted = max(FEWEST_NODES, round(2 * most * sums[zone] / cloud.amounts.sum()))
            rules[zone] = gathered(cloud.places[held], cloud.amounts[held], min(wanted, most))
    if not rules:
        raise InputError(f"None of the weight '{cloud.name}' lies in a zone. Check the coordinate systems of both.")
    return rules, sums


def gathered(places: Array, amounts: Array, most: int) -> Quadrature:
    """At most so many nodes for weighted points, each at the centre of weight of a compact group of them.

    A group adds about its weight squared times its width to the variance of the mean, as the variogram rises in step
    with distance. So the group with the most of that is halved, again and again.
    """
    if len(amounts) > MERGED_FROM * most:
        places, amounts = _merged_by_cell(places, amounts, MERGED_TO * most)

    def entry(group: Array) -> tuple[float, int, Array, Array, Array]:
        own, centre = amounts[group], np.average(places[group], axis=0, weights=amounts[group])
        spreads = np.sqrt(own @ (places[group] - centre) ** 2 / own.sum()) * (np.ptp(places[group], axis=0) > 0)
        return -(own.sum() ** 2) * spreads.max(), int(group[0]), group, centre, spreads

    heap = [entry(np.arange(len(amounts)))]
    while len(heap) < most and heap[0][0] < 0:
        _, _, group, centre, spreads = heapq.heappop(heap)
        along = places[group, spreads.argmax()]
        is_low = along <= min(max(centre[spreads.argmax()], along.min()), np.nextafter(along.max(), -np.inf))
        heapq.heappush(heap, entry(group[is_low]))
        heapq.heappush(heap, entry(group[~is_low]))
    sums = np.array([amounts[group].sum() for _, _, group, _, _ in heap])
    return Quadrature(np.array([centre for _, _, _, centre, _ in heap]), sums / sums.sum())


def _merged_by_cell(places: Array, amounts: Array, fewest: int) -> tuple[Array, Array]:
    """Millions of pixels, merged within small cells. Those are made finer until so many hold some weight."""
    side = float(np.ptp(places, axis=0).max()) / np.sqrt(fewest) or 1.0
    for _ in range(8):
        columns, rows = ((places - places.min(axis=0)) // side).astype(np.int64).T
        cell = pd.factorize(columns * (rows.max() + 1) + rows)[0]
        if cell.max() >= fewest:
            break
        side /= 2
    sums = np.bincount(cell, amounts)
    return np.column_stack([np.bincount(cell, amounts * axis) / sums for axis in places.T]), sums

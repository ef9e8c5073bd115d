"""The ground that an answer is about: the whole region, or each polygon of a layer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from psdash.core.analysis.own_columns import beside_own_columns
from psdash.core.data.extras import read_polygons
from psdash.core.data.geometry.containment import holds
from psdash.core.data.geometry.domain import Quadrature, quadrature
from psdash.core.data.geometry.outlines import repaired
from psdash.core.data.reading.formats import Layer, read_boundary
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.posterior.covariance import Report
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.quantities import Quantity
from psdash.core.posterior.regional_mean import (
    NODES_PER_SITE,
    ModelMeans,
    means_by_model,
    mixed_means,
    region_means,
    wanted_nodes,
)

FIGURES = ["estimate", "sd", "lower", "upper"]
MOST_ZONES = 5000
FEWEST_NODES = 50
# A zone that overlaps the region by less than this share of itself only touches it.
TOUCHING = 1e-6
# Zones whose gaps and overlaps are within this share of the region divide it up.
SLIVERS = 1e-3


@dataclass(frozen=True, eq=False)
class Zones:
    """Polygons on a survey's plane.

    `parts` are their pieces in the `region`. `facts` has each one's true `area`, `share_in_region` and `sites`.
    """

    layer: Layer
    region: shapely.Geometry
    parts: list[shapely.Geometry]
    facts: pd.DataFrame

    @cached_property
    def inside(self) -> pd.DataFrame:
        """The facts of those that overlap the region."""
        return self.facts[self.facts["share_in_region"] > TOUCHING]

    @cached_property
    def divide_the_region(self) -> bool:
        shares = shapely.area(self.parts).sum() / self.region.area
        return abs(shares - 1) < SLIVERS and shapely.union_all(self.parts).area / self.region.area > 1 - SLIVERS

    def rules(self, fit: Fit) -> list[Quadrature]:
        """Nodes for each zone inside: at least as fine as the whole region's, and finer where the sites are dense."""
        most, rules = wanted_nodes(fit.posterior, fit.survey), []
        for zone, sites in self.inside["sites"].items():
            part = self.parts[zone]
            wanted = max(FEWEST_NODES, NODES_PER_SITE * sites, round(most * part.area / self.region.area))
            rules.append(quadrature(part, min(wanted, most)))
        return rules

    def table(self, results: pd.DataFrame) -> pd.DataFrame:
        """The zones' own columns, their numbers from 1, and results by their positions. Those with none get NaN."""
        table = results.reindex(self.facts.index).join(self.facts.drop(columns=results.columns, errors="ignore"))
        table.insert(0, "zone", np.arange(len(table)) + 1)
        return beside_own_columns(self.layer.frame, table)


def read_zones(zones: Any, survey: Survey, region: shapely.Geometry | None = None) -> Zones:
    """Zones from a polygon file or a GeoDataFrame. `region` is by default the survey's."""
    region = survey.region if region is None else region
    if isinstance(zones, Zones):
        if zones.region is region:
            return zones
        zones = zones.layer
    if isinstance(zones, gpd.GeoDataFrame):
        zones = Layer(zones.reset_index(drop=zones.index.name in (None, *zones.columns)), "the zones")
    layer = zones if isinstance(zones, Layer) else read_boundary(zones)
    if len(layer.frame) > MOST_ZONES:
        raise InputError(f"There are {len(layer.frame):,} zones, and the most is {MOST_ZONES:,}. Split the layer.")
    near, shares_near = read_polygons(layer, survey, "zones")
    parts = [repaired(zone & region) for zone in near]
    facts = pd.DataFrame({"area": survey.domain.true_areas(parts)})
    facts["share_in_region"] = (shares_near * pd.Series(shapely.area(parts)) / shapely.area(near)).fillna(0).round(9)
    facts["sites"] = [holds(zone, survey.sites.places).sum() for zone in near]
    found = Zones(layer, region, parts, facts)
    if found.inside.empty:
        raise InputError(f"No polygon of {layer.name} overlaps the region. Check its coordinate system.")
    return found


def drawn_averages(
    fit: Fit, rules: Sequence[Quadrature], quantity: Quantity, report: Report
) -> Iterator[list[ModelMeans]]:
    """Each model's draws of the averages, for some of the rules at a time. Those share the work on the readings."""
    fit.require_a_map()
    done = 0
    for batch in _batches(rules, fit.posterior.solver.workload.zone_nodes_at_once):

        def tick(share: float, before: int = done, size: int = len(batch)) -> None:
            report((before + share * size) / len(rules))

        yield list(means_by_model(fit.posterior, batch, quantity, fit.settings["seed"], tick).values())
        done += len(batch)


def averages(fit: Fit, rules: Sequence[Quadrature], quantity: Quantity, report: Report) -> pd.DataFrame:
    """A row of `FIGURES` for each rule."""
    return pd.concat(map(mixed_means, drawn_averages(fit, rules, quantity, report)), ignore_index=True)


def over_the_region(fit: Fit, quantity: Quantity, report: Report) -> pd.Series:
    fit.require_a_map()
    by_model = region_means(fit.posterior, fit.survey, quantity, fit.settings["seed"], report)
    return mixed_means(list(by_model.values())).iloc[0]


def by_zone(fit: Fit, zones: Zones, quantity: Quantity, report: Report) -> pd.DataFrame:
    """`FIGURES` for each zone inside. Zones that divide the region add up to it."""
    table = averages(fit, zones.rules(fit), quantity, report).set_axis(zones.inside.index)
    if not zones.divide_the_region or not table["sd"].any():
        return table
    # Zones have their own nodes, which leaves a small gap. The least sure zones take the most of it.
    shares = zones.inside["area"] / zones.inside["area"].sum()
    gap = over_the_region(fit, quantity, lambda share: report(1))["estimate"] - shares @ table["estimate"]
    table["estimate"] += gap * table["sd"] / (shares @ table["sd"])
    return table


def _batches(rules: Sequence[Quadrature], most_nodes: int) -> Iterator[list[Quadrature]]:
    batch: list[Quadrature] = []
    for rule in rules:
        if batch and sum(len(each.nodes) for each in (*batch, rule)) > most_nodes:
            yield batch
            batch = []
        batch.append(rule)
    yield batch

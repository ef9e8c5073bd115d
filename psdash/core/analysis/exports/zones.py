"""The mean of the signal in each polygon of a layer."""

from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from psdash.core.analysis.exports.tables import beside_own_columns
from psdash.core.data.extras import read_polygons
from psdash.core.data.geometry.containment import holds
from psdash.core.data.geometry.outlines import repaired
from psdash.core.data.reading.formats import Layer, read_boundary
from psdash.core.errors import InputError
from psdash.core.posterior.fit import Fit, require_fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar
from psdash.core.posterior.regional_mean import NODES_PER_SITE, Quadrature, area_means, quadrature, wanted_nodes

MOST_ZONES = 5000
FEWEST_NODES = 50
# A zone that overlaps the region by less than this share of itself only touches it.
TOUCHING = 1e-6


def zone_means(fit: Fit, zones: Any, *, progress: ShowProgress = None) -> pd.DataFrame:
    """The signal's mean in each polygon of a file or a GeoDataFrame, on the measured scale.

    Each row has the zone's own columns; its `estimate`, `sd`, `lower` and `upper`, from joint draws of the field; and
    its number of `sites`. Only the part in the region counts: `area` is its size in the survey's units, and
    `share_in_region` its share of the zone. A zone outside the region has no mean.
    """
    survey = require_fit(fit).survey
    layer = Layer(zones, "the zones") if isinstance(zones, gpd.GeoDataFrame) else read_boundary(zones)
    if len(layer.frame) > MOST_ZONES:
        raise InputError(f"There are {len(layer.frame):,} zones, and the most is {MOST_ZONES:,}. Split the layer.")
    near, shares_near = read_polygons(layer, survey, "zones")
    parts = [repaired(zone & survey.region) for zone in near]
    results = pd.DataFrame({"area": shapely.area(parts)})
    results["share_in_region"] = (shares_near * results["area"] / shapely.area(near)).fillna(0).round(9)
    results["sites"] = [holds(zone, survey.sites.places).sum() for zone in near]
    if (inside := results[results["share_in_region"] > TOUCHING]).empty:
        raise InputError(f"No polygon of {layer.name} overlaps the region. Check its coordinate system.")
    means: list[pd.DataFrame] = []
    with progress_bar("Zones", progress) as report:
        rules = (_quadrature(parts[zone], sites, fit) for zone, sites in inside["sites"].items())
        # Zones are drawn together, so that they share the work on the readings.
        for batch in _batches(rules, fit.posterior.solver.workload.zone_nodes_at_once):

            def tick(share: float, before: int = sum(map(len, means)), size: int = len(batch)) -> None:
                report((before + share * size) / len(inside))

            means.append(area_means(fit.posterior, batch, survey.model_scale, False, fit.settings["seed"], tick))
    table = pd.concat(means).set_axis(inside.index).reindex(results.index).join(results)
    table.insert(0, "zone", np.arange(len(table)) + 1)
    return beside_own_columns(layer.frame, table)


def _quadrature(part: shapely.Geometry, sites: int, fit: Fit) -> Quadrature:
    """The nodes for one zone: at least as fine as the whole region's, and finer where the sites are dense."""
    of_region = wanted_nodes(fit.posterior, fit.survey)
    wanted = max(FEWEST_NODES, NODES_PER_SITE * sites, round(of_region * part.area / fit.survey.region.area))
    return quadrature(part, min(wanted, of_region))


def _batches(rules: Iterator[Quadrature], most_nodes: int) -> Iterator[list[Quadrature]]:
    batch: list[Quadrature] = []
    for rule in rules:
        if batch and sum(len(each.nodes) for each in (*batch, rule)) > most_nodes:
            yield batch
            batch = []
        batch.append(rule)
    yield batch

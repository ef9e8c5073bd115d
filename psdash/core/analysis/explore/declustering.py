"""Means that give less weight to sites in clusters. They use no model, and have no interval."""

import itertools
import math
from numbers import Real

import numpy as np
import pandas as pd
import shapely

from psdash.core.analysis.explore.monte_carlo import sampling_notes, some_of
from psdash.core.arrays import Array
from psdash.core.data.survey import Survey, require_survey
from psdash.core.errors import InputError

MOST_SITES = 50_000
CELL_SIZES = 20
ORIGINS_EACH_WAY = 3
OUTLINE_DETAIL = 1e-4


def declustered_mean(survey: Survey, cell_size: float | None = None) -> pd.Series:
    """The mean of the sites' values as measured: `raw`, and declustered by `cell` and by `polygon`.

    By polygon, a site's weight is the area of the region that is nearest to it. By cell, the sites in each square
    share one weight, averaged over nine origins. Without `cell_size`, the size is the one that moves the mean furthest
    in the direction that the polygons do; `attrs["cell_size"]` gives it.
    """
    places, site = require_survey(survey).sites.places, survey.site_of_rows
    if not (cell_size is None or (isinstance(cell_size, Real) and 0 < cell_size < math.inf)):
        raise InputError(f"The cell size cannot be {cell_size!r}. Give a length above zero, in survey.table's units.")
    used = some_of(len(places), MOST_SITES, np.random.default_rng(0))
    places, values = places[used], (np.bincount(site, survey.table["value"]) / np.bincount(site))[used]
    by_polygon = np.average(values, weights=nearest_areas(places, survey.region))
    width = math.sqrt(survey.region.area)
    sizes = (
        np.geomspace(width / math.sqrt(len(places)) / 4, width / 2, CELL_SIZES) if cell_size is None else [cell_size]
    )
    by_cell = np.array([_cell_mean(places, values, size) for size in sizes])
    best = np.argmax(by_cell if by_polygon > values.mean() else -by_cell)
    means = pd.Series({"raw": values.mean(), "cell": by_cell[best], "polygon": by_polygon}, name=survey.value_name)
    means.attrs = {"cell_size": float(sizes[best]), "notes": sampling_notes(len(used), survey.n_sites)}
    return means


def _cell_mean(places: Array, values: Array, size: float) -> float:
    scaled, means = (places - places.min(axis=0)) / size, []
    for shift in itertools.product(np.arange(ORIGINS_EACH_WAY) / ORIGINS_EACH_WAY, repeat=2):
        across, up = np.floor(scaled + shift).T
        cells = pd.factorize(across * (up.max() + 1) + up)[0]
        means.append(np.mean(np.bincount(cells, values) / np.bincount(cells)))
    return float(np.mean(means))


def nearest_areas(places: Array, region: shapely.Geometry) -> Array:
    """The area of each place's Voronoi polygon, within the region."""
    origin, width = places.mean(axis=0), math.sqrt(region.area)
    # Sites a hair apart would upset the triangulation, so they share a polygon.
    distinct, which, sharing = np.unique(
        np.round((places - origin) / width, 7) + 0.0, axis=0, return_inverse=True, return_counts=True
    )
    ground = shapely.transform(region, lambda vertices: (vertices - origin) / width).simplify(OUTLINE_DETAIL)
    diagram = shapely.voronoi_polygons(shapely.multipoints(distinct), extend_to=ground, ordered=True)
    polygons = shapely.get_parts(diagram)
    shapely.prepare(ground)
    cut = ~shapely.contains(ground, polygons)
    polygons[cut] = shapely.intersection(shapely.make_valid(polygons[cut]), ground)
    return (shapely.area(polygons) / sharing)[which.ravel()] * width**2

"""A quick regional mean, by which two readings of one file are compared.

It is declustered by polygons: each site counts for the ground that is nearest to it.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from psdash.core.arrays import Array
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.survey import Survey

# Two readings agree if their means are within this many standard errors.
AGREEMENT = 0.5
POINTS_FOR_EACH_SITE, FEWEST_POINTS, MOST_POINTS = 10, 3000, 100_000


class RoughMean(NamedTuple):
    estimate: float
    error: float

    @classmethod
    def of(cls, values: Array, sites: Array, weights: Array) -> "RoughMean":
        """Each argument has an entry for each row. The sites count as independent, and the rows of one do not."""
        of_sites = np.bincount(sites, weights)
        means = np.bincount(sites, weights * values)[of_sites > 0] / of_sites[of_sites > 0]
        estimate, of_sites = float(weights @ values), of_sites[of_sites > 0]
        return cls(estimate, float(np.sqrt(of_sites @ (means - estimate) ** 2 * (of_sites @ of_sites))))

    def gap_to(self, other: "RoughMean") -> float:
        """In the smaller of the two standard errors, since a wrong reading often inflates its own."""
        gap, error = abs(self.estimate - other.estimate), min(self.error, other.error)
        return 0.0 if np.isclose(self.estimate, other.estimate, 1e-9, 0) else gap / error if error else np.inf


def ground_of(region: shapely.Geometry, sites: int) -> Array:
    """Evenly spread points in the region, enough to weigh so many sites."""
    grid = Grid.filling(region, int(np.clip(POINTS_FOR_EACH_SITE * sites, FEWEST_POINTS, MOST_POINTS)))
    centres = grid.centres(grid.inside)
    return centres if len(centres) else shapely.get_coordinates(region)


def row_weights(places: Array, sites: Array, ground: Array) -> Array:
    """The share of the ground that each row stands for. `sites` has each row's position in `places`."""
    rows = np.bincount(sites, minlength=len(places))
    used = np.flatnonzero(rows)
    nearest = used[KDTree(places[used], balanced_tree=False).query(ground)[1]]
    return np.bincount(nearest, minlength=len(places))[sites] / len(ground) / rows[sites]


def rough_mean(survey: Survey) -> RoughMean:
    """Covariates that have layers adjust it by regression, for how the region differs from the sites."""
    sites, ground = survey.site_of_rows, ground_of(survey.region, survey.n_sites)
    values, weights = survey.table["value"].to_numpy(float), row_weights(survey.sites.places, sites, ground)
    covariates = survey.covariates
    if covariates.layers and covariates.mean and not covariates.why_no_map:
        design = survey.sites.design[sites]
        slopes = np.linalg.lstsq(design - design.mean(axis=0), values - values.mean())[0]
        values = values - (design - covariates.design(ground).mean(axis=0)) @ slopes
    return RoughMean.of(values, sites, weights)

"""A survey's distinct places, each with the mean of its measurements."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.covariates.covariate_set import NO_COVARIATES, Covariates
from psdash.core.data.geometry.distinct import distinct_places
from psdash.core.data.locations import Locations, Places, located


class Sites(NamedTuple):
    """The distinct places, with repeated measurements reduced to what a Gaussian model needs of them."""

    places: Array  # (n, 2)
    means: Array
    counts: Array
    scatter: float  # sum of squares about each site's own mean
    covariates: Covariates = NO_COVARIATES
    columns: Array | None = None  # see `design`
    noise: Array | None = None  # of each mean about the signal, where it stands for values that are not Gaussian
    axes: Mapping[str, Array] = {}  # where each lies on any further axes, such as time

    @property
    def locations(self) -> Locations:
        return Locations(self.places, self.axes)

    @property
    def design(self) -> Array:
        """A column for each of the covariates' `mean_names`."""
        return np.empty((len(self.means), 0)) if self.columns is None else self.columns

    def part(self, chosen: Array) -> "Sites":
        """The chosen sites alone, with their share of the scatter."""
        share = np.sum(self.counts[chosen] - 1) / max(np.sum(self.counts - 1), 1)
        kept = self.places[chosen], self.means[chosen], self.counts[chosen]
        noise = None if self.noise is None else self.noise[chosen]
        return Sites(
            *kept,
            float(share * self.scatter),
            self.covariates,
            self.design[chosen],
            noise,
            self.locations[chosen].columns,
        )

    def covariates_effect(self, theta: Mapping[str, float]) -> Array:
        """What the covariates add to the signal at each site."""
        return self.design @ [theta[name] for name in self.covariates.mean_names]

    def less_covariates(self, theta: Mapping[str, float]) -> Array:
        """The means without the covariates' effect."""
        return self.means - self.covariates_effect(theta)


def group_by_site(places: Places, values: Array) -> Sites:
    first, site, counts = distinct_places(places)
    distinct = located(places)[first]
    if np.array_equal(values[first][site], values):
        # Repeats that all agree to the last digit are copies; as data they would prove a nugget of zero.
        return Sites(distinct.xy, values[first], np.ones(len(distinct)), 0.0, axes=distinct.columns)
    means = np.bincount(site, values) / counts
    scatter = float(np.sum((values - means[site]) ** 2))
    return Sites(distinct.xy, means, counts.astype(float), scatter, axes=distinct.columns)

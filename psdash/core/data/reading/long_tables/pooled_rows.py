"""Whether one slice of some rows, such as a year, has another regional mean than all of them together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.spatial import KDTree
from scipy.stats import rankdata

from psdash.core.arrays import Array
from psdash.core.data.rough_mean import RoughMean, row_weights


@dataclass(frozen=True, eq=False)
class PooledRows:
    """Each row's value and site, each site's place, and points that stand for the region."""

    values: Array
    sites: Array
    places: Array
    ground: Array

    def weights(self, which: Array) -> Array:
        weights = np.zeros(len(self.values))
        weights[which] = row_weights(self.places, self.sites[which], self.ground)
        return weights

    @cached_property
    def mean(self) -> RoughMean:
        return self.mean_of(np.ones(len(self.values), bool))

    def mean_of(self, which: Array) -> RoughMean:
        return RoughMean.of(self.values, self.sites, self.weights(which))

    def differs(self, which: Array, level: float) -> bool:
        """Whether a slice's mean is further from the pooled one than its having other sites would explain.

        The gap is a weighted sum of the rows. If the slices are alike, its variance comes from the differences between
        neighbouring rows. Normal scores are tried too, since a few large values hide any difference.
        """
        contrast, neighbours = self.weights(which) - self.weights(which | True), self._neighbours()
        for values in (self.values, special.ndtri(rankdata(self.values) / (len(self.values) + 1))):
            centred = values - np.where(which, values[which].mean(), values[~which].mean())
            variance = np.mean((centred - centred[neighbours]) ** 2) / 2 * (contrast @ contrast)
            if abs(contrast @ values) > -special.ndtri(level / 2) * np.sqrt(variance):
                return True
        return False

    def _neighbours(self) -> Array:
        """For each row, the next one at its site; or if it is alone there, the first at the nearest site."""
        order = np.argsort(self.sites, kind="stable")
        used, first, counts = np.unique(self.sites[order], return_index=True, return_counts=True)
        nearest = KDTree(self.places[used]).query(self.places[used], k=2)[1][:, 1]
        following = np.arange(1, len(order) + 1)
        following[first + counts - 1] = np.where(counts > 1, first, first[nearest])
        neighbours = np.empty(len(order), int)
        neighbours[order] = order[following]
        return neighbours

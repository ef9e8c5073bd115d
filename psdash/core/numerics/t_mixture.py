"""A mixture of multivariate t distributions that can be fitted to weighted draws."""

import numpy as np
from scipy import stats
from scipy.special import softmax

from psdash.core.arrays import Array

DEGREES_OF_FREEDOM = 5
LEAST_SHARE = 0.08
# How many draws' worth of trust a refit gives to the fit before it.
INERTIA = 10


class TMixture:
    def __init__(self, shares: Array, centres: Array, shapes: Array) -> None:
        self.shares = np.maximum(shares, LEAST_SHARE) / np.maximum(shares, LEAST_SHARE).sum()
        self.centres, self.shapes, self.roots = centres, shapes, np.linalg.cholesky(shapes)
        self._parts = [stats.multivariate_t(*each, DEGREES_OF_FREEDOM) for each in zip(centres, shapes, strict=True)]

    @property
    def main_root(self) -> Array:
        return self.roots[np.argmax(self.shares)]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        parts = rng.choice(len(self.shares), count, p=self.shares)
        normal = np.einsum("ijk,ik->ij", self.roots[parts], rng.standard_normal((count, self.centres.shape[1])))
        return self.centres[parts] + normal * np.sqrt(
            DEGREES_OF_FREEDOM / rng.chisquare(DEGREES_OF_FREEDOM, (count, 1))
        )

    def _log_parts(self, points: Array) -> Array:
        return np.array([part.logpdf(points) for part in self._parts]) + np.log(self.shares)[:, None]

    def log_density(self, points: Array) -> Array:
        return np.logaddexp.reduce(self._log_parts(points))

    def split(self, axis: int) -> "TMixture":
        """Adds a wide part on each side of the main one, along a coordinate in which there may be a shoulder."""
        main = np.argmax(self.shares)
        shift = 1.8 * self.shapes[main, axis] / np.sqrt(self.shapes[main, axis, axis])
        centres = np.vstack([self.centres, self.centres[main] - shift, self.centres[main] + shift / 2])
        shares = np.r_[self.shares, 0.5 * self.shares[main], 0.5 * self.shares[main]]
        return TMixture(shares / shares.sum(), centres, np.vstack([self.shapes, self.shapes[[main, main]]]))

    def refitted(self, points: Array, log_weights: Array) -> "TMixture":
        """Each shape becomes its draws' covariance, which leaves the t somewhat wider than they are."""
        weights = np.minimum(softmax(log_weights), len(points) ** -0.5)  # no one draw may decide
        weights *= weights.sum() / (weights @ weights)  # they now sum to their effective number
        own = softmax(self._log_parts(points), axis=0) * weights
        totals = INERTIA + own.sum(axis=1)
        centres = (INERTIA * self.centres + own @ points) / totals[:, None]
        offsets = points - centres[:, None]
        scatter = np.einsum("pi,pij,pik->pjk", own, offsets, offsets)
        return TMixture(own.sum(axis=1) / own.sum(), centres, (INERTIA * self.shapes + scatter) / totals[:, None, None])

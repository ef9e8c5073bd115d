"""A mixture of multivariate t distributions that can be fitted to weighted draws."""

import numpy as np
from scipy.special import gammaln, softmax

from psdash.core.arrays import Array

DEGREES_OF_FREEDOM = 5
LEAST_SHARE = 0.08
# How many draws' worth of trust a refit gives to the fit before it.
INERTIA = 10


class TMixture:
    def __init__(self, shares: Array, centres: Array, shapes: Array) -> None:
        self.shares = np.maximum(shares, LEAST_SHARE) / np.maximum(shares, LEAST_SHARE).sum()
        self.centres, self.shapes, self.roots = centres, shapes, np.linalg.cholesky(shapes)
        self._inverse_roots = np.linalg.inv(self.roots)
        size = centres.shape[1]
        constant = gammaln((DEGREES_OF_FREEDOM + size) / 2) - gammaln(DEGREES_OF_FREEDOM / 2)
        constant -= size / 2 * np.log(DEGREES_OF_FREEDOM * np.pi)
        self._log_peaks = constant + np.log(self.shares) - np.linalg.slogdet(self.roots)[1]

    @property
    def main_root(self) -> Array:
        return self.roots[np.argmax(self.shares)]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        parts = rng.choice(len(self.shares), count, p=self.shares)
        normal = np.einsum("ijk,ik->ij", self.roots[parts], rng.standard_normal((count, self.centres.shape[1])))
        return self.centres[parts] + normal * np.sqrt(
            DEGREES_OF_FREEDOM / rng.chisquare(DEGREES_OF_FREEDOM, (count, 1))
        )

    def draw_given(self, point: Array, held: Array, count: int, rng: np.random.Generator) -> Array:
        """Draws that agree with the point in the `held` coordinates. Each part's conditional is a t again."""
        log_shares, centres, roots = [], [], []
        freedom = DEGREES_OF_FREEDOM + held.sum()
        order, split = np.argsort(~held, kind="stable"), held.sum()
        for share, centre, shape in zip(self.shares, self.centres, self.shapes, strict=True):
            root = np.linalg.cholesky(shape[np.ix_(order, order)])
            scores = np.linalg.solve(root[:split, :split], (point - centre)[held])
            spread = DEGREES_OF_FREEDOM + scores @ scores
            log_shares.append(np.log(share) - np.log(np.diag(root)[:split]).sum() - freedom / 2 * np.log(spread))
            centres.append(centre[~held] + root[split:, :split] @ scores)
            roots.append(np.sqrt(spread) * root[split:, split:])
        parts = rng.choice(len(self.shares), count, p=softmax(log_shares))
        normal = np.einsum("ijk,ik->ij", np.array(roots)[parts], rng.standard_normal((count, len(held) - split)))
        draws = np.tile(point, (count, 1))
        draws[:, ~held] = np.array(centres)[parts] + normal / np.sqrt(rng.chisquare(freedom, (count, 1)))
        return draws

    def _log_parts(self, points: Array) -> Array:
        scores = (points - self.centres[:, None]) @ self._inverse_roots.transpose(0, 2, 1)
        falls = np.log1p(np.sum(scores**2, axis=2) / DEGREES_OF_FREEDOM)
        return self._log_peaks[:, None] - (DEGREES_OF_FREEDOM + self.centres.shape[1]) / 2 * falls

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

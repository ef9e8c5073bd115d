"""What a set of new sites is worth, under each aim. C is the signal's posterior covariance, and j runs over nodes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from psdash.core.analysis.design.design_covariance import PosteriorCovariance
from psdash.core.analysis.design.misclassification import drop_table, summed_drops
from psdash.core.arrays import Array
from psdash.core.errors import InputError
from psdash.core.parallel import parallel_map

SINGLE = np.float32
PLACES_AT_ONCE = 320
# Nodes with less than this share of the largest chance of misclassification are left out.
NEGLIGIBLE = 1e-5
LEAST_CHANCE = 1e-9


class Utility(ABC):
    aim: ClassVar[str]
    lowers: ClassVar[str | None]  # what a gain is a drop in
    needs_threshold: ClassVar[bool] = False
    before: float | None = None  # how much of that there is with no new site

    def __init__(self, posterior: PosteriorCovariance, chances: Array, area: float) -> None:
        """`chances` are those of passing the threshold at each place, for a utility that needs one."""
        self.posterior, self.chances, self.area = posterior, chances, area
        self._prepare()

    @abstractmethod
    def _prepare(self) -> None: ...

    @abstractmethod
    def gains(self, sites: Sequence[int], places: Array) -> Array:
        """The gain from adding each of the places, alone, to the sites."""

    @abstractmethod
    def totals(self, sites: Sequence[int]) -> Array:
        """The worth of the first site, the first two, and so on."""


class Variance(Utility):
    """The mean over j of C[j, d]^2 / (C[d, d] + tau2)."""

    aim, lowers = "The best map", "the map's average variance"

    def _prepare(self) -> None:
        posterior = self.posterior
        self.before = float(posterior.variance[: posterior.n_nodes].mean())
        self._squares = np.einsum("ij,ij->i", posterior.to_nodes, posterior.to_nodes)
        self._products: dict[int, Array] = {}

    def gains(self, sites: Sequence[int], places: Array) -> Array:
        """The square of each row of C - V V' is expanded, so that the matrix is never formed."""
        posterior, update = self.posterior, self.posterior.update(sites, places)
        for site in set(sites) - set(self._products):
            self._products[site] = posterior.to_nodes @ posterior.columns([site])[: posterior.n_nodes, 0]
        products = np.reshape([self._products[site][places] for site in sites], (len(sites), len(places))).T
        change = update.at_places @ (update.at_nodes.T @ update.at_nodes) - 2 * update.factor.whiten(products)
        squares = self._squares[places] + np.einsum("ij,ij->i", change, update.at_places)
        return np.maximum(squares, 0) / update.spreads / posterior.n_nodes

    def totals(self, sites: Sequence[int]) -> Array:
        return np.cumsum(np.mean(self.posterior.update_at_nodes(sites) ** 2, axis=0))


class Mean(Utility):
    """(The mean over j of C[j, d])^2 / (C[d, d] + tau2)."""

    aim, lowers = "The best regional mean", "the variance of the regional mean"

    def _prepare(self) -> None:
        self._with_mean = self.posterior.to_nodes.mean(axis=1)
        self.before = float(self._with_mean[: self.posterior.n_nodes].mean())

    def gains(self, sites: Sequence[int], places: Array) -> Array:
        update = self.posterior.update(sites, places)
        return (self._with_mean[places] - update.at_places @ update.at_nodes.mean(axis=0)) ** 2 / update.spreads

    def totals(self, sites: Sequence[int]) -> Array:
        return np.cumsum(self.posterior.update_at_nodes(sites).mean(axis=0) ** 2)


class Exceedance(Utility):
    """A site counts its chance of passing the threshold, times 1 - its highest correlation with a likelier site.

    So a site beside another adds next to nothing. Decided sites count as the likeliest. The correlation is the
    field's own: the posterior's is short wherever old sites crowd, which is just where extremes are known to be.
    """

    aim, lowers, needs_threshold = "Watching extremes", None, True

    def _prepare(self) -> None:
        if self.chances.max() < LEAST_CHANCE:
            raise InputError(_out_of_reach("no place has any chance of passing it"))
        precedence = self.chances.copy()
        precedence[self.posterior.decided] += 2
        self._standing = np.argsort(np.argsort(precedence, kind="stable"))

    def _overlaps(self, places: Array, sites: Sequence[int]) -> tuple[Array, Array]:
        """The correlation of each place with each site, and whether the site comes before it."""
        posterior, chosen = self.posterior, np.array(sites, int)
        prior = posterior.kernel.between(posterior.places[places], posterior.places[chosen])
        return prior, self._standing[chosen] > self._standing[places][:, None]

    def gains(self, sites: Sequence[int], places: Array) -> Array:
        chosen = np.array(sites, int)
        overlaps = np.multiply(*self._overlaps(chosen, sites)).max(axis=1, initial=0)
        prior, ahead = self._overlaps(places, sites)
        taken_from_others = np.maximum(prior * ~ahead - overlaps, 0) @ self.chances[chosen]
        return self.chances[places] * (1 - (prior * ahead).max(axis=1, initial=0)) - taken_from_others

    def totals(self, sites: Sequence[int]) -> Array:
        chosen = np.array(sites, int)
        overlaps = np.maximum.accumulate(np.multiply(*self._overlaps(chosen, sites)), axis=1)
        return self.chances[chosen] @ np.triu(1 - overlaps)


class Boundary(Utility):
    """The expected drop in the area on the wrong side of the threshold, each node being put on its likelier side."""

    aim, lowers, needs_threshold = "Drawing the line", "the area expected on the wrong side of the line", True

    def _prepare(self) -> None:
        posterior = self.posterior
        wrong = np.minimum(self.chances, 1 - self.chances)[: posterior.n_nodes]
        if wrong.max() < LEAST_CHANCE:
            raise InputError(_out_of_reach("every place is sure to be on one side of it"))
        self.before = self.area * float(wrong.mean())
        self._open = np.flatnonzero(wrong > NEGLIGIBLE * wrong.max())
        self._table, self._cell = drop_table(ndtri(wrong[self._open])), self.area / posterior.n_nodes
        # Correlations, and not covariances, so that no choice of units leaves the range of single precision.
        self._sds, self._correlations = (
            np.sqrt(posterior.variance),
            np.empty((len(self._open), len(posterior.to_nodes)), SINGLE),
        )
        for start in range(0, len(posterior.to_nodes), PLACES_AT_ONCE):
            block = slice(start, min(start + PLACES_AT_ONCE, len(posterior.to_nodes)))
            scales = np.outer(self._sds[block], self._sds[self._open])
            self._correlations[:, block] = (posterior.to_nodes[block][:, self._open] / scales).T

    def _total(self, explained: Array) -> float:
        nothing = np.zeros((len(explained), 1), SINGLE)
        return self._cell * summed_drops(self._table, explained.astype(SINGLE), nothing, np.ones(1, SINGLE))[0]

    def gains(self, sites: Sequence[int], places: Array) -> Array:
        update, sds = self.posterior.update(sites, places), self._sds
        at_nodes = (update.at_nodes[self._open] / sds[self._open, None]).astype(SINGLE)
        at_places = (update.at_places / sds[places, None]).astype(SINGLE)
        explained, weights = np.sum(at_nodes**2, axis=1), (sds[places] ** 2 / update.spreads).astype(SINGLE)

        def totals(start: int) -> Array:
            block = slice(start, start + PLACES_AT_ONCE)
            left = self._correlations.take(places[block], axis=1, mode="clip")
            left -= at_nodes @ at_places[block].T
            return summed_drops(self._table, explained, left, weights[block])

        found = parallel_map(totals, range(0, len(places), PLACES_AT_ONCE), self.posterior.tick)
        return self._cell * np.concatenate(found) - self._total(explained)

    def totals(self, sites: Sequence[int]) -> Array:
        steps = (self.posterior.update_at_nodes(sites)[self._open].T / self._sds[self._open]) ** 2
        return np.array([self._total(explained) for explained in np.cumsum(steps, axis=0)])


def _out_of_reach(finding: str) -> str:
    return f"The threshold is so far from the map's values that {finding}. Choose one within the range of the map."


UTILITIES: dict[str, type[Utility]] = {
    "variance": Variance,
    "mean": Mean,
    "exceedance": Exceedance,
    "boundary": Boundary,
}

"""What a fit knows of the places that a design chooses among, and what measurements at some of them would add.

Places go by number. First come the nodes, over which utilities are averaged; then any other cells and candidates; and
last the sites already decided.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.kernels.kernel import FieldKernel
from psdash.core.numerics.linalg import Cholesky
from psdash.core.posterior.covariance import PlaceMoments, Report, SignalCovariance

# Up to this many places, the covariance of every pair is kept. Beyond, only that with the nodes.
MOST_FOR_EVERY_PAIR = 5000


class CovarianceTable(NamedTuple):
    """The costly part, which any number of designs can share."""

    covariance: SignalCovariance
    moments: PlaceMoments
    n_nodes: int
    matrix: Array  # of every place with the first of them, the nodes at least

    @classmethod
    def of(cls, covariance: SignalCovariance, places: Array, n_nodes: int, report: Report) -> "CovarianceTable":
        moments = covariance.moments(places, lambda share: report(share / 2))
        columns = moments if len(places) <= MOST_FOR_EVERY_PAIR else moments.at(slice(n_nodes))
        return cls(
            covariance, moments, n_nodes, covariance.between(moments, columns, lambda x: report(0.5 + x / 2), True)
        )


class Update(NamedTuple):
    """Measurements at the sites take V V' from the covariance. Column k of V is what the k-th adds to those before."""

    factor: Cholesky
    at_nodes: Array
    at_places: Array
    spreads: Array  # the variance of one more measurement at each of the places


class PosteriorCovariance:
    def __init__(
        self,
        table: CovarianceTable,
        kernel: FieldKernel,
        decided: Array,
        tick: Callable[[], None],
        further_noise: Callable[[PlaceMoments], Array] = lambda moments: np.zeros(len(moments.places)),
    ) -> None:
        """`kernel` is the field's own correlation. `tick` is called now and then, and may raise to stop the work."""
        self.covariance, self.moments, self.n_nodes, self._matrix = table
        self.kernel = kernel
        self.to_nodes, self.tick = table.matrix[:, : self.n_nodes], tick
        self._first_decided = len(table.matrix)
        self.decided = list(range(self._first_decided, self._first_decided + len(decided)))
        self._to_decided = np.empty((self._first_decided, 0))
        if len(decided):
            added = self.covariance.moments(decided, lambda share: tick())
            self.moments = self.moments.joined(added)
            self._to_decided = self._between(self.moments, added)
        self.places, self.variance = self.moments.places, self.moments.variance
        self._noise = self.covariance.noise + further_noise(self.moments)
        self._columns: dict[int, Array] = {}

    def update(self, sites: Sequence[int], places: Array) -> Update:
        columns = self.columns(sites)
        factor = self._factor(sites, columns[list(sites)])
        at_nodes, at_places = (factor.whiten(columns[which]) for which in (slice(self.n_nodes), places))
        left = np.maximum(self.variance[places] - np.einsum("ij,ij->i", at_places, at_places), 0)
        return Update(factor, at_nodes, at_places, left + self._noise[places])

    def update_at_nodes(self, sites: Sequence[int]) -> Array:
        """The `at_nodes` of `update`, found without the sites' columns where those would be costly."""
        if all(site in self._columns or self._is_tabled(site) for site in sites):
            return self.update(sites, np.empty(0, int)).at_nodes
        chosen, nodes = self.moments.at(list(sites)), slice(self.n_nodes)
        rows = [self._column(site)[nodes] if self._is_tabled(site) else self.to_nodes[site] for site in sites]
        return self._factor(sites, self._between(chosen, chosen)).whiten(np.transpose(rows))

    def columns(self, sites: Sequence[int]) -> Array:
        """The covariance of every place with each of the sites."""
        return np.reshape([self._column(site) for site in sites], (len(sites), len(self.places))).T

    def _is_tabled(self, site: int) -> bool:
        return not self._matrix.shape[1] <= site < self._first_decided

    def _column(self, site: int) -> Array:
        if site >= self._first_decided:
            return self._to_decided[:, site - self._first_decided]
        if self._is_tabled(site):
            # The table's top is symmetric, and a row is far quicker to read than a column.
            below = self._matrix[self._matrix.shape[1] :, site]
            return np.concatenate([self._matrix[site], below, self._to_decided[site]])
        if site not in self._columns:
            self._columns[site] = self._between(self.moments, self.moments.at([site]))[:, 0]
        return self._columns[site]

    def _between(self, rows: PlaceMoments, columns: PlaceMoments) -> Array:
        return self.covariance.between(rows, columns, lambda share: self.tick())

    def _factor(self, sites: Sequence[int], among: Array) -> Cholesky:
        return Cholesky(among + np.diag(self._noise[list(sites)]))

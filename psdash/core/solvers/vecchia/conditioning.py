"""Conditioning by Vecchia's approximation, with the sites ahead of the nodes. No matrix is larger than a tile's."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.locations import Locations
from psdash.core.model.kernels.composed import summed_slopes
from psdash.core.model.kernels.kernel import Kernel
from psdash.core.numerics.linalg import Cholesky
from psdash.core.parallel import once, spread
from psdash.core.solvers.conditioning import Conditioning, FieldAtNodes, Slopes
from psdash.core.solvers.vecchia.blocks import Block, VecchiaFactor, Whitener, pulled_back, whitened, whitening_rows
from psdash.core.solvers.vecchia.layout import Layout
from psdash.core.solvers.vecchia.sparse_factor import Covariances, SparseFactor

# From a block and its rows G: an objective's derivatives by G's latent columns, and by G x for each row x of values.
ByRows = Callable[[Block, Array], tuple[Array, Array]]


class VecchiaConditioning(Conditioning):
    """Vecchia's approximation at one value of the parameters.

    With `writes_covariance`, the nodes' covariance is written out, for methods that draw thousands of fields.
    """

    def __init__(
        self, layout: Layout, places: Locations, writes_covariance: bool, kernel: Kernel, noise: Array
    ) -> None:
        self.layout, self._places, self._kernel, self.n_sites = layout, places, kernel, len(noise)
        self._writes_covariance, self._has_whitener = writes_covariance, False
        self._noise = np.r_[noise, np.zeros(len(layout.nodes))]

    def among(self, points: Array) -> Array:
        """The correlation matrix of some of the layout's points, which go by number."""
        return self._kernel.among(self._places[points], self._noise[points])

    def whiten(self, rows: Array) -> tuple[Array, float]:
        if self._has_whitener:
            return self._whitener.whiten(rows), self._whitener.log_determinant
        return whitened(self.layout.site_blocks, self.among, rows)

    @once
    def _whitener(self) -> Whitener:
        """It is dearer than one whitening, so only work that needs the precision makes it."""
        self._has_whitener = True
        return Whitener(self.layout.site_blocks, self.among, self.n_sites)

    def solve(self, rows: Array) -> Array:
        return self._whitener.solve(rows)

    def precisions(self) -> Array:
        return self._whitener.precisions()

    def at_nodes(self, rows: Array) -> "VecchiaField":
        return VecchiaField(self, rows) if self._writes_covariance else PrecisionField(self, rows)

    def slopes(self, values: Array, spared: Array | None = None) -> Slopes:
        both = values[None] if spared is None else np.array([values, spared])
        signs = np.array([[-1], [1]])[: len(both)]

        def by_rows(block: Block, rows: Array) -> tuple[Array, Array]:
            return _by_log_determinant(block, rows), signs * (both[:, block.points] @ rows.T)

        return self.slopes_through(self.layout.site_blocks, both, by_rows)

    def slopes_through(self, blocks: Sequence[Block], values: Array, by_rows: ByRows) -> Slopes:
        """`by_values` is for the first row of values.

        Each block is factorised again, since keeping them all would take far more memory than anything else.
        """

        def of_block(block: Block) -> Slopes:
            points = block.points
            factor = Cholesky(self.among(points))
            rows = whitening_rows(factor, block.size)
            by_latent, by_products = by_rows(block, rows)
            by_correlation = rows.T @ pulled_back(factor, by_latent, by_products, values[:, points])
            places = self._places[points]
            by_noise = by_correlation.diagonal().copy()
            return Slopes(by_products[0] @ rows, by_noise, self._kernel.gradient(places, places, by_correlation))

        by_values, by_noise, by_kernel = zip(*spread(of_block, blocks), strict=True)
        all_points = np.concatenate([block.points for block in blocks])

        def at_sites(parts: Sequence[Array]) -> Array:
            return np.bincount(all_points, np.concatenate(parts), values.shape[1])[: self.n_sites]

        return Slopes(at_sites(by_values), at_sites(by_noise), summed_slopes(list(by_kernel)))


class VecchiaField(FieldAtNodes):
    def __init__(self, conditioning: VecchiaConditioning, rows: Array) -> None:
        self._conditioning, self._values = conditioning, rows[0]
        self._factor = VecchiaFactor(conditioning.layout.node_links, conditioning.among, rows)
        self.means = self._factor.means
        self.mean = self.means[0]

    @once
    def covariance(self) -> Array:  # type: ignore[override]
        return self._factor.dense_covariance()

    def slopes(self, by_mean: Array, by_covariance: Array) -> Slopes:
        by_product = -self._factor.solve_transposed(by_mean[:, None].copy())[:, 0]
        by_matrix = self._factor.solve_transposed(-2 * by_covariance @ self.covariance)

        def by_rows(block: Block, rows: Array) -> tuple[Array, Array]:
            nodes = block.latent - len(self._values)
            own = nodes[-block.size :]
            return by_matrix[np.ix_(own, nodes)], by_product[None, own]

        return self._slopes_with_sites(self.mean, by_rows)

    def _slopes_with_sites(self, at_nodes: Array, by_rows: ByRows) -> Slopes:
        conditioning = self._conditioning
        values = np.r_[self._values, at_nodes]
        of_nodes = conditioning.slopes_through(conditioning.layout.node_links.blocks, values[None], by_rows)
        return conditioning.slopes(self._values).plus(of_nodes)


class PrecisionField(VecchiaField):
    """The field at many nodes, known by its sparse precision Q alone, which is all that Laplace's method needs."""

    def times(self, rows: Array) -> Array:
        return self._factor.times_covariance(rows)

    def with_readings(self, scales: Array) -> "WoodburyFactor":
        factor = SparseFactor(self._conditioning.layout.dissection, self._factor, scales**2)
        return WoodburyFactor(factor, scales, factor.log_determinant + self._factor.log_determinant)

    def expected_slopes(self, centre: Array, covariances: Covariances, added: Array, removed: Array) -> Slopes:
        """The slopes of log f(r) + E log p(U | r), with the distribution under which E is taken held still.

        That distribution has the mean `centre`, and the `covariances` plus added added' less removed removed'.
        """
        values = np.r_[self._values, centre]

        def by_rows(block: Block, rows: Array) -> tuple[Array, Array]:
            nodes, latent = block.latent - len(self._values), rows[:, len(block.known) :]
            moves = np.array([added[nodes], removed[nodes]])
            by_moments = latent @ covariances.of_tiles[block.tile] + (latent @ moves.T * [1, -1]) @ moves
            return _by_log_determinant(block, rows) - by_moments, -(rows @ values[block.points])[None]

        return self._slopes_with_sites(centre, by_rows)


def _by_log_determinant(block: Block, rows: Array) -> Array:
    """The derivative, by the latent columns of a block's rows of G, of the sum of the logarithms of G's diagonal."""
    size, latent = block.size, len(block.latent)
    return np.eye(size, latent, latent - size) / np.diagonal(rows, rows.shape[1] - size)[:, None]


class WoodburyInverse(NamedTuple):
    """The inverse of a `WoodburyFactor`'s matrix: I - S Z S, where `covariances` has the parts of Z in each tile."""

    scales: Array
    covariances: Covariances

    def diagonal(self) -> Array:
        return 1 - self.scales**2 * self.covariances.variances


class WoodburyFactor(NamedTuple):
    """I + S Q^-1 S for a diagonal S, through Woodbury's identity and the factor of Q + S^2, whose inverse is Z."""

    factor: SparseFactor
    scales: Array
    log_determinant: float

    def solve(self, rows: Array) -> Array:
        return rows - self.scales * self.factor.solve(self.scales * rows)

    def inverse(self) -> WoodburyInverse:
        return WoodburyInverse(self.scales, self.factor.covariances())

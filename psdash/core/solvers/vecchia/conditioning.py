"""The field at the nodes given the measurements, by Vecchia's approximation with the measurements first."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.inference.laplace.approximation import LaplaceApproximation
from psdash.core.model.kernels.tabulated import lower_correlation, range_slopes
from psdash.core.model.responses.gaussian import Likelihood, whitened_likelihood
from psdash.core.numerics.linalg import Cholesky
from psdash.core.parallel import once, spread
from psdash.core.solvers.conditioning import Conditioned, Slopes
from psdash.core.solvers.vecchia.blocks import Block, VecchiaFactor, pulled_back, whitened, whitening_rows
from psdash.core.solvers.vecchia.layout import Layout
from psdash.core.solvers.vecchia.sparse_factor import Covariances, SparseFactor

# From a block and its rows G: a function's derivatives by G, and by G x at the values x.
ByRows = Callable[[Block, Array], tuple[Array, Array]]


class Tiled(Conditioned):
    """What the two kinds below share. No matrix of the sites is larger than a tile's."""

    def __init__(
        self, sites: Sites, theta: Mapping[str, float], kappa: float, layout: Layout, mu_score: float = 0.0
    ) -> None:
        self.layout = layout
        self._noise = np.r_[theta["tau2"] / theta["sigma2"] / sites.counts, np.zeros(len(layout.nodes))]
        super().__init__(sites, theta, kappa, layout.nodes, mu_score)

    def _among(self, points: Array) -> Array:
        return lower_correlation(self.layout.places[points], self.theta["phi"], self.kappa, self._noise[points])

    def _likelihood(self) -> Likelihood:
        rows = np.array([np.ones(len(self.sites.means)), self.sites.less_covariates(self.theta)])
        return whitened_likelihood(self.sites, self.theta, *whitened(self.layout.site_blocks, self._among, rows))

    def _condition(self) -> None:
        self.chain = VecchiaFactor(self.layout.node_links, self._among, self._residuals[None])
        self.mean = self.chain.means[0]

    def _through(self, blocks: Sequence[Block], values: Array, by_rows: ByRows) -> Slopes:
        """Each block is factorised again, since keeping them all would take far more memory than anything else."""

        def of_block(block: Block) -> tuple[Array, float, float]:
            factor = Cholesky(self._among(points := block.points))
            rows, places = whitening_rows(factor, block.size), self.layout.places[points]
            by_matrix, by_product = by_rows(block, rows)
            back = pulled_back(factor, by_matrix + np.outer(by_product, values[points]))
            by_log_phi = np.vdot(back, rows @ range_slopes(places, places, self.theta["phi"], self.kappa))
            return by_product @ rows, np.einsum("ij,ij->j", back, rows) @ per_count[points], float(by_log_phi)

        per_count = np.r_[1 / self.sites.counts, np.zeros(len(self.nodes))]
        by_values, by_ratio, by_log_phi = zip(*spread(of_block, blocks), strict=True)
        summed = np.bincount(np.concatenate([each.points for each in blocks]), np.concatenate(by_values), len(values))
        return Slopes(summed[: len(self._residuals)], sum(by_ratio), sum(by_log_phi))

    def _of_values(self) -> Slopes:
        def by_rows(block: Block, rows: Array) -> tuple[Array, Array]:
            return _by_log_determinant(rows), -rows @ self._residuals[block.points]

        return self._through(self.layout.site_blocks, self._residuals, by_rows)

    def _with_nodes(self, at_nodes: Array, by_rows: ByRows) -> Slopes:
        of_nodes = self._through(self.layout.node_links.blocks, np.r_[self._residuals, at_nodes], by_rows)
        return Slopes(*map(operator.add, self._of_values(), of_nodes))

    def _slopes(self, by_mean: Array | None, by_covariance: Array | None) -> Slopes:
        if by_mean is None or by_covariance is None:
            return self._of_values()
        by_product = -self.chain.solve_transposed(by_mean[:, None].copy())[:, 0]
        by_matrix = self.chain.solve_transposed(-2 * by_covariance @ self.covariance)

        def by_rows(block: Block, rows: Array) -> tuple[Array, Array]:
            nodes = block.latent - len(self._residuals)
            own = nodes[-block.size :]
            return np.pad(by_matrix[np.ix_(own, nodes)], ((0, 0), (len(block.known), 0))), by_product[own]

        return self._with_nodes(self.mean, by_rows)


class FewNodes(Tiled):
    """With the nodes' covariance written out, for the methods that draw thousands of fields from it."""

    def _condition(self) -> None:
        super()._condition()
        self.covariance = self.chain.dense_covariance()


class ManyNodes(Tiled):
    """With only their sparse precision Q, which is all that Laplace's approximation needs."""

    def times(self, rows: Array) -> Array:
        return self.chain.times_covariance(rows)

    @once
    def _precision(self) -> Array:
        return self.layout.dissection.precision(self.chain)

    def with_readings(self, scales: Array) -> "_Inner":
        factor = SparseFactor(self.layout.dissection, self._precision, scales**2)
        return _Inner(factor, scales, factor.log_determinant + self.chain.log_determinant)

    def laplace_gradient(self, laplace: LaplaceApproximation) -> tuple[dict[str, float], float]:
        """It is that of E log p(U | y), under the Gaussian about the mean, less the square of the mode's move there."""
        strength, curvature = laplace.strength, laplace.curvature
        alphas = np.array([laplace.mean_alpha, laplace.mean_alpha - laplace.alpha, curvature.roots * curvature.level])
        shift, move, level = strength * self.times(alphas)
        values, first = np.r_[self._residuals, self.mean + shift], len(self._residuals)
        covariances = cast(_Inverse, curvature.inverse).covariances

        def by_rows(block: Block, rows: Array) -> tuple[Array, Array]:
            nodes, by_matrix = block.latent - first, _by_log_determinant(rows)
            moments = covariances.of_tiles[block.tile] + np.outer(level[nodes], level[nodes])
            moments -= np.outer(move[nodes], move[nodes])
            by_matrix[:, len(block.known) :] -= rows[:, len(block.known) :] @ moments
            return by_matrix, -rows @ values[block.points]

        weights, trace = curvature.weights, curvature.weights @ covariances.variances
        # The trace of W times U's covariance, which is Z + l l' with Z the inverse of Q + strength^2 D.
        trace += (
            level @ curvature.times(level) - weights @ cast(_Inner, curvature.factor).spread(weights) / weights.sum()
        )
        by_strength = laplace.mean_alpha @ self.mean + laplace.alpha @ (shift + move) - strength * trace
        return self._by_name(self._with_nodes(self.mean + shift, by_rows)), float(by_strength)


def _by_log_determinant(rows: Array) -> Array:
    """The derivative of the logarithms of G's diagonal."""
    size, count = rows.shape
    return np.eye(size, count, count - size) / np.diagonal(rows, count - size)[:, None]


class _Inverse(NamedTuple):
    scales: Array
    covariances: Covariances

    def diagonal(self) -> Array:
        return 1 - self.scales**2 * self.covariances.variances


class _Inner(NamedTuple):
    """I + S Q^-1 S for a diagonal S, through the factor of Q + S^2 and Woodbury's identity."""

    factor: SparseFactor
    scales: Array
    log_determinant: float

    def spread(self, force: Array) -> Array:
        return self.factor.solve(force)

    def solve(self, rows: Array) -> Array:
        return rows - self.scales * self.spread(self.scales * rows)

    def inverse(self) -> _Inverse:
        return _Inverse(self.scales, self.factor.covariances())

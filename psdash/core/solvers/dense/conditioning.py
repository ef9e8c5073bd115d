"""Conditioning by one Cholesky factorisation of all the sites' correlation."""

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.locations import Locations
from psdash.core.model.kernels.composed import summed_slopes
from psdash.core.model.kernels.kernel import Kernel
from psdash.core.numerics.linalg import TRANSPOSED, Cholesky, mirror, subtract_gram
from psdash.core.solvers.conditioning import Conditioning, FieldAtNodes, Slopes


class DenseConditioning(Conditioning):
    def __init__(self, sites: Locations, nodes: Locations, kernel: Kernel, noise: Array) -> None:
        self.sites, self.nodes, self.kernel = sites, nodes, kernel
        self.factor = Cholesky(kernel.among(sites, noise))

    def whiten(self, rows: Array) -> tuple[Array, float]:
        return self.factor.whiten(rows), self.factor.log_determinant

    def at_nodes(self, rows: Array) -> "DenseField":
        return DenseField(self, rows)

    def solve(self, rows: Array) -> Array:
        return self.factor.solve(rows)

    def precisions(self) -> Array:
        return self.factor.inverse_diagonal()

    def slopes(self, values: Array, spared: Array | None = None) -> Slopes:
        weights = self.factor.solve(values)
        by_matrix = self.by_site_matrix(weights)
        if spared is not None:
            solved = self.factor.solve(spared)
            by_matrix -= np.outer(solved / 2, solved)
        return self.slopes_through(-weights, by_matrix)

    def by_site_matrix(self, weights: Array) -> Array:
        """The derivative of log f(r) by V, which is (w w' - V^-1) / 2 for the weights w = V^-1 r."""
        by_matrix = self.factor.inverse()
        by_matrix -= np.outer(weights, weights)
        by_matrix *= -0.5
        return by_matrix

    def slopes_through(self, by_values: Array, by_site_matrix: Array, *by_kernel: dict[str, float]) -> Slopes:
        """Carries a derivative by V back to the noise and the kernel, and adds any other slopes by the kernel."""
        through_sites = self.kernel.gradient(self.sites, self.sites, by_site_matrix)
        return Slopes(by_values, np.diag(by_site_matrix), summed_slopes([*by_kernel, through_sites]))


class DenseField(FieldAtNodes):
    def __init__(self, conditioning: DenseConditioning, rows: Array) -> None:
        self._conditioning, self._values = conditioning, rows[0]
        kernel, factor, nodes = conditioning.kernel, conditioning.factor, conditioning.nodes
        # E = R_ns L^-T, for V = L L'. The covariance is R_nn - E E'.
        self._explained = factor.whiten_in_place(kernel.between(nodes, conditioning.sites))
        self.means = factor.whiten(rows) @ self._explained.T
        covariance = kernel.among(nodes)
        subtract_gram(covariance, 1.0, self._explained)
        mirror(covariance)
        super().__init__(self.means[0], covariance)

    def slopes(self, by_mean: Array, by_covariance: Array) -> Slopes:
        conditioning = self._conditioning
        sites, nodes, kernel = conditioning.sites, conditioning.nodes, conditioning.kernel
        weights = conditioning.factor.solve(self._values)
        kriging_weights = conditioning.factor.whiten(self._explained, TRANSPOSED)  # R_ns V^-1
        through_mean = by_mean @ kriging_weights
        through_covariance = by_covariance @ kriging_weights

        by_site_matrix = conditioning.by_site_matrix(weights)
        by_site_matrix += kriging_weights.T @ through_covariance - np.outer(through_mean, weights)
        by_cross = np.outer(by_mean, weights) - 2 * through_covariance
        by_kernel = kernel.gradient(nodes, sites, by_cross), kernel.gradient(nodes, nodes, by_covariance)
        return conditioning.slopes_through(through_mean - weights, by_site_matrix, *by_kernel)

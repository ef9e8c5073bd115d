"""The standardised sampling field U at the nodes given the measurements, with eta and the regression integrated out."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.model.kernels.tabulated import unexplained_correlation
from psdash.core.model.responses.gaussian import repeats_deviance
from psdash.core.numerics.linalg import Cholesky
from psdash.core.numerics.regression import Regression
from psdash.core.posterior.two_fields import sum_of_fields, total_variance
from psdash.core.solvers.latent_gaussian import LatentGaussian
from psdash.core.solvers.vecchia.blocks import VecchiaFactor, whitened
from psdash.core.solvers.vecchia.layout import Layout


class _Solved(NamedTuple):
    """For rows of values at the sites, in sds of the signal."""

    white: Array
    log_determinant: float
    means: Array  # of U at the nodes, given each row
    covariance: Array


def _dense(places: Array, nodes: Array, theta: Mapping[str, float], noise: Array, rows: Array) -> _Solved:
    correlation, at_node = sum_of_fields(theta, theta["kappa"]), np.zeros(len(places), bool)
    factor = Cholesky(correlation.among(places, at_node, noise))
    white, explained = factor.whiten(rows), factor.whiten_rows(correlation.xi_across(nodes, places, at_node))
    covariance = unexplained_correlation(nodes, *correlation.xi, explained)
    return _Solved(white, factor.log_determinant, white @ explained.T, covariance)


def _sparse(layout: Layout, theta: Mapping[str, float], noise: Array, rows: Array) -> _Solved:
    correlation, padded = sum_of_fields(theta, theta["kappa"]), np.r_[noise, np.zeros(len(layout.nodes))]

    def among(points: Array) -> Array:
        return correlation.among(layout.places[points], points >= len(noise), padded[points])

    chain = VecchiaFactor(layout.node_links, among, rows)
    return _Solved(*whitened(layout.site_blocks, among, rows), chain.means, chain.dense_covariance())


class GivenValues(LatentGaussian):
    """`prior_means` and `prior_sds` are of mu and then the coefficients. `log_likelihood` is log f(y)."""

    def __init__(
        self,
        sites: Sites,
        theta: Mapping[str, float],
        nodes: Array,
        layout: Layout | None,
        prior_means: Array,
        prior_sds: Array,
    ) -> None:
        self.nodes, self._prior_means, variance = nodes, prior_means, total_variance(theta)
        columns = np.vstack([np.ones(len(sites.means)), sites.design.T])
        rows = np.vstack([sites.means - prior_means @ columns, columns]) / math.sqrt(variance)
        noise = theta["tau2"] / variance / sites.counts
        solved = _sparse(layout, theta, noise, rows) if layout else _dense(sites.places, nodes, theta, noise, rows)
        residuals = solved.white[0]
        self._regression = regression = Regression(solved.white[1:], residuals, prior_sds)
        deviance = solved.log_determinant + residuals @ residuals + repeats_deviance(sites, theta["tau2"])
        self.log_likelihood = regression.gain - (deviance + len(residuals) * math.log(2 * math.pi * variance)) / 2
        self._moved = regression.carried(solved.means[1:])
        self.mean = solved.means[0] - regression.scores @ self._moved
        self.covariance = solved.covariance
        self.covariance += (self._moved.T @ self._moved).T

    def draw_mean(self, at_nodes: Array, rng: np.random.Generator) -> Array:
        """mu and the coefficients, given U too."""
        links = self.root.whiten(self._moved)
        values, vectors = np.linalg.eigh(np.eye(len(links)) - links @ links.T)
        free = vectors @ (np.sqrt(np.maximum(values, 0)) * (vectors.T @ rng.standard_normal(len(links))))
        return self._prior_means + self._regression.shift(free - links @ self.root.whiten(at_nodes - self.mean))

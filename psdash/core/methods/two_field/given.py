"""The standardised sampling field U at the nodes given the measurements, with eta and the regression integrated out."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.model.covariance import JITTER, cross_correlation, unexplained_correlation
from psdash.core.model.gaussian import repeats_deviance
from psdash.core.model.linalg import Cholesky
from psdash.core.model.regression import Regression


class GivenValues:
    """`prior_means` and `prior_sds` are of mu and then the coefficients. `log_likelihood` is log f(y)."""

    def __init__(
        self, sites: Sites, theta: Mapping[str, float], nodes: Array, prior_means: Array, prior_sds: Array
    ) -> None:
        self.nodes, self._prior_means, places = nodes, prior_means, sites.places
        loading, shape = (
            theta["a"] * math.sqrt(theta["sigma2_sampling"]),
            (theta["phi_sampling"], theta["kappa_sampling"]),
        )
        matrix, tied = (
            cross_correlation(places, places, theta["phi"], theta["kappa"]),
            cross_correlation(places, places, *shape),
        )
        matrix *= theta["sigma2"]
        tied *= loading**2
        matrix += tied
        matrix[np.diag_indices_from(matrix)] += JITTER * (theta["sigma2"] + loading**2) + theta["tau2"] / sites.counts
        factor, columns = Cholesky(matrix), np.vstack([np.ones(len(places)), sites.design.T])
        residuals = factor.whiten(sites.means - prior_means @ columns)
        self._regression = regression = Regression(factor.whiten(columns), residuals, prior_sds)
        deviance = factor.log_determinant + residuals @ residuals + repeats_deviance(sites, theta["tau2"])
        self.log_likelihood = regression.gain - (deviance + len(places) * math.log(2 * math.pi)) / 2

        explained = factor.whiten_rows(cross_correlation(nodes, places, *shape))
        explained *= loading
        self._moved = regression.directions @ explained.T
        self.mean = explained @ residuals - regression.scores @ self._moved
        self.covariance = unexplained_correlation(nodes, *shape, explained)
        self.covariance += (self._moved.T @ self._moved).T

    @cached_property
    def root(self) -> Cholesky:
        return Cholesky(self.covariance.copy(order="F"))

    def draw_mean(self, at_nodes: Array, rng: np.random.Generator) -> Array:
        """mu and the coefficients, given U too."""
        links = self.root.whiten(self._moved)
        values, vectors = np.linalg.eigh(np.eye(len(links)) - links @ links.T)
        free = vectors @ (np.sqrt(np.maximum(values, 0)) * (vectors.T @ rng.standard_normal(len(links))))
        return self._prior_means + self._regression.shift(free - links @ self.root.whiten(at_nodes - self.mean))

"""The field U at the cells' nodes given the measurements alone, and the way back to the parameters for gradients."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Protocol

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.model.covariance import cross_correlation, range_slopes, unexplained_correlation
from psdash.core.model.gaussian import gaussian_likelihood
from psdash.core.model.linalg import TRANSPOSED, Cholesky

NO_NODES = np.empty((0, 2))


class Given(Protocol):
    """A Gaussian distribution of U at the nodes. `root` is that of its covariance."""

    nodes: Array
    mean: Array
    covariance: Array

    @property
    def root(self) -> Cholesky: ...


class Conditioned:
    """With V = R_ss + tau2 / (sigma2 counts) and r = (y - mu) / sigma, U at the nodes is normal with

        mean = R_ns V^-1 r,    covariance = R_nn - R_ns V^-1 R_sn.

    `log_likelihood` is log f(y). Where `theta` has no mu, it is `mu_score` standard errors from its best value.
    """

    def __init__(
        self, sites: Sites, theta: Mapping[str, float], kappa: float, nodes: Array = NO_NODES, mu_score: float = 0.0
    ) -> None:
        self.sites, self.theta, self.kappa, self.nodes = sites, theta, kappa, nodes
        self.gaussian = gaussian_likelihood(sites, theta, kappa)
        self.mu = theta.get("mu", self.gaussian.best_mu + mu_score / math.sqrt(self.gaussian.precision))
        self.log_likelihood = self.gaussian.at(self.mu)
        self._residuals = (sites.less_covariates(theta) - self.mu) / math.sqrt(theta["sigma2"])
        if len(nodes):
            factor = self.gaussian.factor
            self._explained = factor.whiten_rows(cross_correlation(nodes, sites.places, theta["phi"], kappa))
            self.mean = self._explained @ factor.whiten(self._residuals)
            self.covariance = unexplained_correlation(nodes, theta["phi"], kappa, self._explained)

    @cached_property
    def root(self) -> Cholesky:
        """Of the covariance."""
        return Cholesky(self.covariance.copy(order="F"))

    def gradient(self, by_mean: Array | None = None, by_covariance: Array | None = None) -> dict[str, float]:
        """Of log f(y) + F(mean, covariance) in the mean's and the covariance's parameters, given those of any F.

        Each `by_x` is the derivative of that total with respect to x, found by the chain rule in reverse.
        """
        tau2, sigma2, phi = (self.theta[name] for name in ("tau2", "sigma2", "phi"))
        places, counts, factor = self.sites.places, self.sites.counts, self.gaussian.factor
        weights = factor.solve(self._residuals)
        by_residuals, by_log_phi = -weights, 0.0
        by_v = factor.inverse()
        by_v -= np.outer(weights, weights)
        by_v *= -0.5
        if by_mean is not None and by_covariance is not None:
            kriging = factor.whiten(self._explained, TRANSPOSED)  # R_ns V^-1
            pulled, spread = by_mean @ kriging, by_covariance @ kriging
            by_residuals += pulled
            by_v += kriging.T @ spread - np.outer(pulled, weights)
            by_cross = np.outer(by_mean, weights) - 2 * spread
            by_log_phi += np.vdot(by_cross, range_slopes(places, self.nodes, phi, self.kappa).T)
            by_log_phi += _inner_symmetric(by_covariance, range_slopes(self.nodes, self.nodes, phi, self.kappa))
        by_log_phi += _inner_symmetric(by_v, range_slopes(places, places, phi, self.kappa))
        by_ratio = np.diag(by_v) @ (1 / counts)
        repeats = counts.sum() - len(counts)
        from_repeats = (self.sites.scatter / tau2 - repeats) / (2 * tau2) if repeats else 0.0
        by_coefficients = -by_residuals @ self.sites.design / math.sqrt(sigma2)
        return {
            **dict(zip(self.sites.covariates.mean_names, by_coefficients, strict=True)),
            "mu": -by_residuals.sum() / math.sqrt(sigma2),
            "tau2": by_ratio / sigma2 + from_repeats,
            "sigma2": -(len(counts) + by_residuals @ self._residuals + 2 * by_ratio * tau2 / sigma2) / (2 * sigma2),
            "phi": by_log_phi / phi,
        }


def _inner_symmetric(matrix: Array, symmetric: Array) -> float:
    """The sum of their products, which does not depend on the order in which either is stored."""
    return float(matrix.ravel("K") @ symmetric.ravel("K"))

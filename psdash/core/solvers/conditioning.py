"""The field U at the cells' nodes given the measurements alone, and the way back to the parameters for gradients."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.inference.laplace.approximation import LaplaceApproximation
from psdash.core.model.kernels.tabulated import cross_correlation, range_slopes, unexplained_correlation
from psdash.core.model.responses.gaussian import Likelihood, gaussian_likelihood, site_factor
from psdash.core.numerics.linalg import TRANSPOSED
from psdash.core.solvers.latent_gaussian import LatentGaussian

NO_NODES = np.empty((0, 2))


class Slopes(NamedTuple):
    """A function's derivatives by the residuals r, by tau2 / sigma2 and by log phi."""

    by_residuals: Array
    by_ratio: float
    by_log_phi: float


class Conditioned(LatentGaussian, ABC):
    """With V = R_ss + tau2 / (sigma2 counts) and r = (y - mu) / sigma, U at the nodes is normal with

        mean = R_ns V^-1 r,    covariance = R_nn - R_ns V^-1 R_sn.

    `log_likelihood` is log f(y). Where `theta` has no mu, it is `mu_score` standard errors from its best value.
    """

    def __init__(
        self, sites: Sites, theta: Mapping[str, float], kappa: float, nodes: Array = NO_NODES, mu_score: float = 0.0
    ) -> None:
        self.sites, self.theta, self.kappa, self.nodes = sites, theta, kappa, nodes
        self.gaussian = self._likelihood()
        self.mu = theta.get("mu", self.gaussian.best_mu + mu_score / math.sqrt(self.gaussian.precision))
        self.log_likelihood = self.gaussian.at(self.mu)
        self._residuals = (sites.less_covariates(theta) - self.mu) / math.sqrt(theta["sigma2"])
        if len(nodes):
            self._condition()

    @abstractmethod
    def _likelihood(self) -> Likelihood: ...

    @abstractmethod
    def _condition(self) -> None: ...

    @abstractmethod
    def _slopes(self, by_mean: Array | None, by_covariance: Array | None) -> Slopes: ...

    def gradient(self, by_mean: Array | None = None, by_covariance: Array | None = None) -> dict[str, float]:
        """Of log f(y) + F(mean, covariance) in the mean's and the covariance's parameters, given those of any F.

        Each `by_x` is the derivative of that total with respect to x, found by the chain rule in reverse.
        """
        return self._by_name(self._slopes(by_mean, by_covariance))

    def laplace_gradient(self, laplace: LaplaceApproximation) -> tuple[dict[str, float], float]:
        """The same where F is Laplace's `log_value`; and its derivative by the strength."""
        (by_mean, by_covariance), strength = laplace.derivatives(), laplace.strength
        by_strength = by_mean @ self.mean + 2 * strength * np.vdot(by_covariance, self.covariance.T)
        return self.gradient(strength * by_mean, strength**2 * by_covariance), float(by_strength)

    def _by_name(self, slopes: Slopes) -> dict[str, float]:
        (by_residuals, by_ratio, by_log_phi), counts = slopes, self.sites.counts
        tau2, sigma2, phi = (self.theta[name] for name in ("tau2", "sigma2", "phi"))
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


class Dense(Conditioned):
    def _likelihood(self) -> Likelihood:
        self._factor = site_factor(self.sites, self.theta, self.kappa)
        return gaussian_likelihood(self.sites, self.theta, self._factor)

    def _condition(self) -> None:
        nodes, phi = self.nodes, self.theta["phi"]
        self._explained = self._factor.whiten_rows(cross_correlation(nodes, self.sites.places, phi, self.kappa))
        self.mean = self._explained @ self._factor.whiten(self._residuals)
        self.covariance = unexplained_correlation(nodes, phi, self.kappa, self._explained)

    def _slopes(self, by_mean: Array | None, by_covariance: Array | None) -> Slopes:
        places, phi, factor = self.sites.places, self.theta["phi"], self._factor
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
        return Slopes(by_residuals, np.diag(by_v) @ (1 / self.sites.counts), by_log_phi)


def _inner_symmetric(matrix: Array, symmetric: Array) -> float:
    """The sum of their products, which does not depend on the order in which either is stored."""
    return float(matrix.ravel("K") @ symmetric.ravel("K"))

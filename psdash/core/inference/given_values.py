"""What the measurements alone say, at one value of the parameters: their likelihood, and the field at a grid's nodes.

The two classes differ only in the mean, which a likelihood method estimates and a sampler may integrate out.
"""

import math
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.sites import Sites
from psdash.core.model.model import Model
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.gaussian import ParabolaInMu
from psdash.core.numerics.linalg import PLAIN, subtract_products
from psdash.core.numerics.regression import Regression
from psdash.core.parallel import once
from psdash.core.solvers.conditioning import Conditioner, Conditioning, FieldAtNodes, Slopes
from psdash.core.solvers.latent_gaussian import LatentGaussian


class LeftOutTerms(NamedTuple):
    """P r and the diagonal of P, for readings r about their mean with the precision matrix P.

    Given all the others, a reading has the mean r - weights / precisions and the variance 1 / precisions.
    """

    weights: Array
    precisions: Array


def _conditioned(conditioner: Conditioner, sites: Sites, model: Model, theta: Theta) -> Conditioning:
    return conditioner(model.kernel(theta), model.response.reading_noise(sites, theta) / model.variance(theta))


class GivenValues:
    """The measurements' evidence at a given mean.

    `log_likelihood` is log f(y). Where `theta` has no mu, it is `mu_score` standard errors from its best value.
    """

    def __init__(self, conditioner: Conditioner, sites: Sites, model: Model, theta: Theta, mu_score: float = 0) -> None:
        self.sites, self.model, self.theta, self._mu_score = sites, model, theta, mu_score
        self.conditioning = _conditioned(conditioner, sites, model, theta)

    @once
    def parabola(self) -> ParabolaInMu:
        values = self.sites.less_covariates(self.theta)
        white, log_determinant = self.conditioning.whiten(np.array([np.ones(len(values)), values]))
        other_deviance = log_determinant + self.model.response.repeats_deviance(self.sites, self.theta)
        return ParabolaInMu.of(white[0], white[1], self.model.variance(self.theta), other_deviance)

    @property
    def mu(self) -> float:
        if "mu" in self.theta:
            return self.theta["mu"]
        return self.parabola.best_mu + self._mu_score / math.sqrt(self.parabola.precision)

    @property
    def log_likelihood(self) -> float:
        return self.parabola.at(self.mu)

    @once
    def residuals(self) -> Array:
        """The sites' means less the signal's mean, in sds of the signal."""
        return (self.sites.less_covariates(self.theta) - self.mu) / math.sqrt(self.model.variance(self.theta))

    @once
    def field(self) -> FieldAtNodes:
        """The standardised field at the nodes."""
        return self.conditioning.at_nodes(self.residuals[None])

    def left_out(self) -> LeftOutTerms:
        variance = self.model.variance(self.theta)
        weights = self.conditioning.solve(self.residuals) / math.sqrt(variance)
        return LeftOutTerms(weights, self.conditioning.precisions() / variance)

    def left_out_by(self, slopes: Slopes) -> LeftOutTerms:
        """`left_out`, given also whatever else an objective with these slopes has counted, such as the sites' places.

        A log evidence's slopes by a reading and by its noise fix the posterior mean and variance of what it reads.
        """
        variance = self.model.variance(self.theta)
        precisions = slopes.by_values**2 - 2 * slopes.by_noise
        return LeftOutTerms(-slopes.by_values / math.sqrt(variance), precisions / variance)

    def gradient(self, slopes: Slopes | None = None) -> dict[str, float]:
        """An objective's derivative by each parameter of a one-field model. By default the objective is log f(y).

        `slopes` are the solver's, for an objective that is log f(y) plus some function of `field`. Where the sites
        bring their own `noise`, the derivative by tau2 is for whoever made that to find.
        """
        by_residuals, by_noise, by_kernel = slopes or self.conditioning.slopes(self.residuals)
        sites, tau2, sigma2 = self.sites, self.theta["tau2"], self.theta["sigma2"]
        by_ratio = by_noise @ (1 / sites.counts)  # by tau2 / sigma2
        through_noise = by_ratio * tau2 if sites.noise is None else by_noise @ sites.noise
        by_coefficients = -by_residuals @ sites.design / math.sqrt(sigma2)
        by_log_sigma = -(len(sites.counts) + by_residuals @ self.residuals + 2 * through_noise / sigma2)
        return {
            **dict(zip(sites.covariates.mean_names, by_coefficients, strict=True)),
            "mu": -by_residuals.sum() / math.sqrt(sigma2),
            "tau2": by_ratio / sigma2 + self.model.response.repeats_slope(sites, self.theta),
            "sigma2": by_log_sigma / (2 * sigma2),
            **by_kernel,
        }


class MeanPosterior(NamedTuple):
    """The normal distribution of mu and the coefficients, whose centre may move with the scores of a field."""

    centre: Array
    root: Array  # of the covariance
    by_scores: Array | None = None

    def draw(self, rng: np.random.Generator, scores: Array | None = None) -> Array:
        drawn = self.centre + self.root @ rng.standard_normal(len(self.centre))
        return drawn if self.by_scores is None else drawn + self.by_scores @ scores


class GivenValuesAnyMean:
    """mu and the mean's coefficients are integrated out, under normal priors whose means and sds are `mean_priors`."""

    def __init__(self, conditioner: Conditioner, sites: Sites, model: Model, theta: Theta, mean_priors: Array) -> None:
        self.sites, self._model, self._theta = sites, model, theta
        self._prior_means, self._prior_sds = mean_priors
        self._conditioning = _conditioned(conditioner, sites, model, theta)
        # The first row has the values less the priors' mean, and the others the columns of mu and the covariates.
        self._rows = np.ones((1 + len(self._prior_sds), len(sites.means)))
        self._rows[2:] = sites.design.T
        self._rows[0] = sites.means - self._prior_means @ self._rows[1:]
        self._rows /= math.sqrt(model.variance(theta))

    @once
    def _regression_and_deviance(self) -> tuple[Regression, float]:
        white, log_determinant = self._conditioning.whiten(self._rows)
        variance = self._model.variance(self._theta)
        deviance = log_determinant + white[0] @ white[0] + len(white[0]) * math.log(2 * math.pi * variance)
        deviance += self._model.response.repeats_deviance(self.sites, self._theta)
        return Regression(white[1:], white[0], self._prior_sds), deviance

    @property
    def _regression(self) -> Regression:
        return self._regression_and_deviance[0]

    @property
    def log_likelihood(self) -> float:
        return self._regression.gain - self._regression_and_deviance[1] / 2

    def left_out(self) -> LeftOutTerms:
        solved, variance = self._conditioning.solve(self._rows), self._model.variance(self._theta)
        through_mean = self._regression.carried(solved[1:])
        weights = solved[0] - self._regression.scores @ through_mean
        precisions = self._conditioning.precisions() - np.sum(through_mean**2, axis=0)
        return LeftOutTerms(weights / math.sqrt(variance), precisions / variance)

    @once
    def _field_and_moves(self) -> tuple[LatentGaussian, Array]:
        """The field, and how far each of the regression's standard normal scores moves it."""
        at_prior_means = self._conditioning.at_nodes(self._rows)
        moves = self._regression.carried(at_prior_means.means[1:])
        covariance, columns = np.asfortranarray(at_prior_means.covariance), np.asfortranarray(moves.T)
        subtract_products(covariance, columns, PLAIN, -columns)
        return LatentGaussian(at_prior_means.mean - self._regression.scores @ moves, covariance), moves

    @property
    def field(self) -> LatentGaussian:
        """The standardised field that draws the sites, at the nodes."""
        return self._field_and_moves[0]

    def mean_posterior(self) -> MeanPosterior:
        """mu and the coefficients given the values."""
        root = self._regression.root
        return MeanPosterior(self._prior_means + root @ self._regression.scores, root)

    def mean_posterior_given_scores(self) -> MeanPosterior:
        """mu and the coefficients given the values and the field, which is its mean plus its root times the scores."""
        (field, moves), (centre, root, _) = self._field_and_moves, self.mean_posterior()
        links = field.root.whiten(moves)
        values, vectors = np.linalg.eigh(np.eye(len(links)) - links @ links.T)
        return MeanPosterior(centre, root @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T, -root @ links)

    def draw_mean_given_field(self, at_nodes: Array, rng: np.random.Generator) -> Array:
        """A draw of mu and the coefficients given the values and the field."""
        scores = self.field.root.whiten(at_nodes - self.field.mean)
        return self.mean_posterior_given_scores().draw(rng, scores)

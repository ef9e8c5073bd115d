"""What the measurements alone say, at one value of the parameters: their likelihood, and the field at a grid's nodes.

The two classes differ only in the mean, which a likelihood method estimates and a sampler may integrate out.
"""

import math
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.model.model import Model
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.gaussian import ParabolaInMu
from psdash.core.numerics.regression import Regression
from psdash.core.parallel import once
from psdash.core.solvers.conditioning import Conditioner, Conditioning, FieldAtNodes, Slopes
from psdash.core.solvers.latent_gaussian import LatentGaussian


def _conditioned(conditioner: Conditioner, sites: Sites, model: Model, theta: Theta) -> Conditioning:
    noise = model.response.noise_variance(theta, sites.counts) / model.variance(theta)
    return conditioner(model.correlation(theta), noise)


class GivenValues:
    """The measurements' evidence at a given mean.

    `log_likelihood` is log f(y). Where `theta` has no mu, it is `mu_score` standard errors from its best value.
    """

    def __init__(self, conditioner: Conditioner, sites: Sites, model: Model, theta: Theta, mu_score: float = 0) -> None:
        self.sites, self.model, self.theta = sites, model, theta
        self._conditioning = _conditioned(conditioner, sites, model, theta)
        values, variance = sites.less_covariates(theta), model.variance(theta)
        white, log_determinant = self._conditioning.whiten(np.array([np.ones(len(values)), values]))
        other_deviance = log_determinant + model.response.repeats_deviance(sites, theta)
        self.parabola = ParabolaInMu.of(white[0], white[1], variance, other_deviance)
        self.mu = theta.get("mu", self.parabola.best_mu + mu_score / math.sqrt(self.parabola.precision))
        self.log_likelihood = self.parabola.at(self.mu)
        self._residuals = (values - self.mu) / math.sqrt(variance)

    @once
    def field(self) -> FieldAtNodes:
        """The standardised field at the nodes."""
        return self._conditioning.at_nodes(self._residuals[None])

    def gradient(self, slopes: Slopes | None = None) -> dict[str, float]:
        """An objective's derivative by each parameter of a one-field model. By default the objective is log f(y).

        `slopes` are the solver's, for an objective that is log f(y) plus some function of `field`.
        """
        by_residuals, by_noise, by_kernel = slopes or self._conditioning.slopes(self._residuals)
        sites, tau2, sigma2 = self.sites, self.theta["tau2"], self.theta["sigma2"]
        by_ratio = by_noise @ (1 / sites.counts)  # by tau2 / sigma2
        by_coefficients = -by_residuals @ sites.design / math.sqrt(sigma2)
        by_log_sigma = -(len(sites.counts) + by_residuals @ self._residuals + 2 * by_ratio * tau2 / sigma2)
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
        self._prior_means, prior_sds = mean_priors
        self._conditioning = _conditioned(conditioner, sites, model, theta)
        variance = model.variance(theta)
        # The first row has the values less the priors' mean, and the others the columns of mu and the covariates.
        self._rows = np.ones((1 + len(prior_sds), len(sites.means)))
        self._rows[2:] = sites.design.T
        self._rows[0] = sites.means - self._prior_means @ self._rows[1:]
        self._rows /= math.sqrt(variance)
        white, log_determinant = self._conditioning.whiten(self._rows)
        self._regression = Regression(white[1:], white[0], prior_sds)

        deviance = log_determinant + white[0] @ white[0] + len(sites.means) * math.log(2 * math.pi * variance)
        deviance += model.response.repeats_deviance(sites, theta)
        self.log_likelihood = self._regression.gain - deviance / 2

    @once
    def _field_and_moves(self) -> tuple[LatentGaussian, Array]:
        """The field, and how far each of the regression's standard normal scores moves it."""
        at_prior_means = self._conditioning.at_nodes(self._rows)
        moves = self._regression.carried(at_prior_means.means[1:])
        covariance = at_prior_means.covariance
        covariance += (moves.T @ moves).T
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

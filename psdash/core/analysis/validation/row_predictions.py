"""Predictions of single rows under their family, for surveys whose values are not Gaussian."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from psdash.core.analysis.validation.predictive_mixture import PredictiveMixture
from psdash.core.arrays import Array
from psdash.core.data.scales.reproduction import Gap, mean_gap, share_gap
from psdash.core.data.survey import Survey
from psdash.core.data.transforms import Transform
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.censored import CensoredResponse
from psdash.core.model.responses.latent import LatentResponse, Normals
from psdash.core.model.responses.linked import LinkedResponse
from psdash.core.model.responses.observed import Observed
from psdash.core.posterior.posterior import Posterior

# A residual beyond 7 sds is lost in rounding.
LEAST_CHANCE = 1e-12

_SCORES = np.linspace(-6, 6, 97)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class RowPredictions(NamedTuple):
    """A normal distribution for the predictor, nugget included, of each of a survey's rows."""

    survey: Survey
    response: LatentResponse
    theta: Theta
    predictor: Normals
    scale: Transform  # from the predictor to the values

    @classmethod
    def of(
        cls, survey: Survey, posterior: Posterior, predictor: Normals, scale: Transform | None = None
    ) -> "RowPredictions":
        """The family's own parameters are the posterior's medians. Gaussian values are censored ones with no limit."""
        response = posterior.components[0].model.response
        names = [each.name for each in response.own_parameters]
        figures = np.array([[component.theta[name] for name in names] for component in posterior.components])
        theta = dict(zip(names, posterior.medians(figures), strict=True)) if names else {}
        latent = response if isinstance(response, LatentResponse) else CensoredResponse()
        return cls(survey, latent, theta, predictor, scale or survey.model_scale)

    @property
    def values(self) -> Array:
        return self.survey.table["value"].to_numpy(float)

    def residuals(self, rng: np.random.Generator) -> Array:
        """Randomised quantile residuals (Dunn and Smyth, 1996), which are standard normal if the model is right."""
        below, at_most = self.response.chances_below(Observed.of(self.survey), self.predictor, self.theta)
        return ndtri(np.clip(below + rng.random(len(below)) * (at_most - below), LEAST_CHANCE, 1 - LEAST_CHANCE))

    def log_scores(self) -> Array:
        """The log of each count's chance, each amount's density, or the chance of lying beyond each limit."""
        return log_masses(self.response, Observed.of(self.survey), self.predictor, self.theta)

    def chances_of_zero(self) -> Array:
        assert isinstance(self.response, LinkedResponse)
        nothing = Observed.of(self.survey)._replace(amounts=np.zeros(len(self.values)))
        return np.minimum(np.exp(log_masses(self.response, nothing, self.predictor, self.theta)), 1)

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """Values that each row might have had, in the survey's units, as (draws, rows)."""
        scores = ndtri((np.arange(count)[:, None] + 0.5) / count)
        predictors = self.predictor.mean + np.sqrt(self.predictor.variance) * scores
        if not isinstance(self.response, LinkedResponse):
            return self.survey.model_scale.inverse(predictors)
        return self.response.draw(self.survey.efforts, predictors, self.theta, rng) / self.survey.efforts

    def mean(self) -> Gap:
        """The predicted mean against the measured one. Under censoring both are of values kept within the limits."""
        scale = self.scale
        if not self.survey.is_censored:
            return mean_gap(self.values, scale.mean(*self.predictor))
        ends = self.survey.known_range
        nodes = scale.inverse(self.predictor.mean + np.sqrt(self.predictor.variance) * _SCORES[:, None])
        return mean_gap(self.survey.values_within(ends), _WEIGHTS @ np.clip(nodes, *ends))

    def share_above(self, limit: float) -> Gap:
        """Rows whose own limit hides which side they are on are left out."""
        survey, observed = self.survey, Observed.of(self.survey)
        if isinstance(self.response, LinkedResponse):
            amounts = np.floor(limit * observed.efforts + 1e-9) if self.response.is_whole else limit * observed.efforts
            is_above, is_known = observed.amounts > amounts * (1 + 1e-12), np.arange(len(amounts))
        else:
            amounts = np.full(len(observed.sides), survey.model_scale.threshold(limit))
            numbers, sides = survey.censored_values
            is_above, is_known = (numbers > limit) | (sides > 0), np.flatnonzero(sides * (numbers - limit) >= 0)
        at_limit = Observed(amounts, observed.efforts, np.zeros(len(amounts)))
        chances = 1 - self.response.chances_below(at_limit, self.predictor, self.theta)[1]
        return share_gap(is_above[is_known], chances[is_known])


def log_masses(response: LatentResponse, observed: Observed, predictor: Normals, theta: Theta) -> Array:
    return response.tilted(observed, predictor, theta).log_mass + response.constants(observed, theta)


def pooled(mixture: PredictiveMixture, rows: Array | slice = slice(None)) -> Normals:
    """One normal for each of the `rows`, which are positions among the mixture's places."""
    mean, variance = mixture.moments()
    return Normals(mean[rows], variance[rows])

"""How much less than a Gaussian measurement a count, an amount or a censored value would teach.

It depends on the place: a haul where there are no fish says little of how few.
"""

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.responses.censored import CensoredResponse
from psdash.core.model.responses.latent import Normals
from psdash.core.model.responses.linked import LinkedResponse
from psdash.core.model.responses.observed import Observed
from psdash.core.posterior.covariance import PlaceMoments
from psdash.core.posterior.estimates import summary_theta
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.marginals import mixture_moments


def further_noise(fit: Fit, moments: PlaceMoments) -> Array:
    """The variance to add to the nugget at each place, for the survey's median effort or limit."""
    if fit.survey.is_gaussian:
        return np.zeros(len(moments.places))
    theta, response = summary_theta(fit), fit.model.response
    mean, variance = mixture_moments(moments.weights, moments.means, moments.variances)
    predictor = Normals(mean, variance + theta["tau2"])
    if isinstance(response, LinkedResponse):
        return response.reading_variance(predictor, theta)
    observed, left = Observed.of(fit.survey), np.zeros(len(mean))
    for side in np.unique(observed.sides[observed.sides != 0]):
        limits = np.full(len(mean), np.median(observed.amounts[observed.sides == side]))
        beyond = CensoredResponse().tilted(Observed(limits, np.ones(1), np.full(len(mean), side)), predictor, theta)
        left += np.exp(beyond.log_mass) * beyond.variance / predictor.variance
    return predictor.variance * left / np.maximum(1 - left, 1e-12)

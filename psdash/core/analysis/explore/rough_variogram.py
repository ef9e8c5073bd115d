"""The variogram that a model implies for a survey's rough values, which are what an empirical variogram is made of.

A rough value is a function of the signal, plus the luck of counting. Its expansion in Hermite polynomials of the signal
turns the signal's correlation into the rough values' covariance.
"""

import math

import numpy as np
from scipy.special import eval_hermitenorm, ndtri

from psdash.core.arrays import Array
from psdash.core.data.families import empirical_link
from psdash.core.data.survey import Survey
from psdash.core.model.model import Model
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.linked import LinkedResponse
from psdash.core.model.responses.observed import Observed

DRAWS, ORDERS = 40_000, range(1, 6)


def rough_semivariances(survey: Survey, model: Model, theta: Theta, correlations: Array) -> Array:
    rng, scores = np.random.default_rng(0), ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
    level = theta["mu"] + survey.sites.covariates_effect(theta).mean()
    predictors = level + model.variance(theta) ** 0.5 * scores + theta["tau2"] ** 0.5 * rng.standard_normal(DRAWS)
    values = _rough_values(survey, model, theta, predictors, rng)
    values = values - values.mean()
    shares = {k: np.mean(values * eval_hermitenorm(k, scores)) ** 2 / math.factorial(k) for k in ORDERS}
    return values.var() - sum(share * correlations**k for k, share in shares.items())


def _rough_values(survey: Survey, model: Model, theta: Theta, predictors: Array, rng: np.random.Generator) -> Array:
    """Each draw takes the effort, or the limits, of some row."""
    if isinstance(model.response, LinkedResponse):
        efforts = rng.choice(survey.efforts, DRAWS)
        rates = model.response.draw(efforts, predictors, theta, rng) / efforts
        return empirical_link(survey.value_family, rates, efforts) if rates.any() else rates
    observed = Observed.of(survey)
    for side in np.unique(observed.sides[observed.sides != 0]):
        rows = rng.choice(np.flatnonzero(observed.sides == side), DRAWS)
        predictors = np.where(side * (predictors - observed.amounts[rows]) > 0, survey.model_values[rows], predictors)
    return predictors

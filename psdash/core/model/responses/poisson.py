"""Poisson counts, whose mean is the effort times exp(predictor)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc, gammaln

from psdash.core.arrays import Array
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.linked import Derivatives, LinkedResponse, bounded_exp
from psdash.core.model.responses.observed import Observed

# NumPy draws no Poisson count with a larger mean.
HIGHEST_MEAN = 1e18


@dataclass(frozen=True)
class PoissonResponse(LinkedResponse):
    name = "poisson"

    def constants(self, observed: Observed, theta: Theta) -> Array:
        return observed.amounts * np.log(observed.efforts) - gammaln(observed.amounts + 1)

    def log_kernel(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        return observed.amounts * predictor - observed.efforts * bounded_exp(predictor)

    def derivatives(self, observed: Observed, predictor: Array, theta: Theta) -> Derivatives:
        mean = observed.efforts * bounded_exp(predictor)
        return Derivatives(observed.amounts - mean, mean, mean)

    def cdf(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        return gammaincc(observed.amounts + 1, observed.efforts * bounded_exp(predictor))

    def draw(self, efforts: Array, predictor: Array, theta: Theta, rng: np.random.Generator) -> Array:
        return poisson_draws(efforts * bounded_exp(predictor), rng)


def poisson_draws(means: Array, rng: np.random.Generator) -> Array:
    return rng.poisson(np.minimum(means, HIGHEST_MEAN)).astype(float)

"""Amounts above zero, with the mean effort * exp(predictor) and the variance mean² / shape."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln

from psdash.core.arrays import Array
from psdash.core.model.parameters import SHAPE, Theta
from psdash.core.model.responses.linked import Derivatives, ScatteredResponse, bounded_exp
from psdash.core.model.responses.observed import Observed


@dataclass(frozen=True)
class GammaScatter(ScatteredResponse):
    """Local values are exp(predictor) times a Gamma variable of mean 1, whose shape is the one own parameter."""

    def shape(self, theta: Theta) -> float:
        return theta[self.own_parameters[0].name]

    def local_variance(self, rate: Array, theta: Theta) -> Array:
        return rate**2 / self.shape(theta)

    def local_survival(self, limit: float, predictor: Array, theta: Theta) -> Array:
        return gammaincc(self.shape(theta), self.shape(theta) * limit * bounded_exp(-predictor))

    def draw_local(self, predictor: Array, theta: Theta, rng: np.random.Generator) -> Array:
        return rng.gamma(self.shape(theta), bounded_exp(predictor) / self.shape(theta))


@dataclass(frozen=True)
class GammaResponse(GammaScatter):
    name = "gamma"
    own_parameters = (SHAPE,)
    is_whole = takes_zero = False

    def constants(self, observed: Observed, theta: Theta) -> Array:
        shape, rates = theta["shape"], observed.amounts / observed.efforts
        return shape * np.log(shape * rates) - np.log(observed.amounts) - gammaln(shape)

    def log_kernel(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        return -theta["shape"] * (predictor + _over_mean(observed, predictor))

    def derivatives(self, observed: Observed, predictor: Array, theta: Theta) -> Derivatives:
        weight = theta["shape"] * _over_mean(observed, predictor)
        return Derivatives(weight - theta["shape"], weight, -weight)

    def cdf(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        return gammainc(theta["shape"], theta["shape"] * _over_mean(observed, predictor))

    def draw(self, efforts: Array, predictor: Array, theta: Theta, rng: np.random.Generator) -> Array:
        # A very small shape gives draws that round to zero, which the family does not take.
        return np.maximum(efforts * self.draw_local(predictor, theta, rng), 1e-100)


def _over_mean(observed: Observed, predictor: Array) -> Array:
    return observed.amounts / observed.efforts * bounded_exp(-predictor)

"""Amounts with zeros, with the mean effort * exp(predictor) and the variance dispersion * mean^power.

With a power between 1 and 2, an amount is the sum of a Poisson number of lumps, each of Gamma distributed size:

    lumps ~ Poisson(mean^(2 - power) / (dispersion (2 - power)))
    size  ~ Gamma(shape (2 - power) / (power - 1), scale dispersion (power - 1) mean^(power - 1))

The density and the distribution function are sums over the number of lumps (Dunn and Smyth, 2005).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc, gammaln, softmax

from psdash.core.arrays import Array
from psdash.core.model.parameters import DISPERSION, POWER, Theta
from psdash.core.model.responses.linked import Derivatives, ScatteredResponse, bounded_exp
from psdash.core.model.responses.observed import Observed
from psdash.core.model.responses.poisson import poisson_draws

TERMS, SDS_EACH_WAY = 48, 9


@dataclass(frozen=True)
class TweedieResponse(ScatteredResponse):
    name = "tweedie"
    own_parameters = DISPERSION, POWER
    is_whole = False

    def constants(self, observed: Observed, theta: Theta) -> Array:
        dispersion, power, is_positive = theta["dispersion"], theta["power"], observed.amounts > 0
        amounts, shape = observed.amounts[is_positive], _lump_shape(theta)
        log_ratio = shape * np.log(amounts / (dispersion * (power - 1))) - np.log(dispersion * (2 - power))
        likeliest = amounts ** (2 - power) / (dispersion * (2 - power))
        lumps, stride = _numbers_about(likeliest, np.sqrt(likeliest * (power - 1)))
        terms = lumps * log_ratio - gammaln(lumps + 1) - gammaln(lumps * shape)
        top, constants = terms.max(axis=0), np.zeros(len(is_positive))
        constants[is_positive] = top + np.log(np.exp(terms - top).sum(axis=0) * stride / amounts)
        return constants

    def log_kernel(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        falling, rising = _two_parts(observed, predictor, theta)
        return -falling / (theta["power"] - 1) - rising / (2 - theta["power"])

    def derivatives(self, observed: Observed, predictor: Array, theta: Theta) -> Derivatives:
        falling, rising = _two_parts(observed, predictor, theta)
        down, up = theta["power"] - 1, 2 - theta["power"]
        return Derivatives(falling - rising, down * falling + up * rising, up**2 * rising - down**2 * falling)

    def cdf(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        return 1 - _survival(observed.amounts, observed.efforts * bounded_exp(predictor), theta)

    def draw(self, efforts: Array, predictor: Array, theta: Theta, rng: np.random.Generator) -> Array:
        expected_lumps, scale = _lumps_and_scale(efforts * bounded_exp(predictor), theta)
        return rng.gamma(_lump_shape(theta) * poisson_draws(expected_lumps, rng), scale)

    def local_variance(self, rate: Array, theta: Theta) -> Array:
        return theta["dispersion"] * (self.usual_effort * rate) ** theta["power"] / self.usual_effort**2

    def local_survival(self, limit: float, predictor: Array, theta: Theta) -> Array:
        return _survival(np.asarray(self.usual_effort * limit), self.usual_effort * bounded_exp(predictor), theta)

    def draw_local(self, predictor: Array, theta: Theta, rng: np.random.Generator) -> Array:
        return self.draw(np.asarray(self.usual_effort), predictor, theta, rng) / self.usual_effort


def _two_parts(observed: Observed, predictor: Array, theta: Theta) -> tuple[Array, Array]:
    """amount * mean^(1 - power) and mean^(2 - power), each over the dispersion."""
    log_mean, power = predictor + np.log(observed.efforts), theta["power"]
    falling = observed.amounts / theta["dispersion"] * bounded_exp((1 - power) * log_mean)
    return falling, bounded_exp((2 - power) * log_mean) / theta["dispersion"]


def _lump_shape(theta: Theta) -> float:
    return (2 - theta["power"]) / (theta["power"] - 1)


def _lumps_and_scale(mean: Array, theta: Theta) -> tuple[Array, Array]:
    dispersion, power = theta["dispersion"], theta["power"]
    return mean ** (2 - power) / (dispersion * (2 - power)), dispersion * (power - 1) * mean ** (power - 1)


def _numbers_about(centre: Array, sd: Array) -> tuple[Array, Array]:
    """The numbers of lumps that matter, along a new first axis, and the stride between them.

    Where they are many, the terms change so smoothly that a few evenly spaced ones give the sum.
    """
    reach = SDS_EACH_WAY * sd + 6
    first = np.maximum(np.floor(centre - reach), 1)
    stride = np.maximum(np.ceil((centre + reach - first) / TERMS), 1)
    return first + np.multiply.outer(np.arange(TERMS), stride), stride


def _survival(amounts: Array, mean: Array, theta: Theta) -> Array:
    expected, scale = _lumps_and_scale(mean, theta)
    lumps, _ = _numbers_about(expected, np.sqrt(expected))
    given_some = softmax(lumps * np.log(expected) - gammaln(lumps + 1), axis=0)
    return -np.expm1(-expected) * np.sum(given_some * gammaincc(lumps * _lump_shape(theta), amounts / scale), axis=0)

"""Silva and Gamerman's model: the intensity of sites is lambda_star Phi(beta S / sigma), which levels off."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr
from scipy.stats import norm

from psdash.core.arrays import Array
from psdash.core.model.parameters import PEAK_INTENSITY, PROBIT_BETA, Parameter, Theta
from psdash.core.model.sampling.one_field import ONE_FIELD_CAVEAT, OneFieldSampling
from psdash.core.model.sampling.sampling_model import FieldAtTargets, InRegion


@dataclass(frozen=True)
class ProbitLink(OneFieldSampling):
    name = link = simulated_as = "probit"
    caveats = (ONE_FIELD_CAVEAT,)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return PROBIT_BETA, PEAK_INTENSITY

    def strength(self, theta: Theta) -> float:
        return theta["beta"]

    def log_weights(self, scaled_driver: Array) -> Array:
        return log_ndtr(scaled_driver)

    def log_density_ratio(self, theta: Mapping[str, Any]) -> Array:
        return np.ravel(log_ndtr(theta["beta"]) - log_ndtr(-theta["beta"]))

    def regional_log_ratio(self, log_ratios: Array, theta: Mapping[str, Any], in_region: InRegion) -> Array:
        mean, sd = in_region()
        return np.ravel(log_ndtr(theta["beta"] * (mean + sd)) - log_ndtr(theta["beta"] * (mean - sd)))

    def mean_slope(self, theta: Theta) -> float:
        beta = theta["beta"]
        return beta * math.sqrt(2 / (math.pi * (1 + beta**2) * theta["sigma2"]))

    def surfaces(self, theta: Theta, field: FieldAtTargets) -> dict[str, Array]:
        """The mean of Phi(b S) for a normal S is Phi(b mean / sqrt(1 + b^2 variance))."""
        slope = theta["beta"] / math.sqrt(theta["sigma2"])
        chance = ndtr(slope * field.mean / np.sqrt(1 + slope**2 * field.variance))
        return {"intensity": theta["lambda_star"] * chance * field.covariates.sampling_weight(field.places, theta)}

    def given_place(
        self, theta: Theta, mean: Array, variance: Array, readings: Array, noise: Array
    ) -> tuple[Array, Array]:
        """The signal's mean and variance at sites, given their latents.

        Only the sign of a lone point's latent is used. Its size echoes the hidden value, and would leak it.
        """
        sd = np.sqrt(variance + noise)
        side = np.sign(readings - theta["mu"])
        margin = side * (mean - theta["mu"]) / sd
        mills_ratio = np.exp(norm.logpdf(margin) - norm.logcdf(margin))
        # One point's latent reads the signal with variance sigma2 / beta^2, and two points' with half of that.
        is_lone = noise > 0.75 * theta["sigma2"] / theta["beta"] ** 2
        step = np.where(is_lone, side * mills_ratio, (readings - mean) / sd)
        narrowing = np.where(is_lone, mills_ratio * (mills_ratio + margin), 1)
        return mean + step * variance / sd, variance - narrowing * (variance / sd) ** 2

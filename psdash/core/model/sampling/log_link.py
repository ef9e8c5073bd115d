"""The model of Diggle, Menezes and Su (2010): the intensity of sites is lambda_star exp(beta S), for the field S."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.parameters import INTENSITY_AT_THE_MEAN, LOG_BETA, Parameter, Theta
from psdash.core.model.sampling.one_field import ONE_FIELD_CAVEAT, OneFieldSampling
from psdash.core.model.sampling.sampling_model import InRegion

LOG_LINK_CAVEAT = (
    "It also takes the density of sites to keep rising with the field. If that levels off, this fit corrects too "
    "little."
)


@dataclass(frozen=True)
class LogLink(OneFieldSampling):
    """The likelihood methods take the number of sites as given, which leaves them no lambda_star."""

    name = link = simulated_as = "log"
    caveats = (ONE_FIELD_CAVEAT, LOG_LINK_CAVEAT)
    other_labels: ClassVar[dict[str, str]] = {"alpha": "log of lambda_star"}

    total_is_given: bool = True

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (LOG_BETA,) if self.total_is_given else (LOG_BETA, INTENSITY_AT_THE_MEAN)

    def strength(self, theta: Theta) -> float:
        return theta["beta"] * math.sqrt(theta["sigma2"])

    def strength_slopes(self, theta: Theta) -> dict[str, float]:
        sigma = math.sqrt(theta["sigma2"])
        return {"beta": sigma, "sigma2": theta["beta"] / (2 * sigma)}

    def log_density_ratio(self, theta: Mapping[str, Any]) -> Array:
        return np.ravel(2 * theta["beta"] * np.sqrt(theta["sigma2"]))

    def regional_log_ratio(self, log_ratios: Array, theta: Mapping[str, Any], in_region: InRegion) -> Array:
        return log_ratios * in_region()[1]

    def mean_slope(self, theta: Theta) -> float:
        return theta["beta"]

"""The Gaussian response: a measurement is the signal plus independent normal noise of variance tau2.

It needs no approximation. The likelihood of the values, f(y), has a closed form, which is here.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.sites import Sites
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.response import Response


@dataclass(frozen=True)
class GaussianResponse(Response):
    name = "gaussian"

    def repeats_deviance(self, sites: Sites, theta: Theta) -> float:
        repeats = sites.counts.sum() - len(sites.counts)
        if not repeats:
            return 0.0
        tau2 = theta["tau2"]
        return repeats * math.log(2 * math.pi * tau2) + np.log(sites.counts).sum() + sites.scatter / tau2

    def repeats_slope(self, sites: Sites, theta: Theta) -> float:
        repeats = sites.counts.sum() - len(sites.counts)
        return (sites.scatter / theta["tau2"] - repeats) / (2 * theta["tau2"]) if repeats else 0.0


class ParabolaInMu(NamedTuple):
    """log f(y) as a function of mu, with the other parameters held."""

    peak: float
    best_mu: float
    precision: float

    @classmethod
    def of(cls, ones: Array, values: Array, variance: float, other_deviance: float) -> "ParabolaInMu":
        """The parabola from whitened ones and values. `other_deviance` has the terms that depend on neither."""
        best_mu = ones @ values / (ones @ ones)
        deviance = len(values) * math.log(2 * math.pi * variance) + other_deviance
        deviance += np.sum((values - best_mu * ones) ** 2) / variance
        return cls(-deviance / 2, best_mu, ones @ ones / variance)

    def at(self, mu: float) -> float:
        return self.peak - 0.5 * self.precision * (mu - self.best_mu) ** 2

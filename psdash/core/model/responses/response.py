"""What every response has: a nugget, which is normal noise of variance tau2 on the model's scale."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.sites import Sites
from psdash.core.model.parameters import TAU2, Parameter, Theta


@dataclass(frozen=True)
class Response:
    name: ClassVar[str]
    own_parameters: ClassVar[tuple[Parameter, ...]] = ()

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return TAU2, *self.own_parameters

    def noise_variance(self, theta: Theta, counts: Array | float = 1.0) -> Array:
        """The variance, about the signal, of the mean nugget of so many measurements at a site."""
        return theta["tau2"] / np.asarray(counts)

    def reading_noise(self, sites: Sites, theta: Theta) -> Array:
        """The variance of each site's mean about the signal."""
        return self.noise_variance(theta, sites.counts) if sites.noise is None else sites.noise

    def repeats_deviance(self, sites: Sites, theta: Theta) -> float:
        """Minus twice the log density of repeated measurements about their own sites' means, if `sites` has that."""
        return 0.0

    def repeats_slope(self, sites: Sites, theta: Theta) -> float:
        """The derivative by tau2 of that log density."""
        return 0.0

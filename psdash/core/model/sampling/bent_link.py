"""A sampling model that holds the others: a link that may bend, and clustering that has nothing to do with the values.

With z the field, scaled to mean 0 and sd 1 within the region,

    log density of sites = h(z) + W + the sampling covariates' effect,
    h(z) = link_slope * (z + tanh(link_bend) * sqrt((z - link_knee)^2 + KNEE_WIDTH^2)).

A bend of zero is the log link. Below zero the density levels off at high values, as under the probit link. Above zero
it levels off at low values, as when some sites are placed at random. W is a second field that touches only the sites.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.kernels.matern import Matern
from psdash.core.model.parameters import BENT_LINK_PARAMETERS, Parameter, Theta
from psdash.core.model.sampling.sampling_model import SamplingModel

# In sds of the field: how gradually the link's slope changes.
KNEE_WIDTH = 0.6
CLUSTERING_FUNCTION = Matern(1.5)


def bent_link(z: Array | float, theta: Mapping[str, Any]) -> Array:
    """h(z), for one value of the parameters or for arrays of draws."""
    return theta["link_slope"] * (z + np.tanh(theta["link_bend"]) * np.hypot(z - theta["link_knee"], KNEE_WIDTH))


@dataclass(frozen=True)
class BentLink(SamplingModel):
    name = "bent"
    preference = "link_slope"
    simulated_as = "log"
    places_sites = True
    allows_every_choice = True
    caveats = (
        "No method can see a kind of ground that no site reached. If the unsampled ground differs from all that was "
        "sampled, the truth can lie outside the interval.",
    )

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return BENT_LINK_PARAMETERS

    @property
    def reaches(self) -> dict[str, float]:
        return {"phi_clustering": CLUSTERING_FUNCTION.reach}

    def log_density_ratio(self, theta: Mapping[str, Any]) -> Array:
        return np.ravel(bent_link(1.0, theta) - bent_link(-1.0, theta))

    def as_simulated(self, theta: Theta) -> dict[str, float]:
        """The straight link with the same density ratio."""
        return {"beta": float(self.log_density_ratio(theta)[0]) / (2 * math.sqrt(theta["sigma2"]))}

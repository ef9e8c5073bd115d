"""Gaussian values, of which some are known only to lie below or above a limit of their own.

The predictor is the measurement itself. So a row below its limit has the likelihood Phi((limit - signal) / tau), and
nothing fails when there is no nugget.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr

from psdash.core.arrays import Array
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.latent import LatentResponse, Normals, Tilted
from psdash.core.model.responses.observed import Observed


@dataclass(frozen=True)
class CensoredResponse(LatentResponse):
    name = "censored"

    def tilted(self, observed: Observed, prior: Normals, theta: Theta) -> Tilted:
        """The moments of a truncated normal, or of the one value that was measured."""
        sd, sides = np.sqrt(prior.variance), observed.sides
        score = (observed.amounts - prior.mean) / sd
        inside = -sides * score  # how many sds the prior's mean lies on the known side of the limit
        hazard = math.sqrt(2 / math.pi) / erfcx(-inside / math.sqrt(2))  # the normal's density over its Phi
        left = np.clip(1 - hazard * (inside + hazard), 0, 1)
        is_exact = sides == 0
        return Tilted(
            np.where(is_exact, -(score**2 + np.log(2 * math.pi * prior.variance)) / 2, log_ndtr(inside)),
            np.where(is_exact, observed.amounts, prior.mean + sides * sd * hazard),
            np.where(is_exact, 0.0, left * prior.variance),
        )

    def chances_below(self, observed: Observed, prior: Normals, theta: Theta) -> tuple[Array, Array]:
        at_limit = ndtr((observed.amounts - prior.mean) / np.sqrt(prior.variance))
        return np.where(observed.sides < 0, 0.0, at_limit), np.where(observed.sides > 0, 1.0, at_limit)

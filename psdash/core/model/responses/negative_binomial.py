"""Clumped counts, with the mean effort * exp(predictor) and the variance mean + mean² / size.

They are Poisson counts of a local rate that is Gamma distributed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, betaln, expit, log_expit

from psdash.core.arrays import Array
from psdash.core.model.parameters import SIZE, Theta
from psdash.core.model.responses.gamma import GammaScatter
from psdash.core.model.responses.linked import Derivatives
from psdash.core.model.responses.observed import Observed
from psdash.core.model.responses.poisson import poisson_draws


@dataclass(frozen=True)
class NegativeBinomialResponse(GammaScatter):
    name = "negative-binomial"
    own_parameters = (SIZE,)

    def constants(self, observed: Observed, theta: Theta) -> Array:
        return -np.log(observed.amounts + theta["size"]) - betaln(observed.amounts + 1, theta["size"])

    def log_kernel(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        odds = _log_odds(observed, predictor, theta)
        return observed.amounts * odds + (observed.amounts + theta["size"]) * log_expit(-odds)

    def derivatives(self, observed: Observed, predictor: Array, theta: Theta) -> Derivatives:
        odds, counts, size = _log_odds(observed, predictor, theta), observed.amounts, theta["size"]
        chance, against = expit(odds), expit(-odds)
        weight = (counts + size) * chance * against
        return Derivatives(counts * against - size * chance, weight, weight * (against - chance))

    def cdf(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        return betainc(theta["size"], observed.amounts + 1, expit(-_log_odds(observed, predictor, theta)))

    def draw(self, efforts: Array, predictor: Array, theta: Theta, rng: np.random.Generator) -> Array:
        return poisson_draws(efforts * self.draw_local(predictor, theta, rng), rng)


def _log_odds(observed: Observed, predictor: Array, theta: Theta) -> Array:
    """log(mean / size), in which the likelihood has the binomial's form."""
    return predictor + np.log(observed.efforts / theta["size"])

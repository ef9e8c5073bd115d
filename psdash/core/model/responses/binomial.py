"""Positives among trials, each positive with the chance expit(predictor). Presence is a single trial."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, betaln, expit, log_expit

from psdash.core.arrays import Array
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.linked import Derivatives, LinkedResponse
from psdash.core.model.responses.observed import Observed


@dataclass(frozen=True)
class BinomialResponse(LinkedResponse):
    name = "binomial"

    def rate(self, predictor: Array) -> Array:
        return expit(predictor)

    def constants(self, observed: Observed, theta: Theta) -> Array:
        positives, trials, _ = observed
        return -np.log(trials + 1) - betaln(positives + 1, trials - positives + 1)

    def log_kernel(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        return observed.amounts * predictor + observed.efforts * log_expit(-predictor)

    def derivatives(self, observed: Observed, predictor: Array, theta: Theta) -> Derivatives:
        positives, trials, _ = observed
        chance, against = expit(predictor), expit(-predictor)
        weight = trials * chance * against
        return Derivatives(positives * against - (trials - positives) * chance, weight, weight * (against - chance))

    def cdf(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        negatives = observed.efforts - observed.amounts
        return np.where(negatives > 0, betainc(np.maximum(negatives, 1), observed.amounts + 1, expit(-predictor)), 1.0)

    def draw(self, efforts: Array, predictor: Array, theta: Theta, rng: np.random.Generator) -> Array:
        return rng.binomial(np.round(efforts).astype(np.int64), expit(predictor)).astype(float)

"""The sampler of Bayesian kriging: a random walk on the covariance with the mean integrated out, and then the mean."""

import math
from collections.abc import Mapping

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.sites import Sites
from psdash.core.inference.given_values import GivenValuesAnyMean
from psdash.core.inference.mcmc.random_walk import accepts_step, new_walk, propose_step
from psdash.core.inference.mcmc.starts import dispersed_start
from psdash.core.model.model import Model
from psdash.core.model.parameters import Theta
from psdash.core.model.priors import Prior, log_priors, mean_priors
from psdash.core.solvers.solver import DENSE

FIRST_STEP, FIRST_STRETCH_STEP, ACCEPTANCE = 0.6, 0.3, 0.3


class KrigingChain:
    """One chain, in standard units.

    It steps in the logarithms of the positive parameters, and in the others themselves.
    """

    block = 2
    tries = 2

    def __init__(
        self, model: Model, sites: Sites, priors: Mapping[str, Prior], fixed: Theta, rng: np.random.Generator
    ) -> None:
        self._model, self._sites, self._priors, self._rng = model, sites, priors, rng
        self._conditioner = DENSE.conditioner(sites.places)
        self._of_the_mean = ["mu", *sites.covariates.mean_names]
        self._mean_priors = mean_priors(priors, self._of_the_mean, fixed)
        self._walked = [name for name in model.parameters if name != "mu"]
        self._free = [name for name in self._walked if name not in fixed]
        self._is_positive = [model.parameters[name].is_positive for name in self._walked]
        first_steps = np.where(self._is_positive, FIRST_STEP, FIRST_STRETCH_STEP)
        self._walk = new_walk(first_steps * np.isin(self._walked, self._free), ACCEPTANCE)

        start = dispersed_start(sites, model.covariance.function, rng)
        start |= {parameter.name: rng.normal(0, 0.5) for parameter in model.covariance.parameters}
        self.state = {name: (start | dict(fixed))[name] for name in self._walked}
        self._given, self._log_posterior = self._evaluate(self.state)

    def _evaluate(self, theta: Theta) -> tuple[GivenValuesAnyMean, float]:
        given = GivenValuesAnyMean(self._conditioner, self._sites, self._model, theta, self._mean_priors)
        return given, given.log_likelihood + log_priors(self._priors, {name: theta[name] for name in self._free})

    def advance(self, gain: float) -> Array:
        draws = []
        for _ in range(self.block):
            for _ in range(self.tries):
                self._try_a_step(gain)
            mean = self._given.mean_posterior().draw(self._rng)
            self.state = self.state | dict(zip(self._of_the_mean, mean, strict=True))
            draws.append([self.state[name] for name in self._priors])
        return np.array(draws)

    def _try_a_step(self, gain: float) -> None:
        steps = propose_step(self._walk, gain, self._rng).tolist()
        proposed = {
            name: self.state[name] * math.exp(step) if is_positive else self.state[name] + step
            for name, step, is_positive in zip(self._walked, steps, self._is_positive, strict=True)
        }
        given, log_posterior = self._evaluate(proposed)
        if accepts_step(self._walk, log_posterior - self._log_posterior, gain, self._rng):
            self.state, self._given, self._log_posterior = proposed, given, log_posterior

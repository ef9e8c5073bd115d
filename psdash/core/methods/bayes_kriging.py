"""Kriging with the parameters' uncertainty carried into the map. It takes the sites as given."""

import math
from functools import partial

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites, Survey
from psdash.core.memory import matrix_bytes
from psdash.core.methods.convergence import convergence_checks
from psdash.core.methods.mcmc import sample
from psdash.core.methods.method import Method, Steps
from psdash.core.methods.random_walk import accepts_step, new_walk, propose_step, stepped
from psdash.core.methods.range_check import range_check
from psdash.core.methods.settings import SamplerSettings
from psdash.core.methods.starts import dispersed_start
from psdash.core.model.field import ConditionalField
from psdash.core.model.gaussian import gaussian_likelihood
from psdash.core.model.parameters import GAUSSIAN_NAMES, MU, StandardUnits
from psdash.core.model.priors import encode_priors
from psdash.core.posterior.fit import Fit


class _Chain:
    """A random walk on the covariance parameters with mu integrated out, and mu drawn given them."""

    block = 2
    tries = 2

    def __init__(
        self, sites: Sites, kappa: float, priors: Array, fixed: dict[str, float], rng: np.random.Generator
    ) -> None:
        self.sites, self.kappa, self.priors, self.fixed, self.rng = sites, kappa, priors, fixed, rng
        self.walk = new_walk(np.array([0.0 if name in fixed else 0.6 for name in GAUSSIAN_NAMES[1:]]), 0.3)
        start = dispersed_start(sites, kappa, rng) | fixed
        self.state = np.array([start[name] for name in GAUSSIAN_NAMES])
        self.current = self._marginal(self.state)

    def _marginal(self, theta: Array) -> tuple[float, float, float]:
        """The log-likelihood with mu integrated out, and the mean and sd of mu."""
        likelihood = gaussian_likelihood(self.sites, dict(zip(GAUSSIAN_NAMES, theta, strict=True)), self.kappa)
        if "mu" in self.fixed:
            return likelihood.at(theta[MU]), theta[MU], 0.0
        prior_mean, prior_sd = self.priors[MU, 1:]
        precision = likelihood.precision + prior_sd**-2
        mean = (likelihood.precision * likelihood.best_mu + prior_mean / prior_sd**2) / precision
        penalty = ((mean - prior_mean) / prior_sd) ** 2 + math.log(precision)
        return likelihood.at(mean) - penalty / 2, mean, precision**-0.5

    def advance(self, gain: float) -> Array:
        draws = []
        for _ in range(self.block):
            theta = self.state.copy()
            for _ in range(self.tries):
                proposed, log_ratio = stepped(theta, propose_step(self.walk, gain, self.rng), self.priors)
                marginal = self._marginal(proposed)
                if accepts_step(self.walk, log_ratio + marginal[0] - self.current[0], gain, self.rng):
                    theta, self.current = proposed, marginal
            theta[MU] = self.rng.normal(*self.current[1:])
            self.state = theta
            draws.append(theta)
        return np.array(draws)


def run(survey: Survey, settings: SamplerSettings) -> Steps:
    units, priors = StandardUnits.of(survey), settings.priors_for(survey)
    fixed = units.to_standard(settings.fixed)

    def field_of(state: Array) -> ConditionalField:
        theta = units.to_user(dict(zip(GAUSSIAN_NAMES, state, strict=True)))
        return ConditionalField.given_values(survey.sites, theta, settings.kappa)

    start_chain = partial(
        _Chain, units.sites(survey.places, survey.model_values), settings.kappa, encode_priors(priors, units), fixed
    )
    draws, summary, fields = yield from sample(start_chain, field_of, settings, units, priors)
    findings = [*convergence_checks(summary, settings), range_check(survey, summary["estimate"]["phi"], settings.kappa)]
    return Fit("bayes-kriging", survey, settings.as_dict(), summary, fields, findings, draws, priors)


BAYES_KRIGING = Method(
    name="bayes-kriging",
    when_to_pick="Kriging with honest intervals, for sites chosen without regard to the values.",
    description="samples the posterior of the parameters by Markov chain Monte Carlo, and carries their uncertainty "
    "into the map. It takes the sites as given.",
    settings=SamplerSettings,
    run=run,
    most_sites=2000,
    rough_bytes=lambda survey, settings: matrix_bytes(20 + 2 * settings.chains, survey.n_sites),
    rough_seconds=lambda survey, settings: (
        3 + settings.rough_thousands_of_iterations * (0.3 + 18 * (survey.n_sites / 1000) ** 2.4)
    ),
)

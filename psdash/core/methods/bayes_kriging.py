"""Kriging with the parameters' uncertainty carried into the map. It takes the sites as given."""

import math
from functools import partial

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites, Survey
from psdash.core.inference.mcmc.convergence import convergence_checks
from psdash.core.inference.mcmc.random_walk import accepts_step, new_walk, propose_step, stepped
from psdash.core.inference.mcmc.runner import sample
from psdash.core.inference.mcmc.starts import dispersed_start
from psdash.core.inference.range_check import range_check
from psdash.core.memory import matrix_bytes
from psdash.core.methods.method import Method, Steps
from psdash.core.model.parameters import GAUSSIAN_NAMES, MU, StandardUnits
from psdash.core.model.priors import encode_priors, mean_priors, standard_priors
from psdash.core.model.responses.gaussian import gaussian_likelihood, site_factor
from psdash.core.numerics.regression import Regression
from psdash.core.posterior.component import Component
from psdash.core.posterior.fit import Fit
from psdash.core.settings.base import SamplerSettings


class _KrigingChain:
    """A random walk on the covariance parameters with the mean integrated out, and the mean drawn given them."""

    block = 2
    tries = 2

    def __init__(
        self,
        sites: Sites,
        kappa: float,
        priors: Array,
        of_the_mean: Array,
        fixed: dict[str, float],
        rng: np.random.Generator,
    ) -> None:
        """`of_the_mean` has the prior means and sds of mu and the coefficients."""
        self.sites, self.kappa, self.priors, self.rng = sites, kappa, priors, rng
        self.centres, self.sds = of_the_mean
        self.columns = np.vstack([np.ones(len(sites.means)), sites.design.T])
        self.walk = new_walk(np.array([0.0 if name in fixed else 0.6 for name in GAUSSIAN_NAMES[1:]]), 0.3)
        start = dispersed_start(sites, kappa, rng) | fixed
        self.state = np.r_[[start[name] for name in GAUSSIAN_NAMES], self.centres[1:]]
        self.current = self._marginal(self.state)

    def _marginal(self, state: Array) -> tuple[float, Regression]:
        """The log-likelihood with the mean integrated out, and the mean's posterior."""
        theta = dict(zip(GAUSSIAN_NAMES, state, strict=False))
        theta |= dict(zip(self.sites.covariates.mean_names, self.centres[1:], strict=True))
        factor = site_factor(self.sites, theta, self.kappa)
        likelihood = gaussian_likelihood(self.sites, theta, factor)
        rows = np.vstack([self.sites.means - self.centres @ self.columns, self.columns])
        whitened = factor.whiten(rows) / math.sqrt(theta["sigma2"])
        regression = Regression(whitened[1:], whitened[0], self.sds)
        return likelihood.at(self.centres[0]) + regression.gain, regression

    def advance(self, gain: float) -> Array:
        draws = []
        for _ in range(self.block):
            theta = self.state.copy()
            for _ in range(self.tries):
                proposed, log_ratio = stepped(theta, propose_step(self.walk, gain, self.rng), self.priors)
                marginal = self._marginal(proposed)
                if accepts_step(self.walk, log_ratio + marginal[0] - self.current[0], gain, self.rng):
                    theta, self.current = proposed, marginal
            mean = self.centres + self.current[1].draw_shift(self.rng)
            theta[MU], theta[len(GAUSSIAN_NAMES) :] = mean[0], mean[1:]
            self.state = theta
            draws.append(theta)
        return np.array(draws)


def run(survey: Survey, settings: SamplerSettings) -> Steps:
    units, priors = StandardUnits.of(survey), settings.priors_for(survey)
    fixed = units.to_standard(settings.fixed)

    def field_of(state: Array) -> Component:
        theta = units.to_user(dict(zip(priors, state, strict=True)))
        return Component.given_values(survey.sites, theta, settings.kappa)

    of_the_mean = mean_priors(standard_priors(priors, units), ["mu", *survey.covariates.mean_names], fixed)
    encoded = encode_priors(priors, units)
    start_chain = partial(_KrigingChain, units.survey_sites(survey), settings.kappa, encoded, of_the_mean, fixed)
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

"""Kriging with the parameters' uncertainty carried into the map. It takes the sites as given."""

from functools import partial

from psdash.core.data.survey import Survey
from psdash.core.inference.mcmc.convergence import convergence_checks
from psdash.core.inference.mcmc.kriging_chain import KrigingChain
from psdash.core.inference.mcmc.runner import sample
from psdash.core.inference.range_check import range_check
from psdash.core.memory import matrix_bytes
from psdash.core.methods.method import NO_CORRECTION, SECONDS_AFTER_SAMPLING, Method, Steps
from psdash.core.model.prior_choice import standard_priors
from psdash.core.model.standard_units import StandardUnits
from psdash.core.posterior.component import Component
from psdash.core.posterior.fit import Fit
from psdash.core.settings.sampler import SamplerSettings


def run(survey: Survey, settings: SamplerSettings) -> Steps:
    model, all_priors = settings.model, settings.priors_for(survey)
    units = StandardUnits.of(survey, model)
    standard = standard_priors(all_priors, units), units.to_standard(settings.fixed)
    start_chain = partial(KrigingChain, model, units.survey_sites(survey), *standard)

    def component_of(state: dict[str, float]) -> Component:
        return Component.given_values(survey.sites, model, units.to_user({name: state[name] for name in all_priors}))

    draws, summary, posterior, priors = yield from sample(start_chain, component_of, settings, units, all_priors)
    findings = [*convergence_checks(summary, settings), range_check(survey, model, summary, draws)]
    return Fit("bayes-kriging", survey, model, settings.as_dict(), summary, posterior, findings, draws, priors)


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
    least_seconds_after=SECONDS_AFTER_SAMPLING,
    group=NO_CORRECTION,
    in_a_phrase="with full intervals",
)

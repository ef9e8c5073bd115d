"""Maximum likelihood with the field integrated out by Laplace's approximation."""

import math
from collections.abc import Callable

import param

from psdash.core.data.survey import Survey
from psdash.core.inference.likelihood.estimate import Estimate
from psdash.core.inference.likelihood.grid_fit import grid_fit
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood, laplace_optima
from psdash.core.inference.likelihood.null import grid_problem
from psdash.core.inference.likelihood.preference import OtherSign, profile_interval
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.likelihood.warm_start import laplace_refit
from psdash.core.methods.method import ONE_FIELD, Method, Progress, in_steps
from psdash.core.methods.sources import DIGGLE
from psdash.core.posterior.checks import Check
from psdash.core.posterior.fit import Fit
from psdash.core.settings.likelihood import LikelihoodSettings


class LaplaceSettings(LikelihoodSettings):
    draws_fields = False
    takes_any_response = True

    profile = param.Boolean(
        True,
        label="Profile interval for beta",
        doc="Find beta's interval by profile likelihood. Without it, the interval comes from the standard errors.",
    )


def _fit(survey: Survey, settings: LaplaceSettings, report: Callable[[Progress], None]) -> Fit:
    problem, null = grid_problem(survey, settings, SearchTrace(report))
    problem.trace.stage("Maximising the likelihood", 0.6, 65)
    likelihood = LaplaceLikelihood(problem)
    problem.recorded(likelihood)(null.start(problem, 0))  # so that the path is seen to start from kriging
    optimum, other = laplace_optima(problem, null, 1e-6, record=True)
    estimate = Estimate.at(problem, likelihood, optimum)
    findings = [estimate.converged("Fix a parameter, or use 'robust'.")]
    rival, interval = other and OtherSign(other.point, optimum.value - other.value), None
    if rival and settings.profile:
        problem.trace.stage("Profiling beta", 0.85, 25)
        interval = profile_interval(estimate, LaplaceLikelihood(problem, 1e-3), rival)
        findings.append(_interval_check(interval))
    return grid_fit(
        "laplace", settings, null, estimate, findings, laplace_value=optimum.value, rival=rival, beta_interval=interval
    )


def _interval_check(interval: tuple[float, float]) -> Check:
    return Check.of(
        "The profile interval for beta is closed",
        all(map(math.isfinite, interval)),
        "",
        "The data allow beta to grow without limit as sigma2 shrinks. Read the density ratio, and not beta.",
    )


LAPLACE = Method(
    name="laplace",
    when_to_pick="The quickest correction for preferential sampling: maximum likelihood on a grid.",
    description=f"maximises the joint likelihood of the values and the sites in the model of {DIGGLE}, with the "
    "field integrated out by Laplace's approximation.",
    settings=LaplaceSettings,
    run=in_steps(_fit),
    most_sites=200_000,
    rough_bytes=lambda survey, settings: settings.rough_bytes(survey, 18),
    rough_seconds=lambda survey, settings: 3 + 7 * settings.rough_work(survey),
    warm_start=laplace_refit,
    group=ONE_FIELD,
    in_a_phrase="quickest, on a grid",
)

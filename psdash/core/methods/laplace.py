"""Maximum likelihood with the field integrated out by Laplace's approximation."""

import math
from collections.abc import Callable
from typing import NamedTuple

import param

from psdash.core.data.survey import Survey
from psdash.core.findings import Finding
from psdash.core.inference.likelihood.estimate import Estimate
from psdash.core.inference.likelihood.grid_fit import grid_fit
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood, laplace_optima
from psdash.core.inference.likelihood.null import NullFit, grid_problem
from psdash.core.inference.likelihood.preference import OtherSign, profile_interval
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.likelihood.surrogate import aligned, finished, has_the_dense_shape, surrogate_for
from psdash.core.inference.likelihood.warm_start import laplace_refit
from psdash.core.methods.method import ONE_FIELD, Method, Progress, in_steps
from psdash.core.methods.sources import DIGGLE
from psdash.core.numerics.optimise import Objective, Optimum, remembered
from psdash.core.posterior.checks import checked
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


class _Found(NamedTuple):
    estimate: Estimate
    rival: Optimum | None
    objective: Objective  # close enough to the likelihood to profile it by


def _to_profile(problem: Problem) -> Objective:
    """An interval's ends need the likelihood only roughly."""
    return LaplaceLikelihood(problem, 1e-3)


def _directly(problem: Problem, null: NullFit) -> _Found:
    likelihood = remembered(LaplaceLikelihood(problem))
    optimum, rival, _ = laplace_optima(problem, null, 1e-6, problem.recorded(likelihood))
    return _Found(Estimate.at(problem, likelihood, optimum), rival, _to_profile(problem))


def _by_a_surrogate(problem: Problem, null: NullFit) -> _Found | None:
    if (surrogate := surrogate_for(problem)) is None:
        return None
    sparse = remembered(LaplaceLikelihood(surrogate))
    rough, rival, information = laplace_optima(surrogate, null, real=surrogate.recorded(sparse))
    dense = LaplaceLikelihood(problem)
    if (estimate := finished(sparse, problem, dense, rough.point, information)) is None:
        return None
    problem.trace.record(problem.trace_row(estimate.point, estimate.log_likelihood))
    if rival:
        rival = rival._replace(value=rival.value + estimate.log_likelihood - rough.value)
    profiled = aligned(sparse, estimate) if has_the_dense_shape(problem) else _to_profile(problem)
    return _Found(estimate, rival, profiled)


def _fit(survey: Survey, settings: LaplaceSettings, report: Callable[[Progress], None]) -> Fit:
    problem, null = grid_problem(survey, settings, SearchTrace(report))
    problem.trace.stage("Maximising the likelihood", 0.82, 90)
    problem.trace.record(problem.trace_row(null.start(problem, 0), null.value))  # the path starts from kriging
    estimate, other, profiled = _by_a_surrogate(problem, null) or _directly(problem, null)
    findings = [estimate.converged("Fix a parameter, or use 'robust'.")]
    rival, interval = other and OtherSign(other.point, estimate.log_likelihood - other.value), None
    if rival and settings.profile:
        problem.trace.stage("Profiling beta", 0.88, 10)
        interval = profile_interval(estimate, profiled, rival)
        findings.append(_interval_check(interval))
    top = estimate.log_likelihood
    return grid_fit(
        "laplace", settings, null, estimate, findings, laplace_value=top, rival=rival, preference_interval=interval
    )


def _interval_check(interval: tuple[float, float]) -> Finding:
    return checked(
        "profile",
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
    most_sites=1_000_000,
    rough_bytes=lambda survey, settings: settings.rough_bytes(survey, 18),
    rough_seconds=lambda survey, settings: 2 + 5 * settings.rough_work(survey),
    own_share=0.4,
    warm_start=laplace_refit,
    group=ONE_FIELD,
    in_a_phrase="quickest, on a grid",
)

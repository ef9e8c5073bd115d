"""Monte Carlo maximum likelihood (Diggle, Menezes and Su, 2010)."""

from collections.abc import Callable

import numpy as np
import param

from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.findings import Finding
from psdash.core.inference.likelihood.estimate import Estimate
from psdash.core.inference.likelihood.grid_fit import grid_fit
from psdash.core.inference.likelihood.importance import (
    LEAST_WEIGHTS_ESS,
    PROPOSALS,
    SimulatedLikelihood,
    grown_sample,
    simulate_likelihood,
)
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood, laplace_optima
from psdash.core.inference.likelihood.null import grid_problem
from psdash.core.inference.likelihood.preference import OtherSign
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.methods.method import ONE_FIELD, Method, Progress, in_steps
from psdash.core.methods.sources import DIGGLE
from psdash.core.numerics.optimise import by_differences, gradient_and_information, maximise, numerical_hessian
from psdash.core.posterior.checks import checked
from psdash.core.posterior.fit import Fit
from psdash.core.settings.likelihood import LikelihoodSettings

FIRST_SAMPLES = 1000
MOST_STEPS = 15


class MclaSettings(LikelihoodSettings):
    proposal = param.Selector(
        objects=list(PROPOSALS),
        doc="Where the simulated fields come from. 'conditional' is the published choice, the field given the values "
        "alone, whose weights collapse under real preference. 'laplace' estimates the same likelihood far better.",
    )
    target_error = param.Number(
        0.05,
        bounds=(0.001, 1),
        step=0.01,
        label="Target Monte Carlo error",
        doc="The sample grows until the standard error of the log-likelihood is this small.",
    )
    max_samples = param.Integer(
        8000,
        bounds=(100, None),
        step=4000,
        label="Most samples",
        doc="The sample stops growing at this many simulated fields, and a check says if that was too few.",
    )


def _fit(survey: Survey, settings: MclaSettings, report: Callable[[Progress], None]) -> Fit:
    problem, null = grid_problem(survey, settings, SearchTrace(report))
    trace, likelihood = problem.trace, LaplaceLikelihood(problem)
    trace.stage("Finding a start", 0.15, 50)
    start, other, _ = laplace_optima(problem, null)
    point, information = start.point, gradient_and_information(likelihood, start.point)[1]

    def grown(first: int) -> SimulatedLikelihood:
        limits = settings.max_samples, settings.target_error
        return grown_sample(likelihood, point, first, *limits, settings.seed, settings.proposal)

    def value(at: Array) -> float:
        return simulate_likelihood(likelihood, at, samples, settings.seed, settings.proposal).log_likelihood

    result, samples, objective = grown(FIRST_SAMPLES), 0, by_differences(value, 1e-5)
    while result.samples > samples:  # the error can be larger at the maximum than it was at the start
        samples = result.samples
        trace.stage(f"Maximising the likelihood from {samples:,} simulated fields", 0.5, 25)
        point = maximise(problem.recorded(objective), point, problem.space.bounds, information, 1e-4, MOST_STEPS).point
        result = grown(samples)

    trace.stage("Standard errors", 0.88, 35)
    usable = result.weights_ess >= LEAST_WEIGHTS_ESS
    # The curvature of a few dominant weights is not the likelihood's.
    information = -numerical_hessian(value, point, 0.02) if usable else information
    estimate = Estimate(problem, point, result.log_likelihood, objective(point).gradient(), information)
    findings = [_weights_check(result, settings)]
    if usable:
        findings.append(estimate.converged("Use 'laplace'."))
    rival = other and OtherSign(other.point, start.value - other.value)
    return grid_fit("mcla", settings, null, estimate, findings, rival=rival, diagnostics=result.diagnostics())


def _weights_check(result: SimulatedLikelihood, settings: MclaSettings) -> Finding:
    few = result.weights_ess < LEAST_WEIGHTS_ESS
    if few:
        better = "Set proposal to 'laplace'." if settings.proposal == "conditional" else "Use 'laplace' or 'saem'."
        remedy = f"A few fields carry all the weight, so the estimates and their error are unreliable. {better}"
    else:
        needed = np.ceil(1.2 * result.samples * (result.error / settings.target_error) ** 2 / 1000) * 1000
        remedy = f"The target is {settings.target_error:g}. Raise max_samples to {needed:.0f}."
    return checked(
        "importance-weights",
        not few and result.error <= settings.target_error,
        f"{result.samples:,} simulated fields are worth {result.weights_ess:,.0f}, and the Monte Carlo error of the "
        f"log-likelihood is {result.error:.2g}.",
        remedy,
    )


MCLA = Method(
    name="mcla",
    when_to_pick="Diggle's Monte Carlo likelihood: a check on Laplace's approximation, if preference is moderate.",
    description=f"maximises the Monte Carlo likelihood of {DIGGLE}, which integrates the field out by importance "
    "sampling.",
    settings=MclaSettings,
    run=in_steps(_fit),
    most_sites=10_000,
    rough_bytes=lambda survey, settings: settings.rough_bytes(survey, 18),
    rough_seconds=lambda survey, settings: 4 + 14 * settings.rough_work(survey),
    group=ONE_FIELD,
    in_a_phrase="simulated likelihood",
)

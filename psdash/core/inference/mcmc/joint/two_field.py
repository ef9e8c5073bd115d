"""Sampling the two-field model. Its proposals come from kriging for the values, and the sites alone for their field."""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.laplace.approximation import LaplaceApproximation
from psdash.core.inference.likelihood.kriging_search import off_the_limits
from psdash.core.inference.likelihood.null import NullFit
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.mcmc.joint.chain import JointChain
from psdash.core.inference.mcmc.joint.independence_proposal import PILOT_SHARE, IndependenceProposal, fit_proposal
from psdash.core.inference.mcmc.joint.residual_walk import residual_walk
from psdash.core.inference.mcmc.joint.target import JointState
from psdash.core.inference.mcmc.joint.two_field_target import TwoFieldTarget
from psdash.core.inference.mcmc.runner import Sampled, sample
from psdash.core.inference.progress import Progress
from psdash.core.model.kernels.tabulated import JITTER
from psdash.core.model.parameters import Theta
from psdash.core.model.prior_choice import standard_priors
from psdash.core.model.priors import log_priors
from psdash.core.numerics.optimise import by_differences, maximise
from psdash.core.parallel import as_steps
from psdash.core.posterior.component import Component
from psdash.core.settings.sampler import SamplerSettings
from psdash.core.solvers.latent_gaussian import LatentGaussian

OF_THE_SITES = ("sigma2_sampling", "phi_sampling")
FIRST_SHARE_TIED = 0.2


def sample_two_fields(
    problem: Problem, null: NullFit, settings: SamplerSettings, first_smoothnesses: Theta
) -> Generator[Progress, None, Sampled]:
    """`first_smoothnesses` are where kappa and kappa_sampling start, if they are estimated."""
    target, proposal = yield from as_steps(partial(_pilot, problem, null, settings, first_smoothnesses))
    walk = residual_walk(target, proposal.mixture, problem.solver)
    start_chain = partial(JointChain, target, proposal, walk_given_field=walk)
    component_of = partial(_component_of, problem)
    priors = settings.priors_for(problem.survey)
    return (yield from sample(start_chain, component_of, settings, problem.units, priors, PILOT_SHARE))


def _pilot(
    problem: Problem,
    null: NullFit,
    settings: SamplerSettings,
    first_smoothnesses: Theta,
    report: Callable[[Progress], None],
) -> tuple[TwoFieldTarget, IndependenceProposal]:
    trace = SearchTrace(report)
    trace.stage("Shaping the proposals", PILOT_SHARE, 700)
    model, pattern, fixed = problem.model, problem.pattern, dict(problem.fixed)
    priors = standard_priors(settings.priors_for(problem.survey), problem.units)
    target = TwoFieldTarget(model, problem.sites, pattern, problem.conditioner, priors, fixed, pattern.counts)

    guesses = {"sigma2_sampling": 0.7, "phi_sampling": 0.1 / model.reaches["phi_sampling"], **first_smoothnesses}
    theta, expected = _fit_to_the_sites(target, guesses | off_the_limits(problem, null.theta), trace.tick)
    target = replace(target, expected=np.maximum(expected, 1e-9 / len(expected)))

    size = math.sqrt(FIRST_SHARE_TIED * theta["sigma2"] / max(theta["sigma2_sampling"], 0.3))
    starts = [target.point({"a": sign * size} | theta) for sign in ((1, -1) if "a" in target.names else (0,))]
    rng = np.random.default_rng([settings.seed, 1])
    return target, fit_proposal(target, starts, rng, trace.tick, settings.threads)


def _fit_to_the_sites(
    target: TwoFieldTarget, theta: dict[str, float], tick: Callable[[], None]
) -> tuple[dict[str, float], Array]:
    """`theta` with the sampling field fitted to the sites alone, and each cell's expected count under it."""
    free, counts = (
        [name for name in OF_THE_SITES if name in target.names],
        target.pattern.likelihood(target.model.sampling, theta),
    )
    nodes, latest = target.pattern.nodes, None

    def log_posterior(logs: Array) -> float:
        nonlocal latest
        tick()
        own = dict(zip(free, np.exp(logs), strict=True))
        at = {"a": 0.0} | theta | own
        covariance = target.model.driver_kernel(at).between(nodes, nodes)
        covariance[np.diag_indices(len(nodes))] += JITTER
        field = LatentGaussian(np.zeros(len(nodes)), covariance)
        latest = LaplaceApproximation(field, target.model.sampling.strength(at), [counts], latest, 1e-3)
        return latest.log_value + log_priors(target.priors, own)

    start = np.log([theta[name] for name in free])
    bounds = np.column_stack([start - 6, start + 4])
    best = maximise(by_differences(log_posterior, 0.01), start, bounds, 10 * np.eye(len(free)), 0.05, 10).point
    log_posterior(best)  # so that `latest` is the approximation there
    assert latest is not None
    return theta | dict(zip(free, np.exp(best), strict=True)), latest.expected_counts(counts)


def _component_of(problem: Problem, state: JointState) -> Component:
    """The signal given the values and the state's own draw of the sampling field."""
    pattern, sites = problem.pattern, problem.units.user_sites(problem.sites)
    component = Component.given_values(sites, problem.model, pattern.theta_for_maps(state.theta), solver=problem.solver)
    intensity = pattern.intensity(
        state.theta, pattern.likelihood(problem.model.sampling, state.theta).expected(state.field)
    )
    standardised = state.field / problem.model.sampling.strength(state.theta)
    return component.with_driver(pattern.cells.nodes, standardised, intensity)

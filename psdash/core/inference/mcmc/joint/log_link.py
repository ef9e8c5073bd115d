"""Sampling the discrete model under the log link."""

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.geometry.cells import CellValues
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood, laplace_optima
from psdash.core.inference.likelihood.null import NullFit
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.mcmc.joint.chain import JointChain
from psdash.core.inference.mcmc.joint.independence_proposal import PILOT_SHARE, IndependenceProposal, fit_proposal
from psdash.core.inference.mcmc.joint.log_link_target import LogLinkTarget
from psdash.core.inference.mcmc.joint.target import JointState
from psdash.core.inference.mcmc.runner import Sampled, sample
from psdash.core.inference.progress import Progress
from psdash.core.model.prior_choice import standard_priors
from psdash.core.parallel import as_steps
from psdash.core.posterior.component import Component
from psdash.core.settings.sampler import SamplerSettings


def sample_log_link(problem: Problem, null: NullFit, settings: SamplerSettings) -> Generator[Progress, None, Sampled]:
    target, proposal = yield from as_steps(partial(_pilot, problem, null, settings))
    start_chain, component_of = partial(JointChain, target, proposal), partial(_component_of, problem)
    priors = settings.priors_for(problem.survey)
    return (yield from sample(start_chain, component_of, settings, problem.units, priors, PILOT_SHARE))


def _pilot(
    problem: Problem, null: NullFit, settings: SamplerSettings, report: Callable[[Progress], None]
) -> tuple[LogLinkTarget, IndependenceProposal]:
    """Laplace's fit guesses the intensity of sites, and from that come the proposals."""
    problem = replace(problem, trace=SearchTrace(report))
    problem.trace.stage("Shaping the proposals", PILOT_SHARE, 600)
    pattern, fixed = problem.pattern, dict(problem.fixed)
    measured, laplace = LaplaceLikelihood(problem).at(laplace_optima(problem, null).best.point)
    expected = np.maximum(laplace.expected_counts(measured.counts), 1e-9 / len(pattern.nodes))
    priors = standard_priors(settings.priors_for(problem.survey), problem.units)
    target = LogLinkTarget(problem.model, problem.sites, pattern, problem.conditioner, priors, fixed, expected)

    def start(sign: int) -> Array:
        theta = problem.space.theta(null.start(problem, sign))
        return target.point(theta | {"lambda_star": pattern.counts.sum()} | fixed)

    starts = [start(sign) for sign in ((1, -1) if "beta" in target.names else (0,))]
    rng = np.random.default_rng([settings.seed, 1])
    return target, fit_proposal(target, starts, rng, problem.trace.tick, settings.threads)


def _component_of(problem: Problem, state: JointState) -> Component:
    """The signal given the values and the state's own draw at the nodes."""
    cells, theta = problem.pattern.cells, problem.pattern.theta_for_maps(state.theta)
    intensity = CellValues(cells, theta["lambda_star"] * np.exp(state.field))
    component = Component.given_values(
        problem.units.user_sites(problem.sites), problem.model, theta, cell_intensity=intensity, solver=problem.solver
    )
    strength = problem.model.sampling.strength(state.theta)
    # With no preference the draw is all zeros, and says nothing of the field.
    return component.with_driver(cells.nodes, state.field / strength, intensity) if strength else component

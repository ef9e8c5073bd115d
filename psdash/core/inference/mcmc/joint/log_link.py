"""Sampling the discrete model under the log link."""

import math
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
from psdash.core.inference.likelihood.space import strength
from psdash.core.inference.mcmc.joint.chain import JointChain
from psdash.core.inference.mcmc.joint.independence_proposal import IndependenceProposal, fit_proposal
from psdash.core.inference.mcmc.joint.log_link_target import LogLinkTarget
from psdash.core.inference.mcmc.joint.target import JointState
from psdash.core.inference.mcmc.runner import Sampled, sample
from psdash.core.methods.method import Progress
from psdash.core.model.priors import standard_priors
from psdash.core.parallel import as_steps
from psdash.core.posterior.component import Component
from psdash.core.settings.base import SamplerSettings

PILOT_SHARE = 0.25


def sample_log_link(problem: Problem, null: NullFit, settings: SamplerSettings) -> Generator[Progress, None, Sampled]:
    target, proposal = yield from as_steps(partial(_pilot, problem, null, settings))
    start_chain, priors = partial(JointChain, target, proposal), settings.priors_for(problem.survey)
    return (yield from sample(start_chain, partial(_field_of, problem), settings, problem.units, priors, PILOT_SHARE))


def _pilot(
    problem: Problem, null: NullFit, settings: SamplerSettings, report: Callable[[Progress], None]
) -> tuple[LogLinkTarget, IndependenceProposal]:
    """Laplace's fit guesses the intensity of sites, and from that come the proposals."""
    fixed = problem.units.to_standard(settings.fixed)
    problem = replace(problem, trace=SearchTrace(report))
    problem.trace.stage("Shaping the proposals", PILOT_SHARE, 600)
    expected = LaplaceLikelihood(problem).at(laplace_optima(problem, null).best.point)[1].expected_counts()
    counts, priors = problem.tallies, standard_priors(settings.priors_for(problem.survey), problem.units)
    expected = np.maximum(expected, 1e-9 / len(counts))
    target = LogLinkTarget(
        problem.sites, problem.nodes, counts, problem.exposure, settings.kappa, priors, fixed, expected, problem.algebra
    )

    def start(sign: int) -> Array:
        return target.point(problem.space.theta(null.start(problem, sign)) | {"lambda_star": counts.sum()} | fixed)

    starts = [start(sign) for sign in ((1, -1) if "beta" in target.names else (0,))]
    rng = np.random.default_rng([settings.seed, 1])
    return target, fit_proposal(target, starts, rng, problem.trace.tick, settings.threads)


def _field_of(problem: Problem, state: JointState) -> Component:
    """Given the values, and the state's own draw at the nodes."""
    cells, theta, scale = problem.cells, problem.in_full(state.theta), strength(state.theta)
    assert cells is not None
    used = np.full(len(cells.nodes), scale != 0)
    return Component.given_values(problem.units.user_sites(problem.sites), theta, problem.kappa).with_nodes(
        cells.nodes[used],
        theta["mu"] + math.sqrt(theta["sigma2"]) * state.field[used] / scale,
        np.zeros(used.sum()),
        cell_intensity=CellValues(cells, theta["lambda_star"] * np.exp(state.field)),
        neighbours=problem.algebra.neighbours,
    )

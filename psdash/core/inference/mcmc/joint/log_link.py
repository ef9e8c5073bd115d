"""Sampling the discrete model under the log link."""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.geometry.cells import CellValues
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood, laplace_peaks
from psdash.core.inference.likelihood.null import Null
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.search_trace import Path
from psdash.core.inference.likelihood.space import strength
from psdash.core.inference.mcmc.joint.chain import Chain
from psdash.core.inference.mcmc.joint.envelope import Envelope, fit_envelope
from psdash.core.inference.mcmc.joint.log_link_target import Model
from psdash.core.inference.mcmc.joint.target import State
from psdash.core.inference.mcmc.runner import Sampled, sample
from psdash.core.methods.method import Progress
from psdash.core.model.priors import standard_priors
from psdash.core.parallel import as_steps
from psdash.core.posterior.component import ConditionalField
from psdash.core.settings.base import SamplerSettings

PILOT_SHARE = 0.25


def sample_log_link(problem: Problem, null: Null, settings: SamplerSettings) -> Generator[Progress, None, Sampled]:
    model, envelope = yield from as_steps(partial(_pilot, problem, null, settings))
    start_chain, priors = partial(Chain, model, envelope), settings.priors_for(problem.survey)
    return (yield from sample(start_chain, partial(_field_of, problem), settings, problem.units, priors, PILOT_SHARE))


def _pilot(
    problem: Problem, null: Null, settings: SamplerSettings, report: Callable[[Progress], None]
) -> tuple[Model, Envelope]:
    """Laplace's fit guesses the intensity of sites, and from that come the proposals."""
    fixed = problem.units.to_standard(settings.fixed)
    problem = replace(problem, path=Path(report))
    problem.path.stage("Shaping the proposals", PILOT_SHARE, 600)
    expected = LaplaceLikelihood(problem).at(laplace_peaks(problem, null).best.point)[1].expected_counts()
    counts, priors = problem.tallies, standard_priors(settings.priors_for(problem.survey), problem.units)
    expected = np.maximum(expected, 1e-9 / len(counts))
    model = Model(
        problem.sites, problem.nodes, counts, problem.exposure, settings.kappa, priors, fixed, expected, problem.algebra
    )

    def start(sign: int) -> Array:
        return model.point(problem.space.theta(null.start(problem, sign)) | {"lambda_star": counts.sum()} | fixed)

    starts = [start(sign) for sign in ((1, -1) if "beta" in model.names else (0,))]
    rng = np.random.default_rng([settings.seed, 1])
    return model, fit_envelope(model, starts, rng, problem.path.tick, settings.threads)


def _field_of(problem: Problem, state: State) -> ConditionalField:
    """Given the values, and the state's own draw at the nodes."""
    cells, theta, scale = problem.cells, problem.in_full(state.theta), strength(state.theta)
    assert cells is not None
    used = np.full(len(cells.nodes), scale != 0)
    return ConditionalField.given_values(problem.units.user_sites(problem.sites), theta, problem.kappa).with_nodes(
        cells.nodes[used],
        theta["mu"] + math.sqrt(theta["sigma2"]) * state.field[used] / scale,
        np.zeros(used.sum()),
        cell_intensity=CellValues(cells, theta["lambda_star"] * np.exp(state.field)),
        neighbours=problem.algebra.neighbours,
    )

"""One cycle of the exact sampler. docs/methods.md derives it."""

import math
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.probit.gaussian_moves import update_jointly, update_variances_and_field
from psdash.core.inference.mcmc.probit.points import draw_latents, without_empty_places
from psdash.core.inference.mcmc.probit.ridge import lower_ceiling, raise_ceiling, ridge_through, walk_ridge
from psdash.core.inference.mcmc.probit.state import Model, Proposals, State
from psdash.core.model.kernels.tabulated import fill_correlation
from psdash.core.model.parameters import BETA, LAMBDA_STAR, PHI
from psdash.core.numerics.compiled import compiled
from psdash.core.numerics.linalg import PLAIN, factorise, multiply_triangular, new_matrix

FRESH_SLACK = 0.1


class Schedule(NamedTuple):
    """How much of each move a sweep makes. Any schedule has the same posterior; these were tuned for speed."""

    joint_tries: int = 1
    field_rounds: int = 3
    ridge_tries: int = 24
    headroom: float = 0.55


@compiled
def sweep(
    model: Model, state: State, proposals: Proposals, schedule: Schedule, gain: float, rng: np.random.Generator
) -> State:
    """A `gain` above zero adapts the proposals in place."""
    k, n = len(state.points.xs), len(model.means)
    theta, discarded, sites = update_jointly(model, state, proposals.joint, schedule.joint_tries, gain, rng)

    # The ceiling's points depend on lambda_star alone, so they can be drawn now and share one factorisation.
    ceiling = raise_ceiling(model, state, schedule.headroom, rng)
    xs, ys = ceiling.points.xs, ceiling.points.ys
    prior = new_matrix(len(xs), len(xs))
    fill_correlation(prior, xs, ys, theta[PHI], model.table)
    if factorise(prior) == np.inf:
        raise FloatingPointError("The field's covariance is not positive definite.")
    theta, known = update_variances_and_field(
        model,
        theta,
        state,
        prior[:k, :k],
        discarded,
        sites,
        proposals.variances,
        schedule.field_rounds,
        gain,
        rng,
    )
    white = np.empty(len(prior))
    for i in range(len(white)):
        white[i] = known[i] if i < k else rng.standard_normal()
    field = white.copy()
    multiply_triangular(prior, PLAIN, field)

    ridge = ridge_through(field, white, prior, n)
    theta = walk_ridge(model, ceiling, ridge, theta, proposals.ridge, schedule.ridge_tries, gain, rng)
    points = without_empty_places(lower_ceiling(ceiling, field, theta, model.n_preferential, rng), n, field)
    # Reflecting the slack, and not drawing it afresh, leaves most room in the direction that lambda_star last took.
    slack = 1 - math.log(ceiling.height / theta[LAMBDA_STAR]) / schedule.headroom
    if rng.random() < FRESH_SLACK:
        slack = rng.random()
    return State(theta, points, draw_latents(points, model.n_preferential, field, theta[BETA], rng), slack)


@compiled
def sweeps(
    model: Model,
    state: State,
    proposals: Proposals,
    schedule: Schedule,
    count: int,
    gain: float,
    rng: np.random.Generator,
) -> tuple[State, Array]:
    """The last state, and the parameters after each sweep."""
    draws = np.empty((count, len(state.theta)))
    for row in range(count):
        state = sweep(model, state, proposals, schedule, gain, rng)
        for parameter in range(len(state.theta)):
            draws[row, parameter] = state.theta[parameter]
    return state, draws

"""One cycle of the exact sampler. docs/methods.md derives it."""

import math
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.probit.gaussian_moves import update_jointly, update_variances_and_field
from psdash.core.inference.mcmc.probit.points import draw_latents, without_empty_places
from psdash.core.inference.mcmc.probit.ridge import lower_ceiling, raise_ceiling, ridge_through, walk_ridge
from psdash.core.inference.mcmc.probit.state import ProbitState, ProbitTarget, RandomWalks
from psdash.core.model.kernels.tabulated import fill_stretched_correlation
from psdash.core.model.parameters import AT_BETA, AT_LAMBDA_STAR, AT_PHI
from psdash.core.numerics.compiled import compiled
from psdash.core.numerics.linalg import PLAIN, factorise, multiply_triangular, new_matrix

FRESH_SLACK = 0.1


class Schedule(NamedTuple):
    """How much of each move a sweep makes. Any schedule has the same posterior; these were tuned for speed."""

    joint_tries: int = 2
    field_rounds: int = 4
    ridge_tries: int = 80
    headroom: float = 0.55


# Warm-up only has to reach the posterior and size the steps, which lighter sweeps do as well.
WARMING_UP = Schedule(joint_tries=1, field_rounds=2, ridge_tries=30)


@compiled
def sweep(
    target: ProbitTarget,
    state: ProbitState,
    proposals: RandomWalks,
    schedule: Schedule,
    gain: float,
    rng: np.random.Generator,
) -> ProbitState:
    """A `gain` above zero adapts the proposals in place."""
    k, n = len(state.points.xs), len(target.means)
    theta, discarded, sites = update_jointly(target, state, proposals.joint, schedule.joint_tries, gain, rng)

    # The ceiling's points depend on lambda_star alone, so they can be drawn now and share one factorisation.
    ceiling = raise_ceiling(target, state, schedule.headroom, rng)
    xs, ys = ceiling.points.xs, ceiling.points.ys
    prior = new_matrix(len(xs), len(xs))
    fill_stretched_correlation(prior, xs, ys, target.metric, theta[AT_PHI], target.table)
    if factorise(prior) == np.inf:
        raise FloatingPointError("The field's covariance is not positive definite.")
    theta, known = update_variances_and_field(
        target,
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

    ridge = ridge_through(field, white, prior, ceiling.points.places, n)
    theta = walk_ridge(target, ceiling, ridge, theta, proposals.ridge, schedule.ridge_tries, gain, rng)
    points = without_empty_places(lower_ceiling(ceiling, field, theta, target.n_preferential, rng), n, field)
    # Reflecting the slack, and not drawing it afresh, leaves most room in the direction that lambda_star last took.
    slack = math.log(theta[AT_LAMBDA_STAR] / ceiling.floor) / schedule.headroom
    if rng.random() < FRESH_SLACK:
        slack = rng.random()
    return ProbitState(theta, points, draw_latents(points, target.n_preferential, field, theta[AT_BETA], rng), slack)


@compiled
def sweeps(
    target: ProbitTarget,
    state: ProbitState,
    proposals: RandomWalks,
    schedule: Schedule,
    count: int,
    gain: float,
    rng: np.random.Generator,
) -> tuple[ProbitState, Array]:
    """The last state, and the parameters after each sweep."""
    draws = np.empty((count, len(state.theta)))
    for row in range(count):
        state = sweep(target, state, proposals, schedule, gain, rng)
        for parameter in range(len(state.theta)):
            draws[row, parameter] = state.theta[parameter]
    return state, draws

"""The moves of one iteration of `robust`: a Hamiltonian trajectory, and then jumps among the support points."""

import math
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.random_walk import accepts
from psdash.core.inference.robust.target import FieldPriors, Seen, SiteModel, log_posterior, new_seen
from psdash.core.numerics.compiled import compiled

# In sds of the prior. It is long, because the link and the clustering must trade places through many coordinates.
TRAJECTORY_LENGTH = 5.0
MOST_STEPS, ACCEPTANCE, JUMPS = 100, 0.8, 4


class Walker(NamedTuple):
    """One chain's place and pace. Its arrays change in place."""

    position: Array
    support_point: Array  # in an array of one
    log_step: Array  # in an array of one
    # How fast a unit of momentum moves each coordinate, and zero for one that is fixed. Only its size matters to the
    # distribution. Its sign makes a chain on mirrored values the mirror image of this one.
    speeds: Array


@compiled
def iterate(sites: SiteModel, fields: FieldPriors, walker: Walker, gain: float, rng: np.random.Generator) -> Seen:
    """Moves the walker, and gives what is seen where it ends. A `gain` above zero tunes its step."""
    chance = _follow_a_trajectory(sites, fields, walker, rng)
    walker.log_step[0] += gain * (chance - ACCEPTANCE)
    return _jump(sites, fields, walker, rng)


@compiled
def _follow_a_trajectory(sites: SiteModel, fields: FieldPriors, walker: Walker, rng: np.random.Generator) -> float:
    """One move of Hamiltonian Monte Carlo (Neal, 2011). Returns the chance that it had of being accepted."""
    position, speeds, support_point = walker.position.copy(), walker.speeds, walker.support_point[0]
    gradient, seen = np.empty(len(position)), new_seen(len(sites.counts))
    momentum = rng.standard_normal(len(position))
    log_ratio = 0.5 * np.dot(momentum, momentum) - log_posterior(sites, fields, support_point, position, gradient, seen)

    # A step of random size cannot keep time with an oscillation. Some are far shorter, to get out of narrow places.
    step = math.exp(walker.log_step[0]) * (0.3 + 0.9 * math.sqrt(rng.random()))
    log_density = -math.inf
    for _ in range(min(math.ceil(TRAJECTORY_LENGTH / math.exp(walker.log_step[0])), MOST_STEPS)):
        for i in range(len(position)):
            momentum[i] += 0.5 * step * speeds[i] * gradient[i]
            position[i] += step * speeds[i] * momentum[i]
        log_density = log_posterior(sites, fields, support_point, position, gradient, seen)
        if not math.isfinite(log_density):
            return 0.0
        for i in range(len(position)):
            momentum[i] += 0.5 * step * speeds[i] * gradient[i]
    log_ratio += log_density - 0.5 * np.dot(momentum, momentum)
    if not math.isfinite(log_ratio):
        return 0.0
    if accepts(log_ratio, rng):
        for i in range(len(position)):
            walker.position[i] = position[i]
    return math.exp(min(log_ratio, 0.0))


@compiled
def _jump(sites: SiteModel, fields: FieldPriors, walker: Walker, rng: np.random.Generator) -> Seen:
    """All are proposed alike, since the sites can favour a point that the measurements give little weight."""
    gradient, seen = np.empty(len(walker.position)), new_seen(len(sites.counts))
    log_density = log_posterior(sites, fields, walker.support_point[0], walker.position, gradient, seen)
    for _ in range(JUMPS):
        support_point, seen_there = int(rng.random() * len(fields.means)), new_seen(len(sites.counts))
        there = log_posterior(sites, fields, support_point, walker.position, gradient, seen_there)
        if accepts(
            there - log_density + fields.log_weights[support_point] - fields.log_weights[walker.support_point[0]], rng
        ):
            walker.support_point[0], log_density, seen = support_point, there, seen_there
    return seen

"""Random-walk proposals that learn their shape during warm-up (robust adaptive Metropolis; Vihola, 2012).

After warm-up a walk can be guided (Gustafson, 1998): it keeps to the one line along which its lead parameter moves
most freely, and holds its heading until a step is rejected. That spends every costly evaluation on the slow direction.
"""

import math
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.parameters import AT_BETA, AT_TAU2
from psdash.core.model.priors import log_prior
from psdash.core.numerics.compiled import compiled

UNGUIDED = -1


class RandomWalk(NamedTuple):
    """A random walk's shape and its latest step. Its arrays change in place."""

    shape: Array  # steps are shape @ a unit vector; a row of zeros holds a parameter still
    direction: Array  # the unit vector of the latest step
    heading: Array  # +1 or -1, in an array of one
    lead: int
    acceptance: float  # the rate that adaptation aims for


def new_walk(steps: Array, acceptance: float, lead: int = UNGUIDED) -> RandomWalk:
    """`steps` is a first guess for each parameter, and zero for one that is fixed."""
    if lead != UNGUIDED and steps[lead] == 0:
        lead = UNGUIDED
    return RandomWalk(np.diag(np.asarray(steps, float)), np.zeros(len(steps)), np.ones(1), lead, acceptance)


def adaptation_gain(iteration: int, warmup: int) -> float:
    """How strongly walks adapt at an iteration: less and less, and not at all after warm-up."""
    return min(1.0, 4 * (iteration + 1) ** -0.66) if iteration < warmup else 0.0


@compiled
def propose_step(walk: RandomWalk, gain: float, rng: np.random.Generator) -> Array:
    shape, direction = walk.shape, walk.direction
    guided = gain == 0 and walk.lead != UNGUIDED
    squared_length = 1e-300
    for i in range(len(shape)):
        if guided:
            direction[i] = walk.heading[0] * shape[walk.lead, i]
        else:
            direction[i] = rng.standard_normal() if shape[i, i] != 0 else 0
        squared_length += direction[i] ** 2
    # Unlike a normal step's, this length is seldom so short that an evaluation is wasted on it.
    length = 1 + 0.3 * rng.standard_normal()
    step = np.zeros(len(shape))
    for j in range(len(shape)):
        direction[j] /= math.sqrt(squared_length)
        for i in range(len(shape)):
            step[i] += shape[i, j] * direction[j] * length
    return step


@compiled
def stepped(theta: Array, step: Array, priors: Array) -> tuple[Array, float]:
    """The parameters after a step in the logarithms of tau2 and those that follow it, and the log prior ratio."""
    proposed = theta.copy()
    log_ratio = 0.0
    for parameter in range(AT_TAU2, AT_TAU2 + len(step)):
        change = step[parameter - AT_TAU2]
        if change != 0:
            proposed[parameter] *= math.exp(change)
            log_ratio += log_prior(priors, parameter, proposed[parameter])
            log_ratio -= log_prior(priors, parameter, theta[parameter])
            if parameter == AT_BETA:
                log_ratio += change  # its prior is not stated for the logarithm
    return proposed, log_ratio


@compiled
def accepts(log_ratio: float, rng: np.random.Generator) -> bool:
    return log_ratio > -rng.standard_exponential()


@compiled
def accepts_step(walk: RandomWalk, log_ratio: float, gain: float, rng: np.random.Generator) -> bool:
    """Decide on the latest step, and stretch or shrink the walk along it by how readily it was accepted."""
    shape, direction = walk.shape, walk.direction
    chance = math.exp(min(log_ratio, 0.0)) if log_ratio > -math.inf else 0.0
    stretch = math.sqrt(1 + gain * (chance - walk.acceptance)) - 1
    for i in range(len(shape)):
        along = 0.0
        for j in range(len(shape)):
            along += shape[i, j] * direction[j]
        for j in range(len(shape)):
            shape[i, j] += stretch * along * direction[j]
    accepted = accepts(log_ratio, rng)
    if not accepted:
        walk.heading[0] *= -1
    return accepted

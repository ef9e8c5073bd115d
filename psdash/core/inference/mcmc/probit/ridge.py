"""The ridge move: lambda_star, beta and the level of U move together, and the discarded points are renewed.

The discarded points need not be the complement of the sites under lambda_star. Any ceiling M above it removes the
integral as well, with points of intensity M - lambda(x). So a sweep

1. raises the ceiling to M, by adding homogeneous Poisson(M - lambda_star) points;
2. walks along the ridge under that ceiling, where a step costs no linear algebra;
3. lowers the ceiling to the new lambda_star, by thinning.

Steps 1 and 3 are exact and never rejected. log M is uniform within `headroom` above log lambda_star, so given M the
walk must keep lambda_star within `headroom` below it, and needs no other correction.
"""

import math
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.geometry.uniform import fill_uniform
from psdash.core.inference.mcmc.probit.points import with_points
from psdash.core.inference.mcmc.probit.state import Points, ProbitState, ProbitTarget
from psdash.core.inference.mcmc.random_walk import RandomWalk, accepts, accepts_step, propose_step
from psdash.core.model.parameters import AT_BETA, AT_LAMBDA_STAR, AT_MU, AT_SIGMA2
from psdash.core.model.priors import log_prior
from psdash.core.numerics.compiled import compiled
from psdash.core.numerics.linalg import PLAIN, add_product, dot, solve_triangular
from psdash.core.numerics.normal import cdf


class Ceiling(NamedTuple):
    height: float
    floor: float  # the least lambda_star from which this height can be drawn
    points: Points  # the state's, then the added ones


class Ridge(NamedTuple):
    """The fields U + delta g. With g = R_.n R_nn^-1 1, which is 1 at every site, mu can make up for delta exactly."""

    field: Array
    shift: Array  # g
    slope: float  # the field's log prior changes by -slope delta - curvature delta^2 / 2
    curvature: float


@compiled
def raise_ceiling(target: ProbitTarget, state: ProbitState, headroom: float, rng: np.random.Generator) -> Ceiling:
    lambda_star = state.theta[AT_LAMBDA_STAR]
    height = lambda_star * math.exp(headroom * state.slack)
    # A Poisson count, by its arrivals: this compiles far faster than NumPy's.
    total, arrival = 0, lambda_star + rng.standard_exponential()
    while arrival < height:
        total += 1
        arrival += rng.standard_exponential()
    xs, ys = np.empty(total), np.empty(total)
    fill_uniform(xs, ys, target.triangles, rng)
    return Ceiling(height, height * math.exp(-headroom), with_points(state.points, xs, ys))


@compiled
def ridge_through(field: Array, white: Array, prior: Array, n: int) -> Ridge:
    """`prior` is the factor of the points' correlation, and `white` the field whitened by it."""
    white_shift, shift = np.ones(n), np.zeros(len(field))
    solve_triangular(prior[:n, :n], PLAIN, white_shift)
    add_product(shift[n:], 1.0, prior[n:, :n], PLAIN, white_shift)
    for i in range(n):
        shift[i] = 1
    return Ridge(field, shift, dot(white_shift, white[:n]), dot(white_shift, white_shift))


@compiled
def _log_site_chances(ceiling: Ceiling, ridge: Ridge, n: int, beta: float, delta: float) -> float:
    total = 0.0
    for place in ceiling.points.places[:n]:
        total += math.log(cdf(beta * (ridge.field[place] + delta * ridge.shift[place])))
    return total


@compiled
def _log_density(
    target: ProbitTarget, ceiling: Ceiling, ridge: Ridge, theta: Array, delta: float, at_sites: float
) -> float:
    """The log density of (delta, beta, log lambda_star) under the ceiling. `at_sites` is from `_log_site_chances`."""
    n, lambda_star = target.n_preferential, theta[AT_LAMBDA_STAR]
    if not ceiling.floor <= lambda_star <= min(ceiling.height, target.cap):
        return -math.inf
    total = n * math.log(lambda_star) + at_sites
    total -= ridge.slope * delta + 0.5 * ridge.curvature * delta**2
    for parameter in (AT_MU, AT_BETA, AT_LAMBDA_STAR):
        total += log_prior(target.priors, parameter, theta[parameter])
    share, product = lambda_star / ceiling.height, 1.0
    for place in ceiling.points.places[n:]:
        product *= 1 - share * cdf(theta[AT_BETA] * (ridge.field[place] + delta * ridge.shift[place]))
        if product < 1e-200:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@compiled
def walk_ridge(
    target: ProbitTarget,
    ceiling: Ceiling,
    ridge: Ridge,
    theta: Array,
    walk: RandomWalk,
    tries: int,
    gain: float,
    rng: np.random.Generator,
) -> Array:
    """Takes `tries` Metropolis steps along the ridge. Returns the parameters, and moves `ridge.field` in place."""
    n, delta = target.n_preferential, 0.0
    at_sites = _log_site_chances(ceiling, ridge, n, theta[AT_BETA], delta)
    current = _log_density(target, ceiling, ridge, theta, delta, at_sites)
    for attempt in range(tries):
        proposed, new_delta, step = theta.copy(), delta, np.zeros(3)
        # Steps in log |beta| follow the ridge, but only additive ones pass through zero.
        additive = attempt % 8 == 0 and target.free[AT_BETA]
        if additive:
            proposed[AT_BETA] += 2 * rng.standard_normal() / math.sqrt(n)
        else:
            step = propose_step(walk, gain, rng)
            new_delta += step[0] if theta[AT_BETA] > 0 else -step[0]  # so that the learnt shape serves either sign
            proposed[AT_MU] -= math.sqrt(theta[AT_SIGMA2]) * (new_delta - delta)
            proposed[AT_BETA] *= math.exp(step[1])
        new_at_sites = _log_site_chances(ceiling, ridge, n, proposed[AT_BETA], new_delta)
        if target.free[AT_LAMBDA_STAR]:
            # The first term holds the intensity at the sites still. It is a shear, so its Jacobian is 1.
            proposed[AT_LAMBDA_STAR] *= math.exp((at_sites - new_at_sites) / n + step[2])
        density = _log_density(target, ceiling, ridge, proposed, new_delta, new_at_sites)
        log_ratio = density - current + step[1]
        if accepts(log_ratio, rng) if additive else accepts_step(walk, log_ratio, gain, rng):
            theta, delta, at_sites, current = proposed, new_delta, new_at_sites, density
    for i in range(len(ridge.field)):
        ridge.field[i] += delta * ridge.shift[i]
    return theta


@compiled
def lower_ceiling(ceiling: Ceiling, field: Array, theta: Array, n: int, rng: np.random.Generator) -> Points:
    """Thin the discarded points from intensity M - lambda(x) to lambda_star - lambda(x), in place."""
    kept, places = n, ceiling.points.places
    for i in range(n, len(places)):
        intensity = theta[AT_LAMBDA_STAR] * cdf(theta[AT_BETA] * field[places[i]])
        if rng.random() * (ceiling.height - intensity) < theta[AT_LAMBDA_STAR] - intensity:
            places[kept] = places[i]
            kept += 1
    return Points(ceiling.points.xs, ceiling.points.ys, places[:kept])

"""The ridge move: lambda_star, beta and the level of U move together, and the discarded points are renewed.

The discarded points need not be the complement of the sites under lambda_star. Any ceiling M above it removes the
integral as well, with points of intensity M - lambda(x). So a sweep

1. raises the ceiling to M, by adding homogeneous Poisson(M - lambda_star) points;
2. walks along the ridge under that ceiling, where a step costs no linear algebra;
3. lowers the ceiling to the new lambda_star, by thinning.

Steps 1 and 3 are exact and never rejected. log M is uniform within `headroom` above log lambda_star, so given M the
walk must keep lambda_star within `headroom` below it, and needs no other correction. An M above the cap is cut to it.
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

ADDITIVE_SHARE = 1 / 8


class Ceiling(NamedTuple):
    height: float
    floor: float  # the least lambda_star from which it can be drawn
    points: Points  # the state's, then the added ones


class Ridge(NamedTuple):
    """The fields U + delta g. With g = R_.n R_nn^-1 1, which is 1 at every site, mu can make up for delta exactly."""

    field: Array
    shift: Array  # g
    at_points: Array  # U again, for each point and not each place
    shifts: Array  # and g likewise
    slope: float  # the field's log prior changes by -slope delta - curvature delta^2 / 2
    curvature: float


class _Spot(NamedTuple):
    """A state of the walk along the ridge."""

    delta: float
    mu: float
    beta: float
    lambda_star: float
    at_sites: float  # the sum of log Phi(beta U) there
    log_density: float  # of (delta, beta, log lambda_star) under the ceiling


@compiled
def raise_ceiling(target: ProbitTarget, state: ProbitState, headroom: float, rng: np.random.Generator) -> Ceiling:
    lambda_star = state.theta[AT_LAMBDA_STAR]
    floor = lambda_star * math.exp(headroom * (state.slack - 1))
    # Clustered sites hold lambda_star against its cap, and points above that would cost much and allow nothing.
    height = max(min(floor * math.exp(headroom), target.cap), lambda_star)
    # A Poisson count, by its arrivals: this compiles far faster than NumPy's.
    total, arrival = 0, lambda_star + rng.standard_exponential()
    while arrival < height:
        total += 1
        arrival += rng.standard_exponential()
    xs, ys = np.empty(total), np.empty(total)
    fill_uniform(xs, ys, target.triangles, rng)
    return Ceiling(height, floor, with_points(state.points, xs, ys))


@compiled
def ridge_through(field: Array, white: Array, prior: Array, places: Array, n: int) -> Ridge:
    """`prior` is the factor of the points' correlation, and `white` the field whitened by it."""
    white_shift, shift = np.ones(n), np.zeros(len(field))
    solve_triangular(prior[:n, :n], PLAIN, white_shift)
    add_product(shift[n:], 1.0, prior[n:, :n], PLAIN, white_shift)
    for i in range(n):
        shift[i] = 1
    at_points, shifts = np.empty(len(places)), np.empty(len(places))
    for i in range(len(places)):
        at_points[i], shifts[i] = field[places[i]], shift[places[i]]
    return Ridge(field, shift, at_points, shifts, dot(white_shift, white[:n]), dot(white_shift, white_shift))


@compiled
def _log_product(values: Array, shifts: Array, beta: float, delta: float, base: float, scale: float) -> float:
    """The sum over some points of log(base + scale Phi(beta (U + delta g))), with few logarithms."""
    total, product = 0.0, 1.0
    for i in range(len(values)):
        factor = base + scale * cdf(beta * (values[i] + delta * shifts[i]))
        if product * factor < 1e-200:
            total, product = total + math.log(product), 1.0
        product *= factor
    return total + math.log(product)


@compiled
def _spot_at(
    target: ProbitTarget,
    ceiling: Ceiling,
    ridge: Ridge,
    delta: float,
    mu: float,
    beta: float,
    rate: float,
    sites: float,
) -> _Spot:
    """`rate` is lambda_star, and `sites` the sum of log Phi(beta U) at the sites."""
    n, density = target.n_preferential, -math.inf
    if ceiling.floor <= rate <= ceiling.height:
        density = n * math.log(rate) + sites - ridge.slope * delta - 0.5 * ridge.curvature * delta**2
        density += log_prior(target.priors, AT_MU, mu) + log_prior(target.priors, AT_BETA, beta)
        density += log_prior(target.priors, AT_LAMBDA_STAR, rate)
        density += _log_product(ridge.at_points[n:], ridge.shifts[n:], beta, delta, 1.0, -rate / ceiling.height)
    return _Spot(delta, mu, beta, rate, sites, density)


@compiled
def _step(
    target: ProbitTarget,
    ceiling: Ceiling,
    ridge: Ridge,
    sigma: float,
    spot: _Spot,
    walk: RandomWalk,
    gain: float,
    rng: np.random.Generator,
) -> _Spot:
    """One reversible Metropolis step."""
    n, delta, beta, rate = target.n_preferential, spot.delta, spot.beta, spot.lambda_star
    stretch = jolt = 0.0
    # Steps in log |beta| follow the ridge, but only additive ones pass through zero.
    is_additive = target.free[AT_BETA] and rng.random() < ADDITIVE_SHARE
    if is_additive:
        beta += 2 * rng.standard_normal() / math.sqrt(n)
    else:
        step = propose_step(walk, gain, rng)
        delta += step[0] if beta > 0 else -step[0]  # so that the learnt shape serves either sign
        stretch, jolt = step[1], step[2]
        beta *= math.exp(stretch)
    sites = _log_product(ridge.at_points[:n], ridge.shifts[:n], beta, delta, 0.0, 1.0)
    if target.free[AT_LAMBDA_STAR]:
        # The first term holds the intensity at the sites still. It is a shear, so its Jacobian is 1.
        rate *= math.exp((spot.at_sites - sites) / n + jolt)
    proposed = _spot_at(target, ceiling, ridge, delta, spot.mu - sigma * (delta - spot.delta), beta, rate, sites)
    log_ratio = proposed.log_density - spot.log_density + stretch
    is_accepted = accepts(log_ratio, rng) if is_additive else accepts_step(walk, log_ratio, gain, rng)
    return proposed if is_accepted else spot


@compiled
def _mirror_in_rank(keys: Array, index: int) -> int:
    """The entry that is as far from the top as this one is from the bottom. Ties go by position."""
    ranks = np.zeros(len(keys), np.int64)
    for i in range(len(keys)):
        for j in range(i):
            is_higher = keys[j] > keys[i]
            ranks[j] += is_higher
            ranks[i] += not is_higher
    mirror = 0
    while ranks[mirror] != len(keys) - 1 - ranks[index]:
        mirror += 1
    return mirror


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
    """Crosses the stretch of ridge under the ceiling. Returns the parameters, and moves `ridge.field` in place.

    The path of `tries` steps has the present state at a random position, so all its states are equally likely given
    the path. Going to the one of opposite rank (Neal's ordered overrelaxation, 1998) keeps lambda_star moving one way
    from sweep to sweep, where the path's end would only wander.
    """
    n, sigma = target.n_preferential, math.sqrt(theta[AT_SIGMA2])
    sites = _log_product(ridge.at_points[:n], ridge.shifts[:n], theta[AT_BETA], 0.0, 0.0, 1.0)
    first = _spot_at(target, ceiling, ridge, 0.0, theta[AT_MU], theta[AT_BETA], theta[AT_LAMBDA_STAR], sites)
    path, start = np.empty((4, tries + 1)), int(rng.random() * (tries + 1))
    for heading in (-1, 1):
        spot, position = first, start
        while True:
            path[0, position], path[1, position] = spot.delta, spot.mu
            path[2, position], path[3, position] = spot.beta, spot.lambda_star
            position += heading
            if not 0 <= position <= tries:
                break
            spot = _step(target, ceiling, ridge, sigma, spot, walk, gain, rng)
    chosen, theta = _mirror_in_rank(path[3], start), theta.copy()
    theta[AT_MU], theta[AT_BETA], theta[AT_LAMBDA_STAR] = path[1, chosen], path[2, chosen], path[3, chosen]
    for i in range(len(ridge.field)):
        ridge.field[i] += path[0, chosen] * ridge.shift[i]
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

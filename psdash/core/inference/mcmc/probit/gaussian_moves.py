"""The moves that hold the points still: the covariance parameters and beta with U integrated out, then U itself."""

import math

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.probit.collapsed import (
    PartialCholesky,
    condition_on_discarded,
    condition_on_sites,
    draw_field,
    read_discarded,
    read_sites,
)
from psdash.core.inference.mcmc.probit.points import draw_latents
from psdash.core.inference.mcmc.probit.state import ProbitState, ProbitTarget
from psdash.core.inference.mcmc.random_walk import RandomWalk, accepts, accepts_step, propose_step, stepped
from psdash.core.model.parameters import AT_BETA, AT_MU, AT_SIGMA2, AT_TAU2
from psdash.core.model.priors import log_prior
from psdash.core.numerics.compiled import compiled

# In sds of the values, for one site. It shrinks with the root of their number, as a standard error does.
NUGGET_STEP = 2.0
# A draw of the field costs the square of the number of places, and a factor its cube. So more places get more draws.
PLACES_FOR_A_DRAW = 150
# Values that vary within a cluster may be noise or a rough field, and the posterior then has a mode for each. Leaps of
# this size, in sds of the values and in log sigma2, join them. They use the sites' matrix alone, which costs little
# where clustering has made the discarded points many times more.
NUGGET_LEAP, SILL_LEAP = 0.5, 2.0
POINTS_FOR_EACH_SITE, MOST_LEAPS = 3, 12


@compiled
def update_jointly(
    target: ProbitTarget, state: ProbitState, walk: RandomWalk, tries: int, gain: float, rng: np.random.Generator
) -> tuple[Array, PartialCholesky, PartialCholesky]:
    """tau2, sigma2, phi and beta given z. Returns the parameters and their two factors."""
    theta, n = state.theta, len(target.means)
    discarded = condition_on_discarded(target, state.points, theta)
    sites = condition_on_sites(target, discarded, theta)
    kriged, current = read_discarded(discarded, state.latents, n)
    current += read_sites(target, sites, state.latents, kriged, theta)[0]
    for _ in range(tries):
        proposed, log_ratio = stepped(theta, propose_step(walk, gain, rng), target.priors)
        new_discarded = condition_on_discarded(target, state.points, proposed)
        new_sites = condition_on_sites(target, new_discarded, proposed)
        kriged, density = read_discarded(new_discarded, state.latents, n)
        density += read_sites(target, new_sites, state.latents, kriged, proposed)[0]
        if accepts_step(walk, log_ratio + density - current, gain, rng):
            theta, discarded, sites, current = proposed, new_discarded, new_sites, density
    return theta, discarded, sites


@compiled
def _with_other_variances(
    target: ProbitTarget, theta: Array, nugget_step: float, sill_step: float, rng: np.random.Generator
) -> tuple[Array, float]:
    """A step of these sizes in the nugget's sd and in log sigma2, and the log ratio of their prior densities.

    A nugget that may be nil has a long tail on the log scale, which steps in its logarithm are slow to leave.
    """
    proposed, log_ratio = theta.copy(), 0.0
    if target.free[AT_TAU2]:
        sd = math.sqrt(theta[AT_TAU2])
        new_sd = abs(sd + nugget_step * rng.standard_normal())
        proposed[AT_TAU2] = new_sd**2
        log_ratio += log_prior(target.priors, AT_TAU2, new_sd**2) - log_prior(target.priors, AT_TAU2, sd**2)
        log_ratio -= math.log(new_sd / sd)
    if target.free[AT_SIGMA2] and sill_step:
        proposed[AT_SIGMA2] *= math.exp(sill_step * rng.standard_normal())
        log_ratio += log_prior(target.priors, AT_SIGMA2, proposed[AT_SIGMA2])
        log_ratio -= log_prior(target.priors, AT_SIGMA2, theta[AT_SIGMA2])
    return proposed, log_ratio


@compiled
def update_variances_and_field(
    target: ProbitTarget,
    theta: Array,
    state: ProbitState,
    prior: Array,
    discarded: PartialCholesky,
    sites: PartialCholesky,
    walk: RandomWalk,
    rounds: int,
    gain: float,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Rounds of: the variances and the sign of beta given z; mu and U; z. None needs a new factor at all points.

    Returns the parameters, and U whitened by `prior`.
    """
    n, latents = len(target.means), state.latents
    white = latents
    leaps = min(int((len(latents) / (POINTS_FOR_EACH_SITE * n)) ** 2), MOST_LEAPS)
    for _ in range(rounds):
        kriged = read_discarded(discarded, latents, n)[0]
        current = read_sites(target, sites, latents, kriged, theta)

        for attempt in range(1 + target.free[AT_TAU2] + leaps):
            is_plain = attempt == 0
            if is_plain:
                proposed, log_ratio = stepped(theta, propose_step(walk, gain, rng), target.priors)
            else:
                is_leap = attempt > target.free[AT_TAU2]
                nugget_step = NUGGET_LEAP if is_leap and attempt % 3 else NUGGET_STEP / math.sqrt(n)
                proposed, log_ratio = _with_other_variances(target, theta, nugget_step, SILL_LEAP * is_leap, rng)
            new_sites = condition_on_sites(target, discarded, proposed)
            reading = read_sites(target, new_sites, latents, kriged, proposed)
            log_ratio += reading[0] - current[0]
            if accepts_step(walk, log_ratio, gain, rng) if is_plain else accepts(log_ratio, rng):
                theta, sites, current = proposed, new_sites, reading

        # Clustered sites with weakly related values give beta a mode of each sign, which small steps cannot join.
        proposed = theta.copy()
        if target.free[AT_BETA]:
            proposed[AT_BETA] = -theta[AT_BETA]
            reading = read_sites(target, sites, latents, kriged, proposed)
            log_ratio = 2 * proposed[AT_BETA] * target.priors[AT_BETA, 1] / target.priors[AT_BETA, 2] ** 2
            if accepts(log_ratio + reading[0] - current[0], rng):
                current = reading
            else:
                proposed[AT_BETA] = theta[AT_BETA]
        theta = proposed

        theta[AT_MU] = current[1] + current[2] * rng.standard_normal()
        for _ in range(max(1, len(latents) // PLACES_FOR_A_DRAW)):
            field, white = draw_field(target, prior, discarded, sites, latents, theta, rng)
            latents = draw_latents(state.points, target.n_preferential, field, theta[AT_BETA], rng)
    return theta, white

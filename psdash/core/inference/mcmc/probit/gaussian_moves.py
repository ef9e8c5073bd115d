"""The moves that hold the points still: the covariance parameters and beta with U integrated out, then U itself."""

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
from psdash.core.model.parameters import AT_BETA, AT_MU
from psdash.core.numerics.compiled import compiled


@compiled
def update_jointly(
    target: ProbitTarget, state: ProbitState, walk: RandomWalk, tries: int, gain: float, rng: np.random.Generator
) -> tuple[Array, PartialCholesky, PartialCholesky]:
    """tau2, sigma2, phi and beta given z. Returns the parameters and their two factors."""
    theta, n = state.theta, len(target.means)
    discarded = condition_on_discarded(target, state.points, theta)
    sites = condition_on_sites(target, discarded, theta)
    pull, current = read_discarded(discarded, state.latents, n)
    current += read_sites(target, sites, state.latents, pull, theta)[0]
    for _ in range(tries):
        proposed, log_ratio = stepped(theta, propose_step(walk, gain, rng), target.priors)
        new_discarded = condition_on_discarded(target, state.points, proposed)
        new_sites = condition_on_sites(target, new_discarded, proposed)
        pull, density = read_discarded(new_discarded, state.latents, n)
        density += read_sites(target, new_sites, state.latents, pull, proposed)[0]
        if accepts_step(walk, log_ratio + density - current, gain, rng):
            theta, discarded, sites, current = proposed, new_discarded, new_sites, density
    return theta, discarded, sites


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
    for _ in range(rounds):
        pull = read_discarded(discarded, latents, n)[0]
        current = read_sites(target, sites, latents, pull, theta)

        proposed, log_ratio = stepped(theta, propose_step(walk, gain, rng), target.priors)
        new_sites = condition_on_sites(target, discarded, proposed)
        reading = read_sites(target, new_sites, latents, pull, proposed)
        if accepts_step(walk, log_ratio + reading[0] - current[0], gain, rng):
            theta, sites, current = proposed, new_sites, reading

        # Clustered sites with weakly related values give beta a mode of each sign, which small steps cannot join.
        proposed = theta.copy()
        if target.free[AT_BETA]:
            proposed[AT_BETA] = -theta[AT_BETA]
            reading = read_sites(target, sites, latents, pull, proposed)
            log_ratio = 2 * proposed[AT_BETA] * target.priors[AT_BETA, 1] / target.priors[AT_BETA, 2] ** 2
            if accepts(log_ratio + reading[0] - current[0], rng):
                current = reading
            else:
                proposed[AT_BETA] = theta[AT_BETA]
        theta = proposed

        theta[AT_MU] = current[1] + current[2] * rng.standard_normal()
        field, white = draw_field(target, prior, discarded, sites, latents, theta, rng)
        latents = draw_latents(state.points, target.n_preferential, field, theta[AT_BETA], rng)
    return theta, white

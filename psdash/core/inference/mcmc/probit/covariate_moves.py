"""The probit sampler's moves for the coefficients of covariates. They are made between sweeps."""

import math

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.probit.collapsed import condition_on_discarded, condition_on_sites, read_discarded
from psdash.core.inference.mcmc.probit.state import ProbitState, ProbitTarget
from psdash.core.inference.mcmc.random_walk import accepts_step, new_walk, propose_step
from psdash.core.model.cell_pattern import CellPattern
from psdash.core.model.parameters import AT_BETA, AT_MU, AT_SIGMA2, AT_TAU2
from psdash.core.model.prior_choice import COEFFICIENT_SD
from psdash.core.numerics.linalg import PLAIN, solve_triangular
from psdash.core.numerics.regression import Regression

TRIES = 3


def draw_mean(
    target: ProbitTarget, state: ProbitState, design: Array, prior_sds: Array, rng: np.random.Generator
) -> Array:
    """mu and the coefficients given z, with U integrated out. `target.means` must be the measurements themselves.

    It is a regression on the reading and the residual into which `collapsed` splits each site.
    """
    theta, n = state.theta, len(target.means)
    discarded = condition_on_discarded(target, state.points, theta)
    sites, kriged = condition_on_sites(target, discarded, theta), read_discarded(discarded, state.latents, n)[0]
    sigma, beta, t = math.sqrt(theta[AT_SIGMA2]), theta[AT_BETA] * discarded.roots[:n], theta[AT_TAU2] / target.counts
    centre, mu_sd = target.priors[AT_MU, 1:] if target.free[AT_MU] else (theta[AT_MU], 0.0)
    s2, z, y = theta[AT_SIGMA2] + beta**2 * t, state.latents[:n], target.means - centre

    def standardised(reading: Array, residual: Array) -> Array:
        solve_triangular(sites.matrix, PLAIN, reading)
        return np.concatenate([reading, residual / np.sqrt(s2)])

    data = standardised((beta * t * z + sigma * y) / s2 - theta[AT_BETA] * kriged, sigma * z - beta * y)
    columns = np.array([standardised(sigma * each / s2, -beta * each) for each in (np.ones(n), *design.T)])
    drawn = Regression(columns, data, np.r_[mu_sd, prior_sds]).draw_shift(rng)
    drawn[0] += centre
    return drawn


class SamplingMove:
    """The move for the sampling covariates' coefficients.

    On a grid, the sites and the discarded points together fall in proportion to the covariates' weights.
    """

    def __init__(self, pattern: CellPattern) -> None:
        self.exposure, self.cells, self.units, self.nodes = (
            pattern.exposure,
            pattern.cells,
            pattern.units,
            pattern.nodes,
        )
        self.size = len(self.exposure.names)
        self.walk = new_walk(np.full(self.size, 0.1), 0.35)

    def weights(self, coefficients: Array) -> Array:
        return self.exposure.weights(dict(zip(self.exposure.names, coefficients, strict=True)))

    def __call__(self, coefficients: Array, state: ProbitState, n: int, gain: float, rng: np.random.Generator) -> Array:
        points = state.points
        discarded = self.cells.count(self.units.user_places(np.column_stack([points.xs, points.ys])[points.places[n:]]))

        def log_density(at: Array) -> float:
            weights, scores = self.weights(at), at / COEFFICIENT_SD
            return discarded @ np.log(weights) - len(points.places) * math.log(weights.sum()) - scores @ scores / 2

        current = log_density(coefficients)
        for _ in range(TRIES):
            proposed = coefficients + propose_step(self.walk, gain, rng)
            if accepts_step(self.walk, (density := log_density(proposed)) - current, gain, rng):
                coefficients, current = proposed, density
        return coefficients

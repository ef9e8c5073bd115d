"""Given the latents z, the model is Gaussian: its likelihood with U and mu integrated out, and exact draws of both.

The work is split so that the variances can move cheaply. `condition_on_discarded` depends on phi and beta alone and
costs a factorisation at all points; `condition_on_sites` adds the variances and costs one at the sites only.

At a site, z = beta U + N(0, 1) and the mean measurement y = mu + sigma U + N(0, t), with t = tau2 / count. With
s2 = sigma2 + beta^2 t, the pair is equivalent (the Jacobian is 1) to one reading of U and an independent residual:

    (beta t z + sigma (y - mu)) / s2  ~  N(U, t / s2)
    sigma z - beta (y - mu)           ~  N(0, s2)

A place with c points has one latent, their sum over sqrt(c). All of this holds there with beta sqrt(c) for beta.
"""

import math
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.probit.points import root_counts
from psdash.core.inference.mcmc.probit.state import Points, ProbitTarget
from psdash.core.model.kernels.tabulated import fill_stretched_correlation
from psdash.core.model.parameters import AT_BETA, AT_MU, AT_PHI, AT_SIGMA2, AT_TAU2
from psdash.core.numerics.compiled import compiled
from psdash.core.numerics.linalg import (
    PLAIN,
    TRANSPOSED,
    add_product,
    dot,
    factorise,
    multiply_triangular,
    new_matrix,
    solve_rows,
    solve_triangular,
    subtract_gram,
)


class PartialCholesky(NamedTuple):
    matrix: Array
    log_determinant: float
    roots: Array  # sqrt(c) at every place


@compiled
def condition_on_discarded(target: ProbitTarget, points: Points, theta: Array) -> PartialCholesky:
    """Three blocks, with the places that have only points (d) ahead of those with measurements (n).

    L_d = chol(I + beta^2 R_dd); below it X = R_nd L_d^-T; and V = R_nn - beta^2 X X', the covariance of U_n | z_d.
    """
    xs, ys, roots = points.xs, points.ys, root_counts(points)
    k, n = len(xs), len(target.means)
    m = k - n
    ordered_xs, ordered_ys = np.empty(k), np.empty(k)
    for i in range(k):
        source = i + n if i < m else i - m
        ordered_xs[i], ordered_ys[i] = xs[source], ys[source]
    blocks = new_matrix(k, k)
    fill_stretched_correlation(blocks, ordered_xs, ordered_ys, target.metric, theta[AT_PHI], target.table)
    beta2 = theta[AT_BETA] ** 2
    for j in range(m):
        column, cross, below = blocks.T[j, j:m], blocks.T[j, m:], roots[n + j :]
        own = below[0]
        for i in range(len(column)):
            column[i] *= beta2 * own * below[i]
        for i in range(n):
            cross[i] *= own
        column[0] += 1
    log_determinant = factorise(blocks[:m, :m])
    solve_rows(blocks[:m, :m], PLAIN, blocks[m:, :m])
    subtract_gram(blocks[m:, m:], beta2, blocks[m:, :m])
    return PartialCholesky(blocks, log_determinant, roots)


@compiled
def condition_on_sites(target: ProbitTarget, discarded: PartialCholesky, theta: Array) -> PartialCholesky:
    """chol(V + the noise of the sites' readings)."""
    n = len(target.means)
    m = len(discarded.matrix) - n
    factor = new_matrix(n, n)
    for j in range(n):
        source, column = discarded.matrix.T[m + j, m + j :], factor.T[j, j:]
        for i in range(len(column)):
            column[i] = source[i]
        beta_here = theta[AT_BETA] * discarded.roots[j]
        column[0] += theta[AT_TAU2] / (theta[AT_SIGMA2] * target.counts[j] + beta_here**2 * theta[AT_TAU2])
    return PartialCholesky(factor, factorise(factor), discarded.roots)


@compiled
def read_discarded(discarded: PartialCholesky, latents: Array, n: int) -> tuple[Array, float]:
    """E[U_n | z_d] / beta, and log p(z_d)."""
    m = len(latents) - n
    whitened = latents[n:].copy()
    solve_triangular(discarded.matrix[:m, :m], PLAIN, whitened)
    kriged = np.zeros(n)
    add_product(kriged, 1.0, discarded.matrix[m:, :m], PLAIN, whitened)
    return kriged, -discarded.log_determinant - 0.5 * dot(whitened, whitened)


@compiled
def read_sites(
    target: ProbitTarget, sites: PartialCholesky, latents: Array, kriged: Array, theta: Array
) -> tuple[float, float, float]:
    """log p(y, z_n | z_d) with mu integrated out, and the mean and sd of mu given them all."""
    n = len(target.means)
    sigma, beta = math.sqrt(theta[AT_SIGMA2]), theta[AT_BETA]
    centre = target.priors[AT_MU, 1] if target.free[AT_MU] else theta[AT_MU]
    # The log density is -(squares - 2 score_of_mu d + precision d^2) / 2 in d = mu - centre.
    squares = score_of_mu = precision = log_determinant = 0.0
    residual, slope = np.empty(n), np.empty(n)
    for i in range(n):
        t, y = theta[AT_TAU2] / target.counts[i], target.means[i] - centre
        beta_here = beta * sites.roots[i]
        s2 = theta[AT_SIGMA2] + beta_here**2 * t
        residual[i] = (beta_here * t * latents[i] + sigma * y) / s2 - beta * kriged[i]
        slope[i] = sigma / s2
        unexplained = sigma * latents[i] - beta_here * y
        squares += unexplained**2 / s2
        score_of_mu -= beta_here * unexplained / s2
        precision += beta_here**2 / s2
        log_determinant += math.log(s2)
    solve_triangular(sites.matrix, PLAIN, residual)
    solve_triangular(sites.matrix, PLAIN, slope)
    squares += dot(residual, residual)
    if target.repeats:
        squares += target.scatter / theta[AT_TAU2]
        log_determinant += target.repeats * math.log(theta[AT_TAU2])
    log_density = -sites.log_determinant - 0.5 * (log_determinant + squares)
    if not target.free[AT_MU]:
        return log_density, centre, 0.0
    score_of_mu += dot(residual, slope)
    precision += dot(slope, slope) + target.priors[AT_MU, 2] ** -2
    log_density += 0.5 * (score_of_mu**2 / precision - math.log(precision))
    return log_density, centre + score_of_mu / precision, 1 / math.sqrt(precision)


@compiled
def draw_field(
    target: ProbitTarget,
    prior: Array,
    discarded: PartialCholesky,
    sites: PartialCholesky,
    latents: Array,
    theta: Array,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """U given z, y and mu, and its whitened form under the `prior` factor of R.

    By Matheron's rule: a draw from the prior, plus the kriged difference between the data and data simulated from it.
    """
    k, n = len(latents), len(target.means)
    m = k - n
    sigma, beta = math.sqrt(theta[AT_SIGMA2]), theta[AT_BETA]
    white = np.empty(k)
    for i in range(k):
        white[i] = rng.standard_normal()
    weights = white.copy()
    multiply_triangular(prior, PLAIN, weights)
    for i in range(n):
        t = theta[AT_TAU2] / target.counts[i]
        beta_here = beta * sites.roots[i]
        s2 = theta[AT_SIGMA2] + beta_here**2 * t
        reading = (beta_here * t * latents[i] + sigma * (target.means[i] - theta[AT_MU])) / s2
        weights[i] = reading - weights[i] - math.sqrt(t / s2) * rng.standard_normal()
    for i in range(n, k):
        weights[i] = latents[i] - beta * sites.roots[i] * weights[i] - rng.standard_normal()

    solve_triangular(discarded.matrix[:m, :m], PLAIN, weights[n:])
    add_product(weights[:n], -beta, discarded.matrix[m:, :m], PLAIN, weights[n:])
    solve_triangular(sites.matrix, PLAIN, weights[:n])
    solve_triangular(sites.matrix, TRANSPOSED, weights[:n])
    add_product(weights[n:], -beta, discarded.matrix[m:, :m], TRANSPOSED, weights[:n])
    solve_triangular(discarded.matrix[:m, :m], TRANSPOSED, weights[n:])
    for i in range(n, k):
        weights[i] *= beta * sites.roots[i]

    multiply_triangular(prior, TRANSPOSED, weights)
    for i in range(k):
        white[i] += weights[i]
    field = white.copy()
    multiply_triangular(prior, PLAIN, field)
    return field, white

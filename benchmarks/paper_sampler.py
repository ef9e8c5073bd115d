"""Silva and Gamerman's own sampler (their section 2.3), one block at a time, in vectorised NumPy.

It is the slow twin of `exact`: the baseline of the benchmark, and an independent check on the posterior. It shares
no code with psdash. The region is a rectangle, the covariance exponential and the priors the published ones.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtr, ndtri_exp

Array = NDArray[np.float64]

NAMES = ("mu", "tau2", "sigma2", "phi", "beta", "lambda_star")
VAGUE = 0.001
# Random-walk steps, which accept about 40% of proposals on the Galicia survey.
SIGMA2_STEP, PHI_STEP, BETA_STEP = 0.25, 0.25, 0.35
# Step 3's skew normal is drawn by a few Gibbs rounds that share one factorisation.
SKEW_NORMAL_ROUNDS = 3


def correlation_factor(points: Array, phi: float) -> Array:
    return cholesky(np.exp(-cdist(points, points) / phi), lower=True, check_finite=False)


def whiten(factor: Array, values: Array) -> Array:
    return solve_triangular(factor, values, lower=True, check_finite=False)


def paper_chain(
    sites: Array,
    values: Array,
    bounds: tuple[float, float, float, float],
    cap: float,
    beta: float,
    rng: np.random.Generator,
) -> Iterator[Array]:
    """Endless draws of `NAMES`. `cap` bounds lambda_star times the area.

    `beta` is where it starts, and should have the right sign: from the wrong one, a chain can stay in a false mode.
    """
    n = len(sites)
    low, high = np.array(bounds[:2]), np.array(bounds[2:])
    area = np.prod(high - low)
    mu, tau2, sigma2 = values.mean(), values.var() / 2, values.var() / 2
    phi, lambda_star = 0.5, 2 * n / area
    points, field = sites, (values - mu) / 2 + np.sign(beta) * values.std() / 2
    factor = correlation_factor(points, phi)

    def accept(log_ratio: float) -> bool:
        return np.log(rng.random()) < log_ratio

    while True:
        # Step 2: the discarded points, by thinning, with the field drawn retrospectively.
        candidates = rng.uniform(low, high, (rng.poisson(lambda_star * area), 2))
        cross = whiten(factor, np.exp(-cdist(points, candidates) / phi))
        covariance = np.exp(-cdist(candidates, candidates) / phi) - cross.T @ cross
        noise = cholesky(covariance, lower=True, check_finite=False) @ rng.standard_normal(len(candidates))
        there = cross.T @ whiten(factor, field) + np.sqrt(sigma2) * noise
        discarded = rng.random(len(candidates)) < ndtr(-beta * there / np.sqrt(sigma2))
        points, field = np.vstack([sites, candidates[discarded]]), np.append(field[:n], there[discarded])
        k = len(points)
        signs = np.where(np.arange(k) < n, 1.0, -1.0)
        factor = correlation_factor(points, phi)

        # Step 1: lambda_star.
        draw = rng.gamma(VAGUE + k, 1 / (VAGUE + area))
        lambda_star = draw if draw * area <= cap else lambda_star

        # Step 3: the field at all k points.
        slope = beta / np.sqrt(sigma2)
        precision = cho_solve((factor, True), np.eye(k), check_finite=False) / sigma2
        precision[np.diag_indices(k)] += slope**2 + (signs > 0) / tau2
        root = cholesky(precision, lower=True, check_finite=False)
        from_values = np.append((values - mu) / tau2, np.zeros(k - n))
        for _ in range(SKEW_NORMAL_ROUNDS):
            centre = signs * slope * field
            latents = signs * (centre - ndtri_exp(np.log(rng.random(k)) + log_ndtr(centre)))
            white = whiten(root, from_values + slope * latents) + rng.standard_normal(k)
            field = solve_triangular(root, white, lower=True, trans="T", check_finite=False)

        # Step 4: the mean and the nugget.
        variance = 1 / (n / tau2 + 1e-6)
        mu = rng.normal(variance * np.sum(values - field[:n]) / tau2, np.sqrt(variance))
        tau2 = (VAGUE + np.sum((values - mu - field[:n]) ** 2) / 2) / rng.gamma(VAGUE + n / 2)

        # Step 5: sigma2.
        squares = np.sum(whiten(factor, field) ** 2)
        proposed = sigma2 * np.exp(SIGMA2_STEP * rng.standard_normal())
        if accept(
            np.sum(log_ndtr(signs * beta * field / np.sqrt(proposed)) - log_ndtr(signs * slope * field))
            - (k / 2 + VAGUE) * np.log(proposed / sigma2)
            - (squares / 2 + VAGUE) * (1 / proposed - 1 / sigma2)
        ):
            sigma2 = proposed

        # Step 6: phi.
        proposed = phi * np.exp(PHI_STEP * rng.standard_normal())
        proposed_factor = correlation_factor(points, proposed)
        if accept(
            np.sum(np.log(np.diag(factor) / np.diag(proposed_factor)))
            + 2 * np.log(proposed / phi)
            - (np.sum(whiten(proposed_factor, field) ** 2) - squares) / (2 * sigma2)
            - 4 * (proposed - phi)
        ):
            phi, factor = proposed, proposed_factor

        # Step 7: beta.
        signed = signs * field / np.sqrt(sigma2)
        proposed = beta + BETA_STEP * rng.standard_normal()
        if accept(np.sum(log_ndtr(proposed * signed) - log_ndtr(beta * signed)) - (proposed**2 - beta**2) / 2):
            beta = proposed

        yield np.array([mu, tau2, sigma2, phi, beta, lambda_star])

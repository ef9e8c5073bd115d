"""Silva and Montenegro's sampler of S given X and Y: random-walk Metropolis on one block of cells after another."""

import math

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.random_walk import accepts
from psdash.core.model.sampling.counts import Multinomial
from psdash.core.numerics.compiled import compiled
from psdash.core.numerics.linalg import PLAIN, add_product, dot
from psdash.core.solvers.latent_gaussian import LatentGaussian


def blocked_draws(
    given: LatentGaussian,
    strength: float,
    counts: Multinomial,
    starts: Array,
    block_size: int,
    sweeps: int,
    rng: np.random.Generator,
) -> Array:
    """Each row of `starts` is a whitened field, and begins a chain. Returns their ends, whitened too."""
    precision = np.asfortranarray(given.root.inverse())
    residuals = given.root.colour(starts)
    curvatures = np.diag(precision) + strength**2 * counts.expected(strength * (given.mean + residuals)).mean(axis=0)
    steps = 2.4 / np.sqrt(block_size * curvatures)
    log_weights = counts.log_areas + strength * given.mean
    for residual in residuals:
        _sweep_blocks(residual, precision, log_weights, counts.counts, float(strength), steps, block_size, sweeps, rng)
    return given.root.whiten(residuals)


@compiled
def _sweep_blocks(
    residual: Array,
    precision: Array,
    log_weights: Array,
    counts: Array,
    strength: float,
    steps: Array,
    block_size: int,
    sweeps: int,
    rng: np.random.Generator,
) -> None:
    """Moves U less its mean given the values, in place."""
    size, n = len(residual), dot(counts, np.ones(len(counts)))
    alpha, weights, change, proposed = np.zeros(size), np.empty(size), np.empty(size), np.empty(size)
    add_product(alpha, 1.0, precision[:, :size], PLAIN, residual)
    for _ in range(sweeps):
        total = 0.0
        for j in range(size):
            weights[j] = math.exp(log_weights[j] + strength * residual[j])
            total += weights[j]
        for first in range(0, size, block_size):
            last, log_ratio, new_total = min(first + block_size, size), 0.0, total
            for j in range(first, last):
                change[j] = steps[j] * rng.standard_normal()
                proposed[j] = weights[j] * math.exp(strength * change[j])
                new_total += proposed[j] - weights[j]
                log_ratio += change[j] * (strength * counts[j] - alpha[j] - precision[j, j] * change[j] / 2)
                for i in range(first, j):
                    log_ratio -= change[i] * precision[i, j] * change[j]
            if accepts(log_ratio - n * math.log(new_total / total), rng):
                add_product(alpha, 1.0, precision[:, first:last], PLAIN, change[first:last])
                total = new_total
                for j in range(first, last):
                    residual[j] += change[j]
                    weights[j] = proposed[j]

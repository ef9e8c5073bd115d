"""Pati, Reich and Dunson's blocked Gibbs and Metropolis sampler, in plain NumPy.

Each field is a convolution over a 30 x 30 grid of knots. Their smoothness is held at 2, where the kernel is an
exponential, so that no time goes on Bessel functions.
"""

from collections.abc import Iterator

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.linalg import cho_solve, solve_triangular
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from psdash.core.arrays import Array

NAMES = ("a", "tau2", "variance_eta", "variance_xi", "range_eta", "range_xi")
BLOCKS, ACCEPTANCE = 10, 0.4


def convolution_chain(
    places: Array, values: Array, design: Array, nodes: Array, warmup: int, rng: np.random.Generator
) -> Iterator[list[float]]:
    """On the unit square. `nodes` fill the region, for the integral of the density."""
    knots = np.mgrid[-0.2:1.2:30j, -0.2:1.2:30j].reshape(2, -1).T
    knots = knots[cdist(knots, nodes).min(axis=1) < 0.1]
    labels, n = kmeans2(knots, BLOCKS, minit="++", seed=1)[1], len(values)
    blocks = [np.flatnonzero(labels == label) for label in range(BLOCKS)]
    distances = cdist(np.vstack([places, nodes]), knots)

    def kernel(reach: float, rows: int | None = None) -> Array:
        return np.exp(-2 * np.sqrt(2) * distances[:rows] / reach) / reach

    def normal(columns: Array, data: Array, prior_variance: float) -> Array:
        root = np.linalg.cholesky(columns.T @ columns / tau2 + np.eye(columns.shape[1]) / prior_variance)
        mean = cho_solve((root, True), columns.T @ data / tau2)
        return mean + solve_triangular(root, rng.standard_normal(len(mean)), lower=True, trans="T")

    def variance(terms: Array) -> float:
        return (0.01 + terms @ terms / 2) / rng.gamma(0.01 + len(terms) / 2)

    def height(xi: Array, eta: Array) -> float:
        return xi[:n].sum() - n * logsumexp(xi[n:]) - np.sum((rest - a * xi[:n] - eta) ** 2) / (2 * tau2)

    def accepts(log_ratio: float, step: int) -> bool:
        accepted = bool(np.log(rng.random()) < log_ratio)
        steps[step] *= np.exp((iteration < warmup) * (accepted - ACCEPTANCE) / (1 + iteration) ** 0.5)
        return accepted

    tau2, variance_eta, variance_xi, range_eta, range_xi = 0.3, 0.01, 0.01, 0.2, 0.1
    of_eta, of_xi, steps = kernel(range_eta, n), kernel(range_xi), np.r_[np.full(BLOCKS, 0.01), 0.05, 0.05]
    u, v, iteration = np.zeros(len(knots)), rng.normal(0, 0.01, len(knots)), 0
    xi, eta = of_xi @ v, of_eta @ u
    while True:
        *slopes, a = normal(np.column_stack([design, xi[:n]]), values - eta, 1e4)
        rest = values - design @ slopes
        u = normal(of_eta, rest - a * xi[:n], variance_eta)
        eta = of_eta @ u
        tau2, variance_eta, variance_xi = variance(rest - a * xi[:n] - eta), variance(u), variance(v)
        for number, block in enumerate(blocks):
            change = steps[number] * rng.standard_normal(len(block))
            moved, prior = xi + of_xi[:, block] @ change, change @ (2 * v[block] + change) / (2 * variance_xi)
            if accepts(height(moved, eta) - height(xi, eta) - prior, number):
                xi, v[block] = moved, v[block] + change
        # The squared ranges are uniform on (0, 2).
        reach = range_eta * np.exp(change := steps[-2] * rng.standard_normal())
        if reach**2 < 2 and accepts(height(xi, (new := kernel(reach, n)) @ u) - height(xi, eta) + 2 * change, -2):
            range_eta, of_eta, eta = reach, new, new @ u
        reach = range_xi * np.exp(change := steps[-1] * rng.standard_normal())
        if reach**2 < 2 and accepts(height((new := kernel(reach)) @ v, eta) - height(xi, eta) + 2 * change, -1):
            range_xi, of_xi, xi = reach, new, new @ v
        iteration += 1
        yield [a, tau2, variance_eta, variance_xi, range_eta, range_xi]

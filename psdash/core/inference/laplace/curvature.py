"""The Gaussian algebra behind a Laplace approximation to T = strength * U at a grid's nodes.

T's prior is N(m, K). Near a point, the likelihood terms' log density falls off with curvature W, which makes T normal
with precision K^-1 + W. K is never inverted, so everything holds at strength zero.
"""

import math
from typing import Any

import numpy as np

from psdash.core.arrays import Array
from psdash.core.numerics.compiled import compiled
from psdash.core.parallel import once
from psdash.core.solvers.latent_gaussian import LatentGaussian


class Curvature:
    """W = D - e e' / sum(e). D is diagonal, with all the terms' `weights`. Methods act on rows.

    e is `centred`: the part of the weights that belongs to a term with a fixed total, if there is one. With
    B = I + D^1/2 K D^1/2, q = D^-1/2 e / sqrt(sum(e)) and c = 1 - q'q + q' B^-1 q,

        (K + W^-1)^-1 = D^1/2 M D^1/2,    M = B^-1 - level level',    level = B^-1 q / sqrt(c),    |I + K W| = c |B|.
    """

    def __init__(self, prior: LatentGaussian, strength: float, weights: Array, centred: Array | None = None) -> None:
        self.prior, self.strength, self.weights, self.centred = prior, strength, weights, centred
        self.roots = np.sqrt(weights)
        self.factor = prior.with_readings(strength * self.roots)
        self.log_determinant = self.factor.log_determinant
        self.level = self._q_over_root_c = self._p_over_root_c = np.zeros(len(weights))
        if centred is not None:
            p = self.roots / math.sqrt(centred.sum())
            shares = centred / weights
            q = shares * p
            solved = self.factor.solve(q)
            c = centred @ (1 - shares) / centred.sum() + q @ solved  # 1 - q'q, written so that it cannot cancel
            self.level, self._q_over_root_c, self._p_over_root_c = np.array([solved, q, p]) / math.sqrt(c)
            self.log_determinant += math.log(c)

    def times_prior(self, rows: Array) -> Array:
        """K x, for each row x."""
        return self.strength**2 * self.prior.times(rows)

    def times(self, rows: Array) -> Array:
        """W x, for each row x."""
        product = self.weights * rows
        if self.centred is not None:
            product -= np.multiply.outer(rows @ self.centred / self.centred.sum(), self.centred)
        return product

    def times_inner(self, rows: Array) -> Array:
        """M x, for each row x."""
        solved = self.factor.solve(rows)
        return solved if self.centred is None else solved - np.multiply.outer(rows @ self.level, self.level)

    @once
    def inverse(self) -> Any:
        """The inverse of B. From a sparse factor only its diagonal and its parts within tiles are known."""
        return self.factor.inverse()

    @once
    def leverages(self) -> Array:
        """Each weight times the posterior variance of its T."""
        return 1 - self.inverse.diagonal() + (self._q_over_root_c - self.level) ** 2

    @once
    def centred_leverages(self) -> Array:
        """Each weight times the posterior variance of its T about the mean of T weighted by e."""
        assert self.centred is not None
        through_total = (self._q_over_root_c - self._p_over_root_c - self.level) ** 2
        return 1 - self.inverse.diagonal() - self.weights / self.centred.sum() + through_total

    def less_half_inverse(self, first: Array, second: Array) -> Array:
        """The matrix first second' + second first' - (K + W^-1)^-1 / 2."""
        return _pair_less_scaled(first, second, self.roots * self.level, self.roots, self.inverse)

    def damped(self, score: Array) -> Array:
        """(I + W K)^-1 score. K times it is how far the score moves T."""
        return score - self.roots * self.times_inner(self.roots * self.times_prior(score))


@compiled
def _pair_less_scaled(first: Array, second: Array, level: Array, roots: Array, inverse: Array) -> Array:
    """The matrix of `less_half_inverse`, in one pass where NumPy would make five matrices."""
    total = np.empty_like(inverse)
    for j in range(len(total)):
        row, source = total[j], inverse[j]
        for i in range(len(row)):
            pair = first[j] * second[i] + second[j] * first[i]
            row[i] = pair + 0.5 * (level[j] * level[i] - roots[j] * roots[i] * source[i])
    return total


def rough_variances(prior: LatentGaussian, strength: float, weights: Array) -> Array:
    """T's variances given readings of these precisions, with no factorisation: B is replaced by its row sums."""
    return strength**2 * _lumped_variances(prior.covariance, strength**2 * weights)


@compiled
def _lumped_variances(covariance: Array, weights: Array) -> Array:
    size = len(weights)
    sums, variances = np.ones(size), np.empty(size)
    for j in range(size):
        variances[j], column = covariance[j, j], covariance.T[j]
        for i in range(size):
            sums[i] += abs(column[i]) * weights[j]
    for j in range(size):
        share, column = weights[j] / sums[j], covariance.T[j]
        for i in range(size):
            variances[i] -= share * column[i] * column[i]
    for j in range(size):
        variances[j] = max(variances[j], 0.0)
    return variances

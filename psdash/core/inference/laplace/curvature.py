"""The Gaussian algebra behind a Laplace approximation to T = strength * U at the cells' nodes.

Given the measurements T is N(m, K). Near a point, the counts' log density falls off with curvature W, which makes
T normal with precision K^-1 + W. K is never inverted, so everything holds at strength zero.
"""

import math
from typing import Any

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.sampling.counts import Counts
from psdash.core.numerics.compiled import compiled
from psdash.core.parallel import once
from psdash.core.solvers.latent_gaussian import LatentGaussian

MOST_HALVINGS = 30
# The least change in a height that is not rounding: in itself, and as a share of the height.
ROUNDING, RELATIVE_ROUNDING = 1e-10, 1e-13


class Curvature:
    """W = D, or D - d d' / sum(d) when the counts' total is given, for D = diag(d). Methods act on rows.

    With B = I + D^1/2 K D^1/2 and q = sqrt(d / sum(d)),

        (K + W^-1)^-1 = D^1/2 M D^1/2,    M = B^-1 - B^-1 q q' B^-1 / (q' B^-1 q),    |I + K W| = |B| q' B^-1 q,

    where the terms in q belong to a given total only.
    """

    def __init__(self, given: LatentGaussian, strength: float, weights: Array, total_given: bool) -> None:
        self.given, self.strength, self.weights, self.total_given = given, strength, weights, total_given
        self.roots = np.sqrt(weights)
        self.factor = given.with_readings(strength * self.roots)
        self.log_determinant = self.factor.log_determinant
        self.level = np.zeros(len(weights))
        if total_given:
            unit = self.roots / math.sqrt(weights.sum())
            solved = self.factor.solve(unit)
            self.level = solved / math.sqrt(unit @ solved)
            self.log_determinant += math.log(unit @ solved)

    def times_prior(self, rows: Array) -> Array:
        """K x."""
        return self.strength**2 * self.given.times(rows)

    def times(self, rows: Array) -> Array:
        """W x."""
        if self.total_given:
            rows = rows - (rows @ self.weights)[..., None] / self.weights.sum()
        return self.weights * rows

    def times_inner(self, rows: Array) -> Array:
        """M x."""
        solved = self.factor.solve(rows)
        return solved - np.multiply.outer(rows @ self.level, self.level) if self.total_given else solved

    @once
    def inverse(self) -> Any:
        """Of B."""
        return self.factor.inverse()

    def inner_diagonal(self) -> Array:
        """Of M."""
        return self.inverse.diagonal() - self.level**2

    def less_half_inverse(self, first: Array, second: Array) -> Array:
        """first second' + second first' - (K + W^-1)^-1 / 2."""
        return _pair_less_scaled(first, second, self.roots * self.level, self.roots, self.inverse)

    def damped(self, force: Array) -> Array:
        """(I + W K)^-1 force. K times it is how far the force moves T."""
        return force - self.roots * self.times_inner(self.roots * self.times_prior(force))


@compiled
def _pair_less_scaled(first: Array, second: Array, level: Array, roots: Array, inverse: Array) -> Array:
    """In one pass, where NumPy would make five matrices."""
    total = np.empty_like(inverse)
    for j in range(len(total)):
        row, source = total[j], inverse[j]
        for i in range(len(row)):
            pair = first[j] * second[i] + second[j] * first[i]
            row[i] = pair + 0.5 * (level[j] * level[i] - roots[j] * roots[i] * source[i])
    return total


def rough_variances(given: LatentGaussian, strength: float, weights: Array) -> Array:
    """Of T given readings of these precisions, with no factorisation: B is replaced by its row sums."""
    return strength**2 * _lumped_variances(given.covariance, strength**2 * weights)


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


class NewtonSolver:
    """Newton's method for the mode of T, written T = m + K a. Its `log_posterior` is log f(X | T) - a' K a / 2."""

    def __init__(
        self, counts: Counts, given: LatentGaussian, strength: float, curvature: Curvature, near: Array
    ) -> None:
        """It begins with a step from the guess `near`, where the curvature was taken, unless m itself is higher."""
        self.counts, self.prior_mean = counts, strength * given.mean
        self._times_prior = lambda alpha: strength**2 * given.times(alpha)
        self.alpha, self.field = np.zeros(len(near)), self.prior_mean
        self.log_posterior = float(counts.log_density(self.field))
        alpha = curvature.damped(counts.gradient(near) + curvature.times(near - self.prior_mean))
        self._move_to(alpha, self.prior_mean + self._times_prior(alpha))

    def step(self, curvature: Curvature) -> float:
        """Returns twice the gain that the step promised, which is zero at the mode.

        Any curvature under this prior leads uphill. One from other parameters usually does, and saves a factorisation.
        """
        force = self.counts.gradient(self.field) - self.alpha
        change = curvature.damped(force)
        shift = self._times_prior(change)
        for halvings in range(MOST_HALVINGS if force @ shift > 0 else 0):
            if self._move_to(self.alpha + change / 2**halvings, self.field + shift / 2**halvings):
                return float(force @ shift)
        return 0.0

    def _move_to(self, alpha: Array, field: Array) -> bool:
        log_posterior = float(self.counts.log_density(field) - alpha @ (field - self.prior_mean) / 2)
        if better := log_posterior >= self.log_posterior - max(ROUNDING, RELATIVE_ROUNDING * abs(self.log_posterior)):
            self.alpha, self.field, self.log_posterior = alpha, field, log_posterior
        return better

"""Gaussian proposals for T given the sites, their importance weights, and a Markov move shaped by them."""

import math

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.laplace.curvature import Curvature
from psdash.core.model.likelihood_terms import LikelihoodTerm, TermSum
from psdash.core.numerics.linalg import TRANSPOSED


class GaussianProposal:
    """N(m + K alpha, (K^-1 + W)^-1), as a smooth map of rows of 2N standard normals, the `noise`.

    By Matheron's rule, half of them draw T from its prior and half draw the errors of the readings that W stands for.
    Whatever alpha and the curvature, the weights' mean is E[f(X | T)].
    """

    def __init__(self, likelihood: LikelihoodTerm | TermSum, curvature: Curvature, alpha: Array) -> None:
        self.likelihood, self.curvature, self.alpha = likelihood, curvature, alpha
        self.size = len(alpha)
        self._root, self._scale = curvature.prior.root, abs(curvature.strength)
        shift = curvature.times_prior(alpha)
        self.centre = curvature.strength * curvature.prior.mean + shift
        self._constant = -(alpha @ shift + curvature.log_determinant) / 2

    def draw_noise(self, count: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal((count, 2 * self.size))

    def _white_offsets(self, noise: Array) -> Array:
        roots, white = self._scale * self.curvature.roots, noise[..., : self.size]
        misfit = self.curvature.times_inner(roots * self._root.colour(white) + noise[..., self.size :])
        return white - self._root.colour(roots * misfit, TRANSPOSED)

    def offsets(self, noise: Array) -> Array:
        """T less the centre."""
        return self._scale * self._root.colour(self._white_offsets(noise))

    def whitened(self, noise: Array) -> Array:
        """The v for which U = mean + L v given the measurements, where L is the Cholesky factor of its covariance."""
        strength = self.curvature.strength
        shift = strength * self._root.colour(self.alpha, TRANSPOSED)
        return shift + math.copysign(1, strength) * self._white_offsets(noise)

    def log_weights(self, offsets: Array) -> Array:
        bend = np.einsum("...i,...i->...", offsets, self.curvature.times(offsets)) / 2
        return self.likelihood.log_density(self.centre + offsets) - offsets @ self.alpha + bend + self._constant

    def _score(self, offsets: Array) -> Array:
        """The log weight's gradient in the noise."""
        by_offsets = self.likelihood.gradient(self.centre + offsets) - self.alpha + self.curvature.times(offsets)
        return self._by_noise(self._scale * self._root.colour(by_offsets, TRANSPOSED))

    def noise_behind(self, field: Array, rng: np.random.Generator) -> Array:
        """A draw of the noise, given that it yields this T. Fresh noise is corrected as in kriging."""
        noise = rng.standard_normal(2 * self.size)
        gap = field - self.centre - self.offsets(noise)
        through_prior = self._root.whiten(gap) / self._scale
        through_readings = self._scale * self._root.colour(self.curvature.times(gap), TRANSPOSED)
        return noise + self._by_noise(through_prior + through_readings)

    def _by_noise(self, by_white: Array) -> Array:
        """Carries a gradient in `_white_offsets` back to the noise."""
        roots = self._scale * self.curvature.roots
        by_errors = -self.curvature.times_inner(roots * self._root.colour(by_white))
        return np.concatenate([by_white + self._root.colour(roots * by_errors, TRANSPOSED), by_errors], axis=-1)

    def move(self, noise: Array, angle: float | Array, steps: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """One Hamiltonian move of each row, which leaves T given the sites invariant. Also gives the acceptances.

        The Gaussian part of the motion is a rotation by `angle`, done exactly (Shahbaba et al., 2014). So if the
        proposal were the posterior, a quarter turn would always be accepted and would give an independent draw.
        """

        def energy(position: Array, velocity: Array, offsets: Array) -> Array:
            return np.sum(position**2 + velocity**2, axis=-1) / 2 - self.log_weights(offsets)

        turn = np.asarray(angle)[..., None] / steps
        position, velocity, offsets = noise, rng.standard_normal(noise.shape), self.offsets(noise)
        before = energy(position, velocity, offsets)
        with np.errstate(over="ignore", invalid="ignore"):  # a path that runs away is rejected
            velocity += turn / 2 * self._score(offsets)
            for step in range(steps):
                position, velocity = (
                    np.cos(turn) * position + np.sin(turn) * velocity,
                    np.cos(turn) * velocity - np.sin(turn) * position,
                )
                offsets = self.offsets(position)
                velocity += (turn if step < steps - 1 else turn / 2) * self._score(offsets)
            accepted = before - energy(position, velocity, offsets) > -rng.standard_exponential(noise.shape[:-1])
        return np.where(accepted[..., None], position, noise), accepted

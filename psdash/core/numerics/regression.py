"""Linear regression with independent normal priors, on data whose errors have been made standard."""

import numpy as np

from psdash.core.arrays import Array
from psdash.core.numerics.compiled import compiled
from psdash.core.numerics.linalg import PLAIN, factorise, identity_plus_scaled, solve_triangular


@compiled
def _inverse_root(gram: Array) -> tuple[Array, float]:
    """L^-1 and log |L|, for L L' = I + gram. Samplers call it at every step, on tiny matrices."""
    root = identity_plus_scaled(gram, np.ones(len(gram)))
    log_determinant = factorise(root)
    columns = np.eye(len(gram))
    for i in range(len(gram)):
        solve_triangular(root, PLAIN, columns[i])
    return columns.T, log_determinant


class Regression:
    """The posterior of a regression's coefficients.

    `columns` is (coefficients, data). `residuals` are the data less what the priors' means predict.

    The coefficients are the priors' means plus `shift(u)`, where u is standard normal under the posterior.
    """

    def __init__(self, columns: Array, residuals: Array, prior_sds: Array) -> None:
        scaled = columns * prior_sds[:, None]
        inverse, log_root_determinant = _inverse_root(scaled @ scaled.T)
        self.directions = inverse @ scaled  # how far each u moves the data
        self.scores = self.directions @ residuals
        self.root = prior_sds[:, None] * inverse.T  # of the coefficients' covariance
        # What integrating over the coefficients adds to the log-likelihood at the priors' means.
        self.gain = float(self.scores @ self.scores / 2 - log_root_determinant)

    def shift(self, u: Array) -> Array:
        return self.root @ (self.scores + u)

    def carried(self, rows: Array) -> Array:
        """How far each u moves something, from how far each coefficient does."""
        return self.root.T @ rows

    def draw_shift(self, rng: np.random.Generator) -> Array:
        return self.shift(rng.standard_normal(len(self.scores)))

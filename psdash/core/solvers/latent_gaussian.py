"""A Gaussian distribution of a field at a grid's nodes, as Laplace's approximation and the samplers need it."""

from typing import Any, Protocol

from psdash.core.arrays import Array
from psdash.core.numerics.linalg import Cholesky, identity_plus_scaled
from psdash.core.parallel import once


class Factorisation(Protocol):
    """A factorised positive definite matrix, dense or sparse."""

    @property
    def log_determinant(self) -> float: ...

    def solve(self, x: Array, /) -> Array: ...

    def inverse(self) -> Any:
        """The inverse matrix, or at least an object that has its `diagonal()`."""


class LatentGaussian:
    """One that keeps only a sparse precision has no `covariance` or `root`, and replaces the other two methods."""

    mean: Array
    covariance: Array

    def __init__(self, mean: Array, covariance: Array) -> None:
        self.mean, self.covariance = mean, covariance

    @once
    def root(self) -> Cholesky:
        """The covariance's Cholesky factor."""
        return Cholesky(self.covariance.copy(order="F"))

    def times(self, rows: Array) -> Array:
        """The covariance, times each row."""
        return rows @ self.covariance

    def with_readings(self, scales: Array) -> Factorisation:
        """Factorises I + diag(scales) covariance diag(scales), the covariance of readings scales * U + N(0, 1)."""
        return Cholesky(identity_plus_scaled(self.covariance, scales))

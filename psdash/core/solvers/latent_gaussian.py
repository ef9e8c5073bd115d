"""A Gaussian distribution of the field U at the cells' nodes, as Laplace's approximation and the samplers need it."""

from typing import Any, Protocol

from psdash.core.arrays import Array
from psdash.core.numerics.linalg import Cholesky, identity_plus_scaled
from psdash.core.parallel import once


class Factorisation(Protocol):
    @property
    def log_determinant(self) -> float: ...

    def solve(self, x: Array, /) -> Array: ...

    def inverse(self) -> Any:
        """It has at least its `diagonal()`."""


class LatentGaussian:
    """A sparse one has no `covariance` or `root`, and its own way to `times` and `with_readings`."""

    nodes: Array
    mean: Array
    covariance: Array

    @once
    def root(self) -> Cholesky:
        """Of the covariance."""
        return Cholesky(self.covariance.copy(order="F"))

    def times(self, rows: Array) -> Array:
        """The covariance, times each row."""
        return rows @ self.covariance

    def with_readings(self, scales: Array) -> Factorisation:
        """Of I + diag(scales) covariance diag(scales): the covariance of readings scales * U + N(0, 1)."""
        return Cholesky(identity_plus_scaled(self.covariance, scales))

"""What a solver does for a map: it kriges a signal of mean 0 and variance 1 from noisy readings."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.locations import Locations
from psdash.core.model.kernels.kernel import Kernel

# From a count and a generator, joint draws of shape (targets, count).
Draw = Callable[[int, np.random.Generator], Array]


class KrigingSystem(NamedTuple):
    kernel: Kernel
    places: Locations
    values: Array
    noise: Array
    n_sites: int  # any readings after these are of the driver, at a grid's nodes
    loadings: Array  # a row for each unknown level, such as mu, that is found by least squares


class Targets(NamedTuple):
    places: Locations
    loadings: Array  # a column for each unknown level


# From rows and a count, their covariance with so many of the first columns.
CovarianceWith = Callable[[Targets, int], Array]


class Kriger(Protocol):
    def marginals(self, targets: Targets) -> tuple[Array, Array]:
        """The mean and variance at each target."""

    def joint(self, targets: Targets) -> tuple[Array, Array, Draw]:
        """The mean and variance at each target, and a way to draw the errors at all of them together."""

    def variance_of_sum(self, targets: Targets, weights: Array) -> float:
        """The variance of a weighted sum over the targets."""

    def covariance_with(self, columns: Targets) -> CovarianceWith: ...

    def left_out(self) -> tuple[Array, Array]:
        """At each site, the diagonal of the readings' precision, and that precision times their values."""

    def expected(self, places: Locations) -> Array:
        """The mean alone, with the unknown levels taken as zero."""


def squares(rows: Array) -> Array:
    """Each row's sum of squares."""
    return np.einsum("ij,ij->i", rows, rows)

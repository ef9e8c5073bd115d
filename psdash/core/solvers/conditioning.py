"""What a solver does for a fit: it whitens values at the sites, and conditions a field at a grid's nodes on them.

Everything has variance 1. With V the sites' correlation plus their noise, and r the values, the field U that draws
the sites is normal at the nodes, with

    mean = R_ns V^-1 r,    covariance = R_nn - R_ns V^-1 R_sn.

Derivatives go by the chain rule in reverse, so `by_x` is the derivative of the whole objective with respect to x.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.kernels.composed import summed_slopes
from psdash.core.model.kernels.kernel import Kernel
from psdash.core.solvers.latent_gaussian import LatentGaussian

NO_NODES = np.empty((0, 2))


class Slopes(NamedTuple):
    """An objective's derivatives by the values r, by each site's noise, and by each of the kernel's parameters."""

    by_values: Array
    by_noise: Array
    by_kernel: dict[str, float]

    def plus(self, other: "Slopes") -> "Slopes":
        by_kernel = summed_slopes([self.by_kernel, other.by_kernel])
        return Slopes(self.by_values + other.by_values, self.by_noise + other.by_noise, by_kernel)


class FieldAtNodes(LatentGaussian, ABC):
    """The field at the nodes, given values at the sites.

    `means` has a row for each row of values that it was given. `mean`, and all derivatives, are for the first.
    """

    means: Array

    @abstractmethod
    def slopes(self, by_mean: Array, by_covariance: Array) -> Slopes:
        """The slopes of log f(r) + F(mean, covariance), given those of any F. They need the model to have one field."""


class Conditioning(ABC):
    """One solver's work at one value of the parameters."""

    @abstractmethod
    def whiten(self, rows: Array) -> tuple[Array, float]:
        """Each row of values at the sites with its correlation taken out, and the log determinant of V."""

    @abstractmethod
    def at_nodes(self, rows: Array) -> FieldAtNodes:
        """The field at the nodes, given each row of values at the sites."""

    @abstractmethod
    def slopes(self, values: Array, spared: Array | None = None) -> Slopes:
        """The slopes of log f(r), the Gaussian log density of the values; plus a' V^-1 a / 2 for any `spared` a."""

    @abstractmethod
    def solve(self, rows: Array) -> Array:
        """V^-1 times a vector, or times each row."""

    @abstractmethod
    def precisions(self) -> Array:
        """The diagonal of V^-1."""


# For one set of sites and nodes: from their kernel and each site's noise, the work at those parameters.
Conditioner = Callable[[Kernel, Array], Conditioning]

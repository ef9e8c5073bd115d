"""How the signal, and the field that draws the sites, are correlated with themselves and with each other.

Both are scaled to variance 1. A reading at a site is of the signal. One at a grid's node, which `at_node` marks, is of
the field that draws the sites: the `driver`. Solvers need nothing else, so they serve one field and two alike.
"""

from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.kernels.kernel import FieldKernel, Kernel, Sum
from psdash.core.model.kernels.tabulated import JITTER


class OneField(NamedTuple):
    """The signal itself draws the sites, if anything does. `own` is the kernel that phi describes."""

    own: FieldKernel

    @property
    def signal(self) -> Kernel:
        return self.own

    @property
    def driver(self) -> FieldKernel:
        return self.own

    def among(self, places: Array, at_node: Array, noise: Array | float) -> Array:
        """The readings' correlation matrix, with their noise on its diagonal. Only the lower triangle need be set."""
        return self.own.among(places, noise)

    def across(self, targets: Array, places: Array, at_node: Array) -> Array:
        """The correlation of the signal at each target with each reading."""
        return self.own.between(targets, places)

    def driver_across(self, targets: Array, places: Array, at_node: Array) -> Array:
        """The correlation of the driver at each target with each reading."""
        return self.own.between(targets, places)


class TwoFields(NamedTuple):
    """The signal has correlation `tied` with the driver. The rest of it is an independent field, with kernel `own`.

    The methods are those of `OneField`.
    """

    own: FieldKernel
    driver: FieldKernel
    tied: float

    @property
    def signal(self) -> Kernel:
        return Sum(((self.tied**2, self.driver), (1 - self.tied**2, self.own)))

    def among(self, places: Array, at_node: Array, noise: Array | float) -> Array:
        matrix = self.driver_across(places, places, at_node)
        matrix *= np.where(at_node, 1.0, self.tied)[:, None]
        of_own = self._own_across(places, places, at_node)
        of_own[at_node] = 0
        matrix += of_own
        np.fill_diagonal(matrix, 1 + JITTER + noise)
        return matrix

    def across(self, targets: Array, places: Array, at_node: Array) -> Array:
        matrix = self.driver_across(targets, places, at_node)
        matrix *= self.tied
        matrix += self._own_across(targets, places, at_node)
        return matrix

    def driver_across(self, targets: Array, places: Array, at_node: Array) -> Array:
        matrix = self.driver.between(targets, places)
        matrix *= np.where(at_node, 1.0, self.tied)
        return matrix

    def _own_across(self, targets: Array, places: Array, at_node: Array) -> Array:
        matrix = self.own.between(targets, places)
        matrix *= np.where(at_node, 0.0, 1 - self.tied**2)
        return matrix


Correlation = OneField | TwoFields

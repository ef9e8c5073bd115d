"""How the signal and its readings are correlated, with one field or two. `at_node` marks readings at a grid's nodes."""

from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.kernels.tabulated import JITTER, cross_correlation, lower_correlation


class OneField(NamedTuple):
    phi: float
    kappa: float

    def among(self, places: Array, at_node: Array, noise: Array | float) -> Array:
        """At least the lower triangle, with the noise on its diagonal."""
        return lower_correlation(places, self.phi, self.kappa, noise)

    def between(self, rows: Array, columns: Array) -> Array:
        """Of the signal."""
        return cross_correlation(rows, columns, self.phi, self.kappa)

    def across(self, targets: Array, places: Array, at_node: Array) -> Array:
        """Of the signal at the targets with readings."""
        return self.between(targets, places)


class SumOfFields(NamedTuple):
    """The signal has correlation `tied` with xi, and the rest of it is eta. A node's reading is of xi alone."""

    eta: OneField
    xi: OneField
    tied: float

    def among(self, places: Array, at_node: Array, noise: Array | float) -> Array:
        matrix = self.xi_across(places, places, at_node)
        matrix *= np.where(at_node, 1.0, self.tied)[:, None]
        of_eta = self._eta_across(places, places, at_node)
        of_eta[at_node] = 0
        matrix += of_eta
        np.fill_diagonal(matrix, 1 + JITTER + noise)
        return matrix

    def between(self, rows: Array, columns: Array) -> Array:
        return self.across(rows, columns, np.zeros(len(columns), bool))

    def across(self, targets: Array, places: Array, at_node: Array) -> Array:
        matrix = self.xi_across(targets, places, at_node)
        matrix *= self.tied
        matrix += self._eta_across(targets, places, at_node)
        return matrix

    def xi_across(self, targets: Array, places: Array, at_node: Array) -> Array:
        matrix = self.xi.between(targets, places)
        matrix *= np.where(at_node, 1.0, self.tied)
        return matrix

    def _eta_across(self, targets: Array, places: Array, at_node: Array) -> Array:
        matrix = self.eta.between(targets, places)
        matrix *= np.where(at_node, 0.0, 1 - self.tied**2)
        return matrix


Correlation = OneField | SumOfFields

"""The signal mu + covariates + a xi + eta, where the field xi draws the sites and eta is independent of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.covariance import JITTER, cross_correlation
from psdash.core.model.field import ConditionalField
from psdash.core.model.linalg import Cholesky, mirror, subtract_gram


def tied_correlation(theta: Mapping[str, Array | float]) -> Array:
    """Between xi and the signal. Its square is the share of the variation that is tied to the sampling."""
    loading = theta["a"] * np.sqrt(theta["sigma2_sampling"])
    return loading / np.sqrt(loading**2 + theta["sigma2"])


@dataclass(frozen=True)
class TwoFields(ConditionalField):
    """The last `of_sampling` readings are of xi alone, shifted and scaled to the signal's mean and variance."""

    of_sampling: int = 0

    @property
    def variance(self) -> float:
        return self.theta["sigma2"] + self.theta["a"] ** 2 * self.theta["sigma2_sampling"]

    def surfaces(self, targets: Array, mean: Array, variance: Array) -> dict[str, Array]:
        """With the expected `sampling_field` a xi, the `residual_field` eta, and `both_fields`."""
        both = mean - self.theta["mu"] - self.effect(targets)
        weights = self._factor().solve(self.readings - self.theta["mu"]) * self._on_sampling
        tied = self._tied * (self._of_xi(targets, self.places) @ weights)
        parts = {"sampling_field": tied, "residual_field": both - tied, "both_fields": both}
        return super().surfaces(targets, mean, variance) | parts

    @property
    def _tied(self) -> float:
        return float(tied_correlation(self.theta))

    @property
    def _measured(self) -> int:
        return len(self.places) - self.of_sampling

    @property
    def _on_sampling(self) -> Array:
        """Each reading's correlation with xi at its own place."""
        return np.where(np.arange(len(self.places)) < self._measured, self._tied, 1.0)

    def _of_xi(self, rows: Array, columns: Array) -> Array:
        return cross_correlation(rows[:, :2], columns[:, :2], self.theta["phi_sampling"], self.theta["kappa_sampling"])

    def _of_eta(self, rows: Array, columns: Array) -> Array:
        """Times its share of the variance."""
        matrix = super()._between(rows, columns)
        matrix *= 1 - self._tied**2
        return matrix

    def _factor(self) -> Cholesky:
        matrix, sites = self._of_xi(self.places, self.places), self.places[: self._measured]
        matrix *= self._on_sampling
        matrix *= self._on_sampling[:, None]
        matrix[: len(sites), : len(sites)] += self._of_eta(sites, sites)
        matrix[np.diag_indices_from(matrix)] += JITTER + self.noise / self.variance
        return Cholesky(matrix)

    def _between(self, rows: Array, columns: Array) -> Array:
        matrix = self._of_xi(rows, columns)
        matrix *= self._tied**2
        matrix += self._of_eta(rows, columns)
        return matrix

    def _with_readings(self, targets: Array) -> Array:
        matrix = self._of_xi(targets, self.places)
        matrix *= self._tied * self._on_sampling
        matrix[:, : self._measured] += self._of_eta(targets, self.places[: self._measured])
        return matrix

    def _unexplained(self, places: Array, explained: Array) -> Array:
        matrix = self._between(places, places)
        matrix[np.diag_indices_from(matrix)] += JITTER
        subtract_gram(matrix, 1.0, explained)
        mirror(matrix)
        return matrix

    def with_sampling_field(self, nodes: Array, xi: Array, **changes: object) -> "TwoFields":
        readings = self.theta["mu"] + math.sqrt(self.variance / self.theta["sigma2_sampling"]) * xi
        return self.with_readings(nodes, readings, np.zeros(len(nodes)), of_sampling=len(nodes), **changes)

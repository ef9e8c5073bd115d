"""The signal mu + covariates + a xi + eta, where the field xi draws the sites and eta is independent of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.correlations import OneField, SumOfFields
from psdash.core.posterior.component import Component


def tied_correlation(theta: Mapping[str, Array | float]) -> Array:
    """Between xi and the signal. Its square is the share of the variation that is tied to the sampling."""
    loading = theta["a"] * np.sqrt(theta["sigma2_sampling"])
    return loading / np.sqrt(loading**2 + theta["sigma2"])


def total_variance(theta: Mapping[str, float]) -> float:
    return theta["sigma2"] + theta["a"] ** 2 * theta["sigma2_sampling"]


def sum_of_fields(theta: Mapping[str, float], kappa: float) -> SumOfFields:
    xi = OneField(theta["phi_sampling"], theta["kappa_sampling"])
    return SumOfFields(OneField(theta["phi"], kappa), xi, float(tied_correlation(theta)))


@dataclass(frozen=True)
class TwoFields(Component):
    """The readings at the nodes are of xi alone, shifted and scaled to the signal's mean and variance."""

    @property
    def variance(self) -> float:
        return total_variance(self.theta)

    @property
    def correlation(self) -> SumOfFields:
        return sum_of_fields(self.theta, self.kappa)

    def surfaces(self, targets: Array, mean: Array, variance: Array) -> dict[str, Array]:
        """With the expected `sampling_field` a xi, the `residual_field` eta, and `both_fields`."""
        both, correlation = mean - self.theta["mu"] - self.effect(targets), self.correlation
        tied = correlation.tied * self.variance**0.5 * self._kriger().expected(targets[:, :2], correlation.xi_across)
        parts = {"sampling_field": tied, "residual_field": both - tied, "both_fields": both}
        return super().surfaces(targets, mean, variance) | parts

    def with_sampling_field(self, nodes: Array, xi: Array, **changes: object) -> "TwoFields":
        readings = self.theta["mu"] + math.sqrt(self.variance / self.theta["sigma2_sampling"]) * xi
        return self.with_nodes(nodes, readings, np.zeros(len(nodes)), **changes)

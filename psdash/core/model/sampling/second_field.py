"""The model of Pati, Reich and Dunson (2011), in which the sites have a field of their own.

The log density of sites is a Gaussian field xi. The signal is mu + covariates + a xi + eta, where eta is independent of
xi and has the model's covariance. So only the part of the variation that follows the sites is corrected for.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.covariance import Covariance
from psdash.core.model.driver import IS_DRIVER
from psdash.core.model.kernels.composed import Loaded, Sum
from psdash.core.model.kernels.kernel import FieldKernel, Kernel, field_kernel
from psdash.core.model.kernels.matern import DEFAULT_KAPPA, Matern
from psdash.core.model.parameters import KAPPA, KAPPA_SAMPLING, PHI_SAMPLING, SIGMA2_SAMPLING, A, Parameter, Theta
from psdash.core.model.sampling.sampling_model import (
    DrawPair,
    FieldAtTargets,
    InRegion,
    MakeQuadrature,
    SamplingModel,
    SimulatedFields,
)

# The variance within a region is worked out at so many values of phi, and interpolated between them.
TABULATED_PHIS = 12


def tied_correlation(theta: Mapping[str, Any]) -> Array:
    """The correlation between xi and the signal. Its square is the share of the variance that follows the sites."""
    loading = theta["a"] * np.sqrt(theta["sigma2_sampling"])
    return loading / np.sqrt(loading**2 + theta["sigma2"])


def tied_log_density_ratio(theta: Mapping[str, Any]) -> Array:
    """`log_density_ratio` where xi draws the sites: twice the mean of xi where the signal is at +1 sd."""
    return np.ravel(2 * np.sqrt(theta["sigma2_sampling"]) * tied_correlation(theta))


@dataclass(frozen=True)
class SecondField(SamplingModel):
    """xi is Matérn with smoothness `kappa`, and shares any anisotropy with eta.

    With `estimates_smoothness` both fields are Matérn, and both smoothnesses are parameters.
    """

    name = simulated_as = "two-field"
    preference = "a"
    places_sites = True
    assumption = "no site was placed by earlier readings, and the values follow the density of sites in a straight line"
    splits_the_signal = True

    kappa: float = DEFAULT_KAPPA
    estimates_smoothness: bool = False

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        own = A, SIGMA2_SAMPLING, PHI_SAMPLING
        return (*own, KAPPA, KAPPA_SAMPLING) if self.estimates_smoothness else own

    @property
    def reaches(self) -> dict[str, float]:
        return {"phi_sampling": Matern(self.kappa).reach}

    def field_kernel(self, covariance: Covariance, theta: Theta) -> FieldKernel:
        function = Matern(theta["kappa"]) if self.estimates_smoothness else covariance.function
        return field_kernel(function, theta["phi"], covariance.anisotropy(theta))

    def driver_kernel(self, covariance: Covariance, theta: Theta) -> FieldKernel:
        function = Matern(theta["kappa_sampling"] if self.estimates_smoothness else self.kappa)
        return field_kernel(function, theta["phi_sampling"], covariance.anisotropy(theta), "phi_sampling")

    def kernel(self, covariance: Covariance, theta: Theta) -> Kernel:
        """xi is all of the driver and a part of the signal. eta is the rest of the signal."""
        tied = float(tied_correlation(theta))
        xi = Loaded(self.driver_kernel(covariance, theta), IS_DRIVER, (tied, 1.0))
        return Sum(xi, Loaded(self.field_kernel(covariance, theta), IS_DRIVER, (math.sqrt(max(1 - tied**2, 0)), 0.0)))

    def signal_variance(self, theta: Theta) -> float:
        return theta["sigma2"] + theta["a"] ** 2 * theta["sigma2_sampling"]

    def strength(self, theta: Theta) -> float:
        return math.sqrt(theta["sigma2_sampling"])

    def log_density_ratio(self, theta: Mapping[str, Any]) -> Array:
        return tied_log_density_ratio(theta)

    def regional_log_ratio(self, log_ratios: Array, theta: Mapping[str, Any], in_region: InRegion) -> Array:
        return log_ratios * in_region()[1]

    def surfaces(self, theta: Theta, field: FieldAtTargets) -> dict[str, Array]:
        """The intensity, the mean `sampling_field` a xi, the `residual_field` eta, and `both_fields`."""
        tied = theta["a"] * self.strength(theta) * field.expected_driver()
        parts = {"sampling_field": tied, "residual_field": field.mean - tied, "both_fields": field.mean}
        return super().surfaces(theta, field) | parts

    def draw_fields(self, covariance: Covariance, theta: Theta, draw_pair: DrawPair) -> SimulatedFields:
        eta = math.sqrt(theta["sigma2"]) * draw_pair(self.field_kernel(covariance, theta))[0]
        driver, unrelated = draw_pair(self.driver_kernel(covariance, theta))
        return SimulatedFields(eta + theta["a"] * self.strength(theta) * driver, driver, unrelated)

    def shares_tied(self, covariance: Covariance, draws: Mapping[str, Any], region: MakeQuadrature) -> Array:
        """Much of the variance of a field with a long range is in its level, which does not count as variation."""
        places, weights = region()
        typical = {name: float(np.median(each)) for name, each in draws.items()}
        of_xi = _share_within(self.driver_kernel(covariance, typical), draws["phi_sampling"], places, weights)
        of_eta = _share_within(self.field_kernel(covariance, typical), draws["phi"], places, weights)
        tied = draws["a"] ** 2 * draws["sigma2_sampling"] * of_xi
        return np.ravel(tied / (tied + draws["sigma2"] * of_eta))


def _share_within(kernel: FieldKernel, phis: Array, places: Array, weights: Array) -> Array:
    """For each phi, the share of a field's variance that shows as variation among the weighted places."""
    tabulated = np.geomspace(np.min(phis), np.max(phis), TABULATED_PHIS)
    matrices = (field_kernel(kernel.function, phi, kernel.anisotropy).between(places, places) for phi in tabulated)
    log_shares = np.log([1 - weights @ matrix @ weights for matrix in matrices])
    return np.exp(np.interp(np.log(phis), np.log(tabulated), log_shares))

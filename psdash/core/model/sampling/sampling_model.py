"""What the rest of psdash asks of a sampling model. The defaults are those of a model with no preference."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.covariates.covariate_set import Covariates
from psdash.core.model.covariance import Covariance
from psdash.core.model.kernels.kernel import FieldKernel, Kernel
from psdash.core.model.parameters import Parameter, Theta
from psdash.core.model.sampling.counts import Multinomial

# Draws two independent fields of variance 1 with the given kernel.
DrawPair = Callable[[FieldKernel], tuple[Array, Array]]
# Makes the places and the weights that average a field over a region.
MakeQuadrature = Callable[[], tuple[Array, Array]]
# Works out the field's mean and sd within the region, in sds of the model, for each draw of the parameters.
InRegion = Callable[[], tuple[Array, Array]]


class FieldAtTargets(NamedTuple):
    """What one component of a posterior knows of some places, from which a sampling model makes its own maps."""

    places: Array
    mean: Array  # of the field: the signal less mu and the covariates' effect
    variance: Array
    covariates: Covariates
    cell_intensity: Array | None  # where the fit had cells, that of each target's cell
    expected_driver: Callable[[], Array]  # the mean of the standardised field that draws the sites


class SimulatedFields(NamedTuple):
    field: Array  # the signal less mu
    driver: Array  # the standardised field that draws the sites
    unrelated: Array  # one like the driver, and independent of everything


@dataclass(frozen=True)
class SamplingModel:
    """How the sites depend on the field.

    Where it places them, their log density is `log_weights(strength * driver)`, for a driver of variance 1.
    """

    name: ClassVar[str]  # in saved fits
    link: ClassVar[str | None] = None  # what beta means, if there is a beta
    preference: ClassVar[str | None] = None  # the summary's row that measures preference
    simulated_as: ClassVar[str | None] = None  # the `link` of `psdash.simulate` that is nearest to it
    places_sites: ClassVar[bool] = False  # whether it gives the sites a distribution, and so a part in the likelihood
    allows_other_clustering: ClassVar[bool] = True  # whether sites may cluster without the values following
    allows_every_choice: ClassVar[bool] = False  # whether its intervals carry the doubt of how the sites were chosen
    assumption: ClassVar[str] = "the sites were chosen without regard to the values"  # it follows "This holds only if"
    caveats: ClassVar[tuple[str, ...]] = ()  # what a finding of preference rests on
    splits_the_signal: ClassVar[bool] = False  # whether sigma2 and phi describe only the part that the sites ignore
    other_labels: ClassVar[dict[str, str]] = {}  # for rows of its summaries that are not among its `parameters`

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return ()

    @property
    def reaches(self) -> dict[str, float]:
        """The `CorrelationFunction.reach` of each phi that it adds."""
        return {}

    def field_kernel(self, covariance: Covariance, theta: Theta) -> FieldKernel:
        return covariance.kernel(theta)

    def driver_kernel(self, covariance: Covariance, theta: Theta) -> FieldKernel:
        return covariance.kernel(theta)

    def kernel(self, covariance: Covariance, theta: Theta) -> Kernel:
        """The correlation of the signal and the driver together: see `model.driver`."""
        return covariance.kernel(theta)

    def signal_variance(self, theta: Theta) -> float:
        return theta["sigma2"]

    def strength(self, theta: Theta) -> float:
        """What the standardised driver is multiplied by before the link."""
        return 0.0

    def strength_slopes(self, theta: Theta) -> dict[str, float]:
        """The derivative of `strength` by each parameter that it depends on. A likelihood search needs them."""
        raise NotImplementedError(f"The sampling model '{self.name}' cannot be fitted by maximum likelihood.")

    def likelihood_term(self, counts: Array, exposures: Array) -> Multinomial:
        """The log-likelihood of the number of sites in each cell, in T = strength * driver, given their total."""
        return Multinomial(counts, np.log(exposures))

    def log_weights(self, scaled_driver: Array) -> Array:
        """The log density of sites, up to a constant."""
        return scaled_driver

    def log_density_ratio(self, theta: Mapping[str, Any]) -> Array | None:
        """log(the density of sites at +1 sd of the signal / that at -1 sd), for each of `theta`'s draws."""
        return None

    def regional_log_ratio(self, log_ratios: Array, theta: Mapping[str, Any], in_region: InRegion) -> Array:
        """Draws of `log_density_ratio`, restated for the mean and the sd that the field has within the region.

        A model that acts on the region's own field has nothing to restate.
        """
        return log_ratios

    def as_simulated(self, theta: Theta) -> dict[str, float]:
        """What `psdash.simulate` needs for `simulated_as`, beyond the parameters that the two share."""
        return {}

    def mean_slope(self, theta: Theta) -> float:
        """The slope of the log density of sites against the signal, averaged over the sites."""
        return 0.0

    def surfaces(self, theta: Theta, field: FieldAtTargets) -> dict[str, Array]:
        """The maps that it adds to the signal's, such as the `intensity` in sites per unit area."""
        if field.cell_intensity is None:
            return {}
        return {"intensity": field.cell_intensity * field.covariates.sampling_weight(field.places, theta)}

    def draw_fields(self, covariance: Covariance, theta: Theta, draw_pair: DrawPair) -> SimulatedFields:
        driver, unrelated = draw_pair(covariance.kernel(theta))
        return SimulatedFields(math.sqrt(theta["sigma2"]) * driver, driver, unrelated)

    def shares_tied(self, covariance: Covariance, draws: Mapping[str, Any], region: MakeQuadrature) -> Array:
        """The share of the variation over a region that is tied to the sampling, by draw. Empty if not estimated."""
        return np.empty(0)

    def given_place(
        self, theta: Theta, mean: Array, variance: Array, readings: Array, noise: Array
    ) -> tuple[Array, Array]:
        """The signal's mean and variance at sites once it is known that they are sites, which `readings` stand for.

        Cross-validation needs this from a model whose sampler folds such readings into the measurements.
        """
        gain = variance / (variance + noise)
        return mean + gain * (readings - mean), (1 - gain) * variance

"""A model: a response, a covariance and a sampling model. It holds no data, and no values of its parameters."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from psdash.core.data.covariates.covariate_set import SAMPLING_PREFIX
from psdash.core.data.covariates.terms import CATCHABILITY
from psdash.core.data.survey import Survey
from psdash.core.model.axes import Axis
from psdash.core.model.covariance import Covariance
from psdash.core.model.kernels.anisotropy import STRETCHES, axes_and_ratios
from psdash.core.model.kernels.kernel import FieldKernel, Kernel
from psdash.core.model.parameters import MU, PHI, SIGMA2, Parameter, Theta
from psdash.core.model.responses.gaussian import GaussianResponse
from psdash.core.model.responses.response import Response
from psdash.core.model.sampling.ignorable import Ignorable
from psdash.core.model.sampling.sampling_model import SamplingModel

# The rows in which a summary gives anisotropy, in the place of the stretches.
ANISOTROPY_LABELS = {
    "azimuth": "direction of the long axis, in degrees clockwise from north",
    "ratio": "long range over short range",
}


@dataclass(frozen=True)
class Model:
    """The signal is mu, plus the covariates' effect, plus a Gaussian field with this `covariance`.

    The `response` says how measurements scatter about the signal, and `sampling` how the sites depend on it.
    `axes` are any that its places have beyond x and y.
    """

    covariance: Covariance = field(default_factory=Covariance)
    sampling: SamplingModel = field(default_factory=Ignorable)
    response: Response = field(default_factory=GaussianResponse)
    axes: tuple[Axis, ...] = ()

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The parameters by name, in the order of a summary. Covariates add their coefficients to these."""
        ordered = MU, *self.response.parameters, SIGMA2, PHI, *self.sampling.parameters, *self.covariance.parameters
        of_axes = [parameter for axis in self.axes for parameter in axis.parameters]
        return {parameter.name: parameter for parameter in (*ordered, *of_axes)}

    @property
    def reaches(self) -> dict[str, float]:
        """The `CorrelationFunction.reach` of each phi's correlation function."""
        return {"phi": self.covariance.function.reach} | self.sampling.reaches

    def ignoring_sites(self) -> "Model":
        """The model that kriging fits, with the same covariance and response."""
        return replace(self, sampling=Ignorable())

    @property
    def axis_names(self) -> list[str]:
        return [axis.name for axis in self.axes]

    def kernel(self, theta: Theta) -> Kernel:
        """The whole correlation, which is all that a solver needs: of the signal and of its driver, on every axis."""
        kernel = self.sampling.kernel(self.covariance, theta)
        for axis in self.axes:
            kernel = axis.kernel(kernel, theta)
        return kernel

    def field_kernel(self, theta: Theta) -> FieldKernel:
        """The part of the kernel that phi describes."""
        return self.sampling.field_kernel(self.covariance, theta)

    def driver_kernel(self, theta: Theta) -> FieldKernel:
        """The kernel of the field that draws the sites."""
        return self.sampling.driver_kernel(self.covariance, theta)

    def variance(self, theta: Theta) -> float:
        """The signal's variance about its mean, before any reading."""
        return self.sampling.signal_variance(theta)

    def reported_names(self, names: Iterable[str]) -> list[str]:
        """Parameters' names as users see them, with the azimuth and the ratio in the stretches' place."""
        shown = dict(zip(STRETCHES, ANISOTROPY_LABELS, strict=True)) if self.covariance.estimates_anisotropy else {}
        return [shown.get(name, name) for name in names]

    def as_reported(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Estimates, or arrays of draws, under their `reported_names`."""
        values = dict(values)
        if self.covariance.estimates_anisotropy:
            values.update(zip(STRETCHES, axes_and_ratios(*(values[name] for name in STRETCHES)), strict=True))
        return dict(zip(self.reported_names(values), values.values(), strict=True))

    def label(self, name: str, survey: Survey) -> str:
        """What a row of a fit's summary means, in a few words."""
        labels = {each.name: each.label for each in self.parameters.values()} | self.sampling.other_labels
        labels |= {f"mu_{label}": "mean of another survey" for label in survey.others}
        if self.covariance.is_anisotropic:
            labels |= ANISOTROPY_LABELS
            labels["phi"] += ", averaged over the two axes"
        if self.sampling.splits_the_signal:
            labels["sigma2"] += " that the sites ignore"
        if survey.covariates.mean_names:
            labels["mu"] = "mean where every covariate is zero"
        for term in survey.covariates.mean:
            if term.function == CATCHABILITY:
                labels |= dict.fromkeys(term.names, f"catchability, against '{term.levels[0]}'")
        affected = "log density of sites" if name.startswith(SAMPLING_PREFIX) else "value"
        if survey.has_link and affected == "value":
            affected = f"{survey.transform} of the mean"
        return labels.get(name, f"effect on the {affected}")

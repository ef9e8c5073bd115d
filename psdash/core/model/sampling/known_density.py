"""The plug-in model: a kernel estimate of the log density of sites is taken as known, and is a covariate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.parameters import A, Theta
from psdash.core.model.sampling.sampling_model import FieldAtTargets, SamplingModel
from psdash.core.model.sampling.second_field import SecondField, tied_log_density_ratio

# In a component's parameters: the regional mean of the log intensity, which the covariate has had taken out.
LOG_INTENSITY = "log_intensity"


@dataclass(frozen=True)
class KnownDensity(SamplingModel):
    """Sites whose density is known.

    `a` is the coefficient of the covariates' `log_density`, and so is not among its `parameters`.
    """

    name = "plug-in"
    preference = "a"
    simulated_as = SecondField.simulated_as
    assumption = SecondField.assumption
    splits_the_signal = True
    other_labels: ClassVar[dict[str, str]] = {A.name: A.label}

    def log_density_ratio(self, theta: Mapping[str, Any]) -> Array:
        return tied_log_density_ratio(theta)

    def surfaces(self, theta: Theta, field: FieldAtTargets) -> dict[str, Array]:
        assert field.covariates.log_density is not None
        return {"intensity": np.exp(field.covariates.log_density.at(field.places) + theta[LOG_INTENSITY])}

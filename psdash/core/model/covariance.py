"""A model's covariance: its correlation function, and whether that depends on direction."""

from dataclasses import dataclass

from psdash.core.model.kernels.anisotropy import STRETCHES, Anisotropy
from psdash.core.model.kernels.correlation_function import CorrelationFunction
from psdash.core.model.kernels.kernel import FieldKernel, field_kernel
from psdash.core.model.kernels.matern import Exponential
from psdash.core.model.parameters import STRETCH_PARAMETERS, Parameter, Theta

EXPONENTIAL = Exponential()


@dataclass(frozen=True)
class Covariance:
    """Anisotropy is `held` at a known value, or is estimated with the other parameters, or there is none."""

    function: CorrelationFunction = EXPONENTIAL
    held: Anisotropy | None = None
    estimates_anisotropy: bool = False

    @property
    def is_anisotropic(self) -> bool:
        return self.estimates_anisotropy or self.held is not None

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters that it has beyond sigma2 and phi."""
        return STRETCH_PARAMETERS if self.estimates_anisotropy else ()

    def anisotropy(self, theta: Theta) -> Anisotropy | None:
        return Anisotropy(*(theta[name] for name in STRETCHES)) if self.estimates_anisotropy else self.held

    def kernel(self, theta: Theta) -> FieldKernel:
        return field_kernel(self.function, theta["phi"], self.anisotropy(theta))

    def __str__(self) -> str:
        return f"anisotropic {self.function}" if self.is_anisotropic else str(self.function)

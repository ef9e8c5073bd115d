"""The correlation functions. A new one is one module and one row here."""

from psdash.core.errors import require_known
from psdash.core.model.kernels.correlation_function import CorrelationFunction
from psdash.core.model.kernels.gaussian import Gaussian
from psdash.core.model.kernels.matern import Exponential, Matern
from psdash.core.model.kernels.spherical import Spherical

CORRELATION_FUNCTIONS: dict[str, type[CorrelationFunction]] = {
    "exponential": Exponential,
    "matern": Matern,
    "spherical": Spherical,
    "gaussian": Gaussian,
}


def correlation_function_named(covariance: str, kappa: float | None) -> CorrelationFunction:
    """The correlation function that a user's `covariance` and `kappa` ask for."""
    require_known("covariance", covariance, CORRELATION_FUNCTIONS)
    return CORRELATION_FUNCTIONS[covariance].checked(kappa)

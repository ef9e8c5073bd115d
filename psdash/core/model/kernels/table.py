"""The families of correlation functions. A new one is one module and one row here."""

from psdash.core.errors import require_known
from psdash.core.model.kernels.family import Family
from psdash.core.model.kernels.gaussian import Gaussian
from psdash.core.model.kernels.matern import Exponential, Matern
from psdash.core.model.kernels.spherical import Spherical

FAMILIES: dict[str, type[Family]] = {
    "exponential": Exponential,
    "matern": Matern,
    "spherical": Spherical,
    "gaussian": Gaussian,
}


def family_named(covariance: str, kappa: float | None) -> Family:
    """The correlation function that a user's `covariance` and `kappa` ask for."""
    require_known("covariance", covariance, FAMILIES)
    return FAMILIES[covariance].checked(kappa)

"""One value for each of a fit's parameters, as its model takes them."""

from psdash.core.model.kernels.anisotropy import STRETCHES, Anisotropy
from psdash.core.posterior.fit import Fit


def summary_theta(fit: Fit) -> dict[str, float]:
    """The summary's estimates, with any azimuth and ratio also as the two stretches."""
    theta = {name: float(estimate) for name, estimate in fit.parameters["estimate"].items()}
    if fit.model.covariance.estimates_anisotropy:
        theta |= dict(zip(STRETCHES, Anisotropy.of(theta["azimuth"], theta["ratio"]), strict=True))
    return theta


def median_theta(fit: Fit) -> dict[str, float]:
    """The medians over the posterior's components under the fit's own model, with all that a map needs."""
    return fit.posterior.under(fit.model).median_theta()

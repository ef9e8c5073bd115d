"""Every parameter, declared once: its name, its meaning, its units, its coordinate and its default prior."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from psdash.core.model.coordinates import ASINH_ROOT, ITSELF, LOG, Coordinate, between
from psdash.core.model.kernels.anisotropy import STRETCHES
from psdash.core.model.priors import Gamma, InverseGamma, LogNormal, Normal, Prior

# A parameter's value by its name. Covariates' coefficients are among them.
Theta = Mapping[str, float]


class Units(NamedTuple):
    """The powers of the values' unit and of the unit of length that a parameter is measured in."""

    value: int = 0
    length: int = 0
    is_level: bool = False  # whether adding a constant to the values adds it to the parameter


class DataScales(NamedTuple):
    """The sizes in a survey that default priors are scaled by, so that the user's units do not matter."""

    level: float  # the values' mean
    spread: float  # the values' sd
    spread_of_mu: float  # the same, widened where mu lies far from the data
    diameter: float  # of the sites
    area_per_site: float
    reaches: Mapping[str, float]  # each phi's `CorrelationFunction.reach`
    amount: float = 1.0  # the mean of the counts or amounts, before any link


@dataclass(frozen=True)
class Parameter:
    name: str
    label: str
    units: Units
    coordinate: Coordinate = field(repr=False)
    default_prior: Callable[[DataScales], Prior] = field(repr=False)
    only_prior: type[Prior] | None = None  # where a sampler relies on one family
    may_be_zero: bool = False
    limits: tuple[float, float] = (-math.inf, math.inf)  # which it must lie between, apart from being positive

    @property
    def is_positive(self) -> bool:
        return self.coordinate.is_positive

    @property
    def allowed_priors(self) -> tuple[type[Prior], ...]:
        if self.only_prior:
            return (self.only_prior,)
        return (Gamma, InverseGamma, LogNormal) if self.is_positive else (Normal,)

    def allows(self, value: float) -> bool:
        has_its_sign = not self.is_positive or value > 0 or (value == 0 and self.may_be_zero)
        return has_its_sign and self.limits[0] < value < self.limits[1]

    @property
    def allowed_text(self) -> str:
        return "above zero" if self.is_positive else "between {:g} and {:g}".format(*self.limits)


def _range_prior(name: str) -> Callable[[DataScales], Prior]:
    return lambda scales: LogNormal(0.15 * scales.diameter / scales.reaches[name], 1)


# Preferential samples miss part of the field's spread, so the priors of mu and sigma2 reach well beyond the samples'.
MU = Parameter(
    "mu",
    "mean of the field",
    Units(1, is_level=True),
    ITSELF,
    lambda scales: Normal(scales.level, 5 * scales.spread_of_mu),
)
SIGMA2 = Parameter(
    "sigma2",
    "variance of the field",
    Units(2),
    ASINH_ROOT,
    lambda scales: Gamma(1, 1 / (2 * scales.spread**2)),
)
# Half-normal in tau: a flatter prior takes fine detail for noise, and narrows the map's intervals.
TAU2 = Parameter(
    "tau2",
    "variance of the noise",
    Units(2),
    ASINH_ROOT,
    lambda scales: Gamma(0.5, 1 / scales.spread**2),
    may_be_zero=True,
)
PHI = Parameter("phi", "distance scale of correlation", Units(length=1), LOG, _range_prior("phi"))
KAPPA = Parameter("kappa", "smoothness of the field", Units(), LOG, lambda scales: LogNormal(1.2, 0.6))
# Together their priors make every azimuth equally likely, and put the ratio below 3.2 half the time, below 12 95%.
STRETCH_PARAMETERS = tuple(
    Parameter(name, "coordinate of the anisotropy", Units(), ITSELF, lambda scales: Normal(0, 1)) for name in STRETCHES
)

# Of the responses. Each prior reaches from no scatter to speak of, to a coefficient of variation of several.
SIZE = Parameter("size", "evenness of the counts: Poisson if large", Units(), LOG, lambda scales: LogNormal(3, 1.5))
SHAPE = Parameter("shape", "mean² over variance of an amount", Units(), LOG, lambda scales: LogNormal(3, 1.5))
DISPERSION = Parameter(
    "dispersion",
    "variance of an amount over its mean to the power",
    Units(),
    LOG,
    lambda scales: LogNormal(0.5 * scales.amount**0.5, 2.5),
)
GROUP_SIZE = Parameter(
    "group_size",
    "mean amount at which 63% of samples find something",
    Units(),
    LOG,
    lambda scales: LogNormal(0.3 * scales.amount, 2.5),
)
POWER = Parameter(
    "power",
    "1 is like counts, and 2 like amounts with no zeros",
    Units(),
    between(1, 2),
    lambda scales: Normal(1.5, 0.25),
    limits=(1, 2),
)

# beta multiplies the standardised field under the probit link, and the field itself under the log link.
PROBIT_BETA = Parameter("beta", "preference for high values", Units(), ITSELF, lambda scales: Normal(0, 1.5))
LOG_BETA = Parameter(
    "beta", "preference for high values", Units(-1), ITSELF, lambda scales: Normal(0, 1.5 / scales.spread)
)
PEAK_INTENSITY, INTENSITY_AT_THE_MEAN = (
    Parameter("lambda_star", label, Units(length=-2), LOG, lambda scales: Gamma(1, scales.area_per_site / 3), Gamma)
    for label in ("peak intensity", "intensity at the mean")
)

A = Parameter(
    "a",
    "rise in the value for one unit of the log density of sites",
    Units(1),
    ITSELF,
    lambda scales: Normal(0, scales.spread),
)
SIGMA2_SAMPLING = Parameter(
    "sigma2_sampling", "variance of the sampling field", Units(), ASINH_ROOT, lambda scales: Gamma(1, 1 / 2)
)
PHI_SAMPLING = Parameter(
    "phi_sampling", "distance scale of the sampling field", Units(length=1), LOG, _range_prior("phi_sampling")
)
KAPPA_SAMPLING = Parameter("kappa_sampling", "smoothness of the sampling field", Units(), LOG, KAPPA.default_prior)

# In the order that `inference.robust.target` holds them. The link acts on the field in sds, and so has no units.
BENT_LINK_PARAMETERS = (
    Parameter("link_slope", "preference for high values", Units(), ITSELF, lambda scales: Normal(0, 1.2)),
    Parameter(
        "link_bend", "preference is stronger among high values than low", Units(), ITSELF, lambda scales: Normal(0, 1.2)
    ),
    Parameter(
        "link_knee", "where the preference changes, in sds of the field", Units(), ITSELF, lambda scales: Normal(0, 0.8)
    ),
    Parameter(
        "clustering_sd",
        "clustering of sites that is unrelated to the values",
        Units(),
        LOG,
        lambda scales: Gamma(1, 1.25),
        may_be_zero=True,
    ),
    Parameter(
        "phi_clustering",
        "distance scale of that clustering",
        Units(length=1),
        LOG,
        lambda scales: LogNormal(0.1 * scales.diameter / scales.reaches["phi_clustering"], 0.8),
    ),
)

# The field's own words, which may be typed in the place of a symbol.
SYMBOLS = {"nugget": "tau2", "partial sill": "sigma2"}
# For code that has a name and no model, such as a live plot. Parameters that share a name share their sign.
BY_NAME = {
    parameter.name: parameter
    for parameter in (
        *(MU, TAU2, SIGMA2, PHI, KAPPA, PROBIT_BETA, PEAK_INTENSITY),
        *(A, SIGMA2_SAMPLING, PHI_SAMPLING, KAPPA_SAMPLING),
        *BENT_LINK_PARAMETERS,
        *(SIZE, SHAPE, DISPERSION, POWER, GROUP_SIZE),
    )
}
KRIGING_NAMES = ("mu", "tau2", "sigma2", "phi")

# Compiled samplers hold the parameters in an array, in this order.
COMPILED_ORDER = (*KRIGING_NAMES, "beta", "lambda_star")
AT_MU, AT_TAU2, AT_SIGMA2, AT_PHI, AT_BETA, AT_LAMBDA_STAR = range(len(COMPILED_ORDER))


def is_positive(name: str) -> bool:
    return name in BY_NAME and BY_NAME[name].is_positive


def symbol_of(name: str) -> str:
    """
    >>> symbol_of("Partial_sill"), symbol_of("phi")
    ('sigma2', 'phi')
    """
    return SYMBOLS.get(str(name).lower().replace("_", " "), name)

"""The coordinates in which a likelihood is searched. In them it is close to a parabola."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.coordinates import ITSELF, LOG, ROOT
from psdash.core.model.kernels.anisotropy import STRETCHES
from psdash.core.model.parameters import Parameter, Theta

ROOT_OF_NO_NUGGET = 0.005
# An estimated ratio of anisotropy can reach at least this, in any direction.
MOST_RATIO = 50


class SearchSpace:
    """mu, tau, log sigma2, log phi, any stretches and coefficients, and last the strength of any preference.

    That is the sampling model's `preference` parameter times sigma.
    Those that are fixed are left out, and all are in standard units. Four coordinates depend on the data:

    - Repeated measurements rule out a nugget of zero, and then its coordinate is log tau2.
    - With covariates, mu's coordinate is the mean at their centres.
    - Many sites fix the preference and sigma2 / phi far better than sigma2. That ridge would be curved in the strength,
    so then
      the last coordinate is the parameter itself.
    - The Tweedie's dispersion has units that depend on its power. Its coordinate is for amounts whose mean is 1.
    """

    def __init__(
        self,
        names: Sequence[str],
        fixed: Theta,
        parameters: Mapping[str, Parameter],
        size: float,
        has_repeats: bool,
        centres: Mapping[str, float] | None = None,
        has_many_sites: bool = False,
        amount: float = 1.0,
        most_tau2: float = 9.0,
        preference: str = "",
    ) -> None:
        """`size` is the extent of the sites, as a value of phi. `centres` are the means of the mean's covariates."""
        self.names, self.fixed = [name for name in names if name not in fixed], fixed
        # The last coordinate is the preference times this power of sigma2.
        self.preference, self.sigma2_power = preference, 0.0 if has_many_sites else 0.5
        self.stretches = [name for name in STRETCHES if name in parameters]
        self._centres = (centres or {}) if "mu" in self.names else {}
        self._amount = amount if "power" in parameters and "dispersion" in self.names else None

        self.coordinates = dict.fromkeys(self.names, ITSELF)
        for name in self.names:
            if name in parameters and parameters[name].is_positive:
                self.coordinates[name] = ROOT if parameters[name].may_be_zero and not has_repeats else LOG
            elif name in parameters:
                self.coordinates[name] = parameters[name].coordinate
        own_limits = {
            "size": np.log([1e-3, 1e5]),
            "shape": np.log([1e-3, 1e5]),
            "dispersion": (-10, 8),
            "power": (-4, 4),
        }
        limits = {
            **{name: ends for name, ends in own_limits.items() if name in parameters},
            "mu": (-1e3, 1e3),
            "tau2": np.log([1e-12, most_tau2]) if has_repeats else (-(most_tau2**0.5), most_tau2**0.5),
            "sigma2": np.log([1e-4, 1e4]),
            "phi": np.log([1e-4 * size, 20 * size]),
            self.preference: (-1000, 1000) if has_many_sites else (-10, 10),
            **dict.fromkeys(self.stretches, (-math.log(MOST_RATIO), math.log(MOST_RATIO))),
        }
        self.bounds = np.reshape([limits.get(name, (-100, 100)) for name in self.names], (-1, 2)).astype(float)

    def theta(self, point: Array) -> dict[str, float]:
        free = {name: self.coordinates[name].to_value(float(x)) for name, x in zip(self.names, point, strict=True)}
        theta = {**self.fixed, **free}
        for name, centre in self._centres.items():
            theta["mu"] -= centre * theta[name]
        if self.preference in free:
            theta[self.preference] /= theta["sigma2"] ** self.sigma2_power
        if self._amount:
            theta["dispersion"] *= self.dispersion_unit(theta)
        return theta

    def dispersion_unit(self, theta: Theta) -> float:
        return float((self._amount or 1.0) ** (2 - theta["power"]))

    def point(self, theta: Theta) -> Array:
        """The coordinates of some parameters, brought within the bounds."""
        coordinates = {name: self.coordinates[name].of_value(theta[name]) for name in self.names}
        for name, centre in self._centres.items():
            coordinates["mu"] += centre * theta[name]
        if self.preference in coordinates:
            coordinates[self.preference] *= theta["sigma2"] ** self.sigma2_power
        if self._amount:
            coordinates["dispersion"] -= math.log(self.dispersion_unit(theta))
        return np.clip(list(coordinates.values()), *self.bounds.T)

    def jacobian(self, point: Array) -> Array:
        """The derivatives of the free parameters (rows) by the coordinates (columns)."""
        theta, at = self.theta(point), self.names.index
        slopes = [self.coordinates[name].slope(x) for name, x in zip(self.names, point, strict=True)]
        jacobian = np.diag(slopes).reshape(len(point), len(point))
        for name, centre in self._centres.items():
            jacobian[at("mu"), at(name)] = -centre
        if self.preference in self.names:
            jacobian[at(self.preference), at(self.preference)] = theta["sigma2"] ** -self.sigma2_power
        if {self.preference, "sigma2"} <= set(self.names):
            jacobian[at(self.preference), at("sigma2")] = -theta[self.preference] * self.sigma2_power
        if self._amount:
            jacobian[at("dispersion"), at("dispersion")] = theta["dispersion"]
        if self._amount and "power" in self.names:
            by_power = -theta["dispersion"] * math.log(self._amount)
            jacobian[at("dispersion"), at("power")] = by_power * slopes[at("power")]
        return jacobian

    def on_bounds(self, point: Array) -> Array:
        return (point < self.bounds[:, 0] + 0.01) | (point > self.bounds[:, 1] - 0.01)

    def at_a_limit(self, point: Array) -> list[str]:
        """The parameters on a bound, and a nugget of zero."""
        return [
            name
            for name, x, bounded in zip(self.names, point, self.on_bounds(point), strict=True)
            if bounded or (self.coordinates[name] is ROOT and abs(x) < ROOT_OF_NO_NUGGET)
        ]

    def usual_information(self, n_sites: int) -> Array:
        """A first guess at the negative Hessian, which only sets the length of a search's first steps."""
        guesses = {"mu": 10.0, "tau2": 2 * n_sites if self.coordinates.get("tau2") is ROOT else n_sites / 5}
        guesses |= dict.fromkeys(("sigma2", "phi", *self.stretches), 2 + n_sites / 20)
        return np.diag([guesses.get(name, 10 + n_sites / 4) for name in self.names]).astype(float)

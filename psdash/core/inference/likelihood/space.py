"""The coordinates in which a likelihood is searched. In them it is close to a parabola."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from psdash.core.arrays import Array

ROOT_OF_NO_NUGGET = 0.005


class SearchSpace:
    """mu, tau, log sigma2, log phi and the strength beta sigma, less those that are fixed. All in standard units.

    tau takes either sign, so that a nugget of zero is an ordinary maximum. Repeated measurements rule zero out, and
    then the coordinate is log tau2. Coefficients stand before the strength, and mu's is the mean at their centres.

    Many sites fix beta and sigma2 / phi far better than sigma2. That ridge would be curved in the strength, so then
    the last coordinate is beta itself.
    """

    def __init__(
        self,
        names: Sequence[str],
        fixed: Mapping[str, float],
        size: float,
        has_repeats: bool,
        centres: Mapping[str, float] | None = None,
        has_many_sites: bool = False,
    ) -> None:
        """`size` is the extent of the sites, as a value of phi. `centres` are the means of the mean's covariates."""
        self.names, self.fixed = [name for name in names if name not in fixed], fixed
        self.sigma2_power = 0.0 if has_many_sites else 0.5  # the last coordinate is beta times this power of sigma2
        self._centres = (centres or {}) if "mu" in self.names else {}
        self._logged = ("sigma2", "phi", "tau2") if has_repeats else ("sigma2", "phi")
        limits = {
            "mu": (-1e3, 1e3),
            "tau2": np.log([1e-12, 10]) if has_repeats else (-3, 3),
            "sigma2": np.log([1e-4, 1e4]),
            "phi": np.log([1e-4 * size, 20 * size]),
            "beta": (-1000, 1000) if has_many_sites else (-10, 10),
        }
        self.bounds = np.reshape([limits.get(name, (-100, 100)) for name in self.names], (-1, 2)).astype(float)

    def theta(self, point: Array) -> dict[str, float]:
        free = {name: float(x) for name, x in zip(self.names, point, strict=True)}
        theta = {**self.fixed, **{name: self.value(name, x) for name, x in free.items()}}
        for name, centre in self._centres.items():
            theta["mu"] -= centre * theta[name]
        if "beta" in free:
            theta["beta"] /= theta["sigma2"] ** self.sigma2_power
        return theta

    def value(self, name: str, coordinate: float) -> float:
        """For beta, the coordinate itself."""
        return math.exp(coordinate) if name in self._logged else coordinate**2 if name == "tau2" else coordinate

    def point(self, theta: Mapping[str, float]) -> Array:
        def coordinate(name: str) -> float:
            if name == "mu":
                return theta["mu"] + sum(centre * theta[other] for other, centre in self._centres.items())
            if name in self._logged:
                return math.log(theta[name])
            if name == "beta":
                return theta["beta"] * theta["sigma2"] ** self.sigma2_power
            return math.sqrt(theta[name]) if name == "tau2" else theta[name]

        return np.clip([coordinate(name) for name in self.names], *self.bounds.T)

    def jacobian(self, point: Array) -> Array:
        """Of the free parameters (rows) by the coordinates."""
        theta = self.theta(point)
        slopes = {"mu": 1.0, "tau2": 0.0, "beta": theta["sigma2"] ** -self.sigma2_power}
        if "tau2" in self.names:
            slopes["tau2"] = 2 * point[self.names.index("tau2")]
        slopes |= {name: theta[name] for name in self._logged}
        jacobian = np.diag([slopes.get(name, 1.0) for name in self.names]).reshape(len(point), len(point))
        for name, centre in self._centres.items():
            jacobian[self.names.index("mu"), self.names.index(name)] = -centre
        if {"beta", "sigma2"} <= set(self.names):
            jacobian[self.names.index("beta"), self.names.index("sigma2")] = -theta["beta"] * self.sigma2_power
        return jacobian

    def on_bounds(self, point: Array) -> Array:
        return (point < self.bounds[:, 0] + 0.01) | (point > self.bounds[:, 1] - 0.01)

    def at_a_limit(self, point: Array) -> list[str]:
        """The parameters on a bound, and a nugget of zero."""
        return [
            name
            for name, x, bounded in zip(self.names, point, self.on_bounds(point), strict=True)
            if bounded or (name == "tau2" and name not in self._logged and abs(x) < ROOT_OF_NO_NUGGET)
        ]

    def usual_information(self, n_sites: int) -> Array:
        """A first guess, which only sets the length of a search's first steps."""
        guesses = {"mu": 10, "tau2": n_sites / 5 if "tau2" in self._logged else 2 * n_sites, "beta": 10 + n_sites / 4}
        guesses |= dict.fromkeys(("sigma2", "phi"), 2 + n_sites / 20)
        return np.diag([guesses.get(name, 10 + n_sites / 4) for name in self.names]).astype(float)


def strength(theta: Mapping[str, float]) -> float:
    """beta sigma: the change in the log density of sites for one sd of the field."""
    return theta["beta"] * math.sqrt(theta["sigma2"])

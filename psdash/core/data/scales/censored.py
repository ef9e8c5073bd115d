"""Box and Cox's likelihood for values of which some lie beyond a limit. A stand-in for those would sway the power."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from psdash.core.arrays import Array
from psdash.core.data.scales.box_cox import LEAST_POWER, MOST_POWER, MOST_VALUES, forward, inverse
from psdash.core.data.scales.suggestion import WORTHWHILE, suggested_transform
from psdash.core.data.transforms import lots

# Of the limits. Values are told apart only beyond it, so that one very coarse limit does not hide them all.
USUAL_LIMIT = 0.9


class CensoredValues(NamedTuple):
    """Each row's value or else its limit. `sides` is -1 below the limit, +1 above it, and 0 for a measured value."""

    numbers: Array
    sides: Array

    @classmethod
    def of(cls, values: Array, limits: pd.DataFrame) -> "CensoredValues":
        sides = limits["above"].to_numpy(float) - limits["below"].to_numpy(float)
        return cls(np.where(sides != 0, limits["limit"].to_numpy(float), values), sides)

    def known_range(self) -> tuple[float, float]:
        lower, upper = self.numbers[self.sides < 0], self.numbers[self.sides > 0]
        floor = np.quantile(lower, USUAL_LIMIT, method="higher") if len(lower) else -np.inf
        ceiling = np.quantile(upper, 1 - USUAL_LIMIT, method="lower") if len(upper) else np.inf
        return float(floor), float(max(floor, ceiling))

    def _normal(self, power: float) -> tuple[float, float, float]:
        """The best mean and sd on a power's scale, and their log-likelihood up to a term that all powers share.

        Every number must be above zero.
        """
        numbers, sides = (each[:: 1 + len(each) // MOST_VALUES] for each in self)
        is_exact, modelled = sides == 0, forward(power, numbers / self._unit)

        def loss(point: Array) -> float:
            scores = (modelled - point[0]) / np.exp(point[1])
            return float(np.sum(np.where(is_exact, point[1] + scores**2 / 2, -special.log_ndtr(-sides * scores))))

        best = optimize.minimize(loss, [modelled.mean(), np.log(modelled.std())])
        return best.x[0], np.exp(best.x[1]), -best.fun

    @property
    def _unit(self) -> float:
        """The geometric mean of the measured values. In this unit the Jacobian drops out."""
        numbers, sides = (each[:: 1 + len(each) // MOST_VALUES] for each in self)
        return float(np.exp(np.log(numbers[sides == 0]).mean()))

    def log_likelihood(self, power: float) -> float:
        return float(self._normal(power)[2])

    def power(self) -> float:
        best = optimize.minimize_scalar(lambda power: -self.log_likelihood(power), bounds=(LEAST_POWER, MOST_POWER))
        return round(float(best.x), 2)

    def completed(self, places: Array) -> Array:
        """The values, with each censored one drawn from beyond its limit. The log is used unless clearly worse."""
        power = self.power()
        power = 0.0 if self.log_likelihood(0) > self.log_likelihood(power) - WORTHWHILE else power
        mean, sd, _ = self._normal(power)
        limits = (forward(power, self.numbers / self._unit) - mean) / sd
        beyond = -self.sides * special.ndtri_exp(np.log(lots(places)) + special.log_ndtr(-self.sides * limits))
        return np.where(self.sides == 0, self.numbers, self._unit * inverse(power, mean + sd * beyond))

    def suggested_transform(self, places: Array, present: str | None = None) -> str:
        """The transform for the completed values. Untransformed, those below a limit would reach below zero."""
        if self.numbers.min() <= 0:
            return suggested_transform(places, self.numbers, present=present)
        # Little of the histogram may show, so the log is the familiar scale unless the root is clearly better.
        familiar = "sqrt" if self.log_likelihood(0.5) > self.log_likelihood(0) + WORTHWHILE else "log"
        suggested = suggested_transform(places, self.completed(places), present=present, familiar=familiar)
        return "sqrt" if suggested == "none" and present != "none" and (self.sides < 0).any() else suggested

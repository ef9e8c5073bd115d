"""Box and Cox's likelihood for values of which some lie beyond a limit. A stand-in for those would sway the power."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from psdash.core.arrays import Array
from psdash.core.data.scales.box_cox import LEAST_POWER, MOST_POWER, MOST_VALUES, forward
from psdash.core.data.scales.suggestion import POWERS, WORTHWHILE


class CensoredValues(NamedTuple):
    """Each row's value or else its limit. `sides` is -1 below the limit, +1 above it, and 0 for a measured value."""

    numbers: Array
    sides: Array

    @classmethod
    def of(cls, values: Array, limits: pd.DataFrame) -> "CensoredValues":
        sides = limits["above"].to_numpy(float) - limits["below"].to_numpy(float)
        return cls(np.where(sides != 0, limits["limit"].to_numpy(float), values), sides)

    def log_likelihood(self, power: float) -> float:
        """At the best mean and sd, up to a term that is the same for all powers. Every number must be above zero."""
        numbers, sides = (each[:: 1 + len(each) // MOST_VALUES] for each in self)
        is_exact = sides == 0
        # With a geometric mean of 1, the Jacobian drops out.
        modelled = forward(power, numbers / np.exp(np.log(numbers[is_exact]).mean()))

        def loss(point: Array) -> float:
            scores = (modelled - point[0]) / np.exp(point[1])
            return float(np.sum(np.where(is_exact, point[1] + scores**2 / 2, -special.log_ndtr(-sides * scores))))

        return float(-optimize.minimize(loss, [modelled.mean(), np.log(modelled.std())]).fun)

    def power(self) -> float:
        best = optimize.minimize_scalar(lambda power: -self.log_likelihood(power), bounds=(LEAST_POWER, MOST_POWER))
        return round(float(best.x), 2)

    def suggested_transform(self, present: str | None = None) -> str:
        """The log, unless the root is clearly better. Untransformed, values below a limit would reach below zero."""
        if self.numbers.min() <= 0:
            return "sqrt" if self.numbers.min() == 0 else "none"
        heights = {name: self.log_likelihood(POWERS[name]) for name in ("log", "sqrt")}
        if present and heights.get(present, np.inf) > max(heights.values()) - WORTHWHILE:
            return present
        return "sqrt" if heights["sqrt"] > heights["log"] + WORTHWHILE else "log"

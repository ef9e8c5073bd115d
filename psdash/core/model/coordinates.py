"""Unconstrained coordinates for parameters, in which searches and samplers take their steps."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy.special import expit, logit


class Coordinate(NamedTuple):
    """A change of variable between a parameter's value and a coordinate x that may be any real number."""

    of_value: Callable[[float], float]
    to_value: Callable[[float], float]
    slope: Callable[[float], float]  # of the value by x
    is_positive: bool  # whether the values are

    def log_jacobian(self, x: float) -> float:
        """The log slope by x of what priors are stated for: a positive parameter's logarithm, or else the value."""
        return math.log(self.slope(x) / self.to_value(x)) if self.is_positive else math.log(self.slope(x))


ITSELF = Coordinate(float, float, lambda x: 1.0, is_positive=False)
LOG = Coordinate(math.log, math.exp, math.exp, is_positive=True)
# For a search over a variance. The root takes either sign, so that a variance of zero is an ordinary maximum.
ROOT = Coordinate(math.sqrt, lambda x: x**2, lambda x: 2 * x, is_positive=True)
# For sampling a variance, whose logarithm can have a long plateau towards zero. Only x above zero is used.
ASINH_ROOT = Coordinate(
    lambda value: math.asinh(math.sqrt(value)), lambda x: math.sinh(x) ** 2, lambda x: math.sinh(2 * x), True
)


def between(low: float, high: float) -> Coordinate:
    """The logit of a value's place between two limits."""
    width = high - low
    return Coordinate(
        lambda value: float(logit((value - low) / width)),
        lambda x: low + width * float(expit(x)),
        lambda x: width * float(expit(x) * expit(-x)),
        is_positive=False,
    )

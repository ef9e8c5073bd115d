"""What a correlation function must say: its shape, as a function of u = distance / phi."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy.optimize import brentq

from psdash.core.arrays import Array
from psdash.core.errors import InputError
from psdash.core.model.kernels.tabulated import FAR, by_log_distance, cubic_table

# The practical range is the distance at which correlation has fallen to this.
FADED = 0.05


@dataclass(frozen=True)
class CorrelationFunction(ABC):
    """A new one gives `name`, `label` and `correlation`. The rest follows, and may be replaced by closed forms.

    The correlation must be positive definite in the plane, and must have faded to nothing by u = 64.
    """

    name: ClassVar[str]  # as the `covariance` setting takes it
    label: ClassVar[str]  # as a sentence names it
    is_compact: ClassVar[bool] = False  # whether correlation ends at some distance, which makes a likelihood ripple

    @classmethod
    def checked(cls, kappa: float | None) -> "CorrelationFunction":
        """The correlation function that a user's `kappa` setting asks for."""
        if kappa is not None:
            raise InputError("kappa belongs to the Matérn covariance. Choose covariance 'matern', or leave kappa out.")
        return cls()

    @abstractmethod
    def correlation(self, u: Array) -> Array:
        """The correlation rho between places u times phi apart, for u above zero."""

    def range_slope(self, u: Array) -> Array:
        """The derivative of rho by log phi, which is -u rho'(u)."""
        return -by_log_distance(self.correlation, u)

    @property
    def kappa(self) -> float | None:
        """The Matérn smoothness, or None outside that family."""
        return None

    @property
    def smoothness(self) -> float:
        """The s for which 1 - rho grows as u^(2 s) near zero. It is kappa in the Matérn family."""
        return _smoothness(self)

    @property
    def practical_range(self) -> float:
        """The distance at which correlation has all but gone, as a multiple of phi."""
        return self.distance_at(FADED)

    @property
    def reach(self) -> float:
        """The phi of an exponential that reaches about as far, as a multiple of this function's own phi.

        Priors, starts and grids are stated for the exponential, and carry over to other functions through this.
        """
        return self.practical_range / -math.log(FADED)

    def distance_at(self, correlation: float) -> float:
        """The u at which rho has fallen to the given correlation."""
        return _distance_at(self, correlation)

    def table(self) -> Array:
        """rho as cubic pieces, which is the form that compiled code reads."""
        return _correlation_table(self)

    def slope_table(self) -> Array:
        """`range_slope` as cubic pieces."""
        return _slope_table(self)

    def __str__(self) -> str:
        return self.label


# A sampler of the smoothness makes a new function at every step, so only the latest few are remembered.
@lru_cache(maxsize=16)
def _correlation_table(function: CorrelationFunction) -> Array:
    return cubic_table(function.correlation, lambda u: -function.range_slope(u), at_zero=1.0)


@lru_cache(maxsize=16)
def _slope_table(function: CorrelationFunction) -> Array:
    return cubic_table(function.range_slope, lambda u: by_log_distance(function.range_slope, u), at_zero=0.0)


@lru_cache(maxsize=16)
def _distance_at(function: CorrelationFunction, correlation: float) -> float:
    return brentq(lambda u: function.correlation(np.array([u]))[0] - correlation, 1e-6, FAR)


@lru_cache(maxsize=16)
def _smoothness(function: CorrelationFunction) -> float:
    near, further = 1 - function.correlation(np.array([1e-3, 1e-2]))
    return math.log10(further / near) / 2

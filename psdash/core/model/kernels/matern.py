"""The Matérn family, and its roughest common member, the exponential.

In the form of Diggle and Ribeiro (2007), at u = distance / phi,

    rho(u) = u^kappa K_kappa(u) / (2^(kappa - 1) Gamma(kappa)),

which is exp(-u) at kappa = 0.5. A larger kappa gives a smoother field.
"""

import math
from dataclasses import dataclass

from scipy.special import gamma, kv

from psdash.core.arrays import Array
from psdash.core.errors import InputError
from psdash.core.model.kernels.correlation_function import CorrelationFunction
from psdash.core.model.kernels.tabulated import decaying_table

EXPONENTIAL_KAPPA = 0.5
DEFAULT_KAPPA = 1.5
KAPPA_BOUNDS = (0.25, 5.0)

# At half-integer kappas, rho and its slope by log phi are polynomials times exp(-u).
_CLOSED_FORMS = {
    0.5: (decaying_table(1), decaying_table(0, 1)),
    1.5: (decaying_table(1, 1), decaying_table(0, 0, 1)),
    2.5: (decaying_table(1, 1, 1 / 3), decaying_table(0, 0, 1 / 3, 1 / 3)),
}


@dataclass(frozen=True)
class Matern(CorrelationFunction):
    name, label = "matern", "Matérn"

    kappa: float = DEFAULT_KAPPA

    @classmethod
    def checked(cls, kappa: float | None) -> "Matern":
        if kappa is None:
            return cls()
        if not KAPPA_BOUNDS[0] <= kappa <= KAPPA_BOUNDS[1]:
            raise InputError(f"kappa cannot be {kappa}. Choose a value from {KAPPA_BOUNDS[0]} to {KAPPA_BOUNDS[1]:g}.")
        return cls(float(kappa))

    def correlation(self, u: Array) -> Array:
        return self._factor(u) * kv(self.kappa, u)

    def range_slope(self, u: Array) -> Array:
        return self._factor(u) * u * kv(self.kappa - 1, u)

    def _factor(self, u: Array) -> Array:
        return u**self.kappa / (2 ** (self.kappa - 1) * gamma(self.kappa))

    @property
    def smoothness(self) -> float:
        return self.kappa

    @property
    def reach(self) -> float:
        return math.sqrt(2 * self.kappa)

    def table(self) -> Array:
        return _CLOSED_FORMS[self.kappa][0] if self.kappa in _CLOSED_FORMS else super().table()

    def slope_table(self) -> Array:
        return _CLOSED_FORMS[self.kappa][1] if self.kappa in _CLOSED_FORMS else super().slope_table()

    def __str__(self) -> str:
        return f"Matérn (kappa {self.kappa:g})"


@dataclass(frozen=True)
class Exponential(Matern):
    name, label = "exponential", "exponential"

    kappa: float = EXPONENTIAL_KAPPA

    @classmethod
    def checked(cls, kappa: float | None) -> "Exponential":
        if kappa not in (None, EXPONENTIAL_KAPPA):
            raise InputError("kappa belongs to the Matérn covariance. Choose covariance 'matern', or leave kappa out.")
        return cls()

    def __str__(self) -> str:
        return self.label

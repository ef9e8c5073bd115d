"""The spherical model of mining geostatistics (Matheron, 1963). Correlation ends at the distance phi:

rho(u) = 1 - 1.5 u + 0.5 u^3 for u = distance / phi below 1, and 0 beyond.
"""

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.kernels.correlation_function import CorrelationFunction


class Spherical(CorrelationFunction):
    name, label = "spherical", "spherical"
    is_compact = True

    def correlation(self, u: Array) -> Array:
        u = np.minimum(u, 1)
        return 1 - 1.5 * u + 0.5 * u**3

    def range_slope(self, u: Array) -> Array:
        u = np.minimum(u, 1)
        return 1.5 * u * (1 - u**2)

    @property
    def practical_range(self) -> float:
        """The distance phi itself, by custom, since the variogram reaches its sill there."""
        return 1.0

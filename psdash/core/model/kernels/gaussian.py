"""The Gaussian model, whose fields are as smooth as can be (Diggle and Ribeiro, 2007, section 3.4.2):

rho(u) = exp(-u^2), at u = distance / phi.
"""

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.kernels.correlation_function import CorrelationFunction


class Gaussian(CorrelationFunction):
    name, label = "gaussian", "Gaussian"

    def correlation(self, u: Array) -> Array:
        return np.exp(-(u**2))

    def range_slope(self, u: Array) -> Array:
        return 2 * u**2 * np.exp(-(u**2))

"""Where chains begin."""

import math

import numpy as np

from psdash.core.data.geometry.spacing import diameter
from psdash.core.data.sites import Sites
from psdash.core.model.kernels.correlation_function import CorrelationFunction


def dispersed_start(sites: Sites, function: CorrelationFunction, rng: np.random.Generator) -> dict[str, float]:
    """Random values of the parameters in standard units, spread more widely than a posterior is likely to be."""
    return {
        "mu": rng.normal(0, 1),
        "tau2": 0.3 * math.exp(rng.uniform(-1.5, 1)),
        "sigma2": math.exp(rng.uniform(-1, 1)),
        "phi": 0.15 * diameter(sites.places) / function.reach * math.exp(rng.uniform(-1.2, 1.2)),
        "beta": rng.uniform(-1.5, 1.5),
    }

"""Kriging in a few milliseconds, with the exponential covariance averaged over a small grid of ranges and nuggets."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from psdash.core.arrays import Array
from psdash.core.model.kernels.kernel import Isotropic
from psdash.core.model.kernels.matern import Exponential
from psdash.core.numerics.linalg import TRANSPOSED, Cholesky

# phi is a share of the region's side, and the nugget a multiple of the partial sill.
PHIS, NUGGETS = (0.03, 0.09, 0.25, 0.7), (0.02, 0.2, 1.5)
PLACES = 400


class RoughKriging(NamedTuple):
    mean: float  # over the ground
    unknown_variance: float  # of a new measurement, averaged over the ground
    parameters: Array  # the logarithms of phi, of the nugget's multiple and of the partial sill
    residuals: Array  # standardised, with each site left out in turn


def rough_kriging(places: Array, values: Array, ground: Array) -> RoughKriging:
    """Lengths are in sides of the ground."""
    ground = ground[np.random.default_rng(0).permutation(len(ground))[:PLACES]]
    kernels = {phi: Isotropic(Exponential(), phi) for phi in PHIS}
    across = {phi: kernel.between(ground, places) for phi, kernel in kernels.items()}
    log_likelihoods, means, parameters, factors = [], [], [], []
    for phi, nugget in product(PHIS, NUGGETS):
        factor = Cholesky(kernels[phi].among(places, nugget))
        ones, white, to_ground = factor.whiten(np.array([np.ones(len(values)), values, across[phi].mean(axis=0)]))
        mu = ones @ white / (ones @ ones)
        errors = white - mu * ones
        sill = errors @ errors / (len(values) - 1) + 1e-9
        # The restricted likelihood, with the sill at its best value.
        log_likelihoods.append(-((len(values) - 1) * np.log(sill) + factor.log_determinant + np.log(ones @ ones)) / 2)
        means.append(mu + to_ground @ errors)
        parameters.append((phi, nugget, sill))
        factors.append((factor, ones, errors))

    weights, best = softmax(log_likelihoods), int(np.argmax(log_likelihoods))
    (phi, nugget, sill), (factor, ones, errors) = parameters[best], factors[best]
    explained = factor.whiten_in_place(across[phi])
    unknown = 1 + nugget - np.sum(explained**2, axis=1) + (1 - explained @ ones) ** 2 / (ones @ ones)
    residuals = factor.whiten(errors, TRANSPOSED) / np.sqrt(sill * np.diag(factor.inverse()))
    return RoughKriging(float(weights @ means), sill * unknown.mean(), weights @ np.log(parameters), residuals)

"""A quick kriging of each site from the others, by which transforms can be compared before any fit."""

import numpy as np
from scipy.spatial.distance import cdist

from psdash.core.arrays import Array

MOST_SITES = 300
# Ranges as shares of the survey's width, and nuggets as shares of the partial sill.
RANGES, NUGGETS = np.geomspace(0.01, 1, 8), np.array([0.003, 0.03, 0.1, 0.3, 1, 3, 30])


class LeftOutKriging:
    """Ordinary kriging with an exponential covariance, whose range and nugget are the likeliest on a coarse grid."""

    def __init__(self, places: Array) -> None:
        distances = cdist(places, places)
        self._spectra = [np.linalg.eigh(np.exp(-distances / (share * (distances.max() or 1)))) for share in RANGES]

    def left_out(self, values: Array) -> tuple[Array, Array]:
        """The mean and variance of each value, given all the others."""
        values, count = values - (centre := values.mean()), len(values)
        candidates = []
        for eigenvalues, vectors in self._spectra:
            turned, ones = values @ vectors, vectors.sum(axis=0)
            for nugget in NUGGETS:
                weights = 1 / (eigenvalues + nugget)
                residuals = turned - ones * (ones * weights @ turned) / (ones**2 @ weights)
                sill = residuals**2 @ weights / count
                candidates.append((count * np.log(sill) - np.log(weights).sum(), sill, weights, vectors))
        _, sill, weights, vectors = min(candidates, key=lambda each: each[0])
        precision = vectors * weights @ vectors.T
        sums = precision.sum(axis=0)
        precision -= np.outer(sums, sums) / sums.sum()  # integrates the mean out
        return centre + values - precision @ values / np.diag(precision), sill / np.diag(precision)

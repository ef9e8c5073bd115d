"""Distances as amounts of ground, so that a pattern reads the same on a square, a river or an archipelago.

On open ground a disc's area grows with the square of its radius, and along a river only with the radius. Random sites
hold the same number of neighbours in the same *amount* of ground whatever its shape, so that is what is compared.
"""

import numpy as np
from scipy.spatial.distance import cdist

from psdash.core.arrays import Array

CENTRES, GOLDEN_RATIO = 100, (1 + 5**0.5) / 2
# The shares of the ground at which its distances are tabulated. Nearer than the first, it is taken as open.
SHARES = 2.0 ** np.arange(-8, 1)
# The geometric mean of the distances that hold an eighth and a quarter of a unit square, about a random point in it.
MIDDLE_DISTANCE_OF_A_SQUARE = 0.27


class OpenGround:
    """Wherever a site could have been put. `places` are spread evenly over it."""

    def __init__(self, places: Array) -> None:
        self.places = places
        # Unlike a random pick, these hardly move if rounding adds a place on the outline.
        centres = places[(np.arange(CENTRES) * GOLDEN_RATIO % 1 * len(places)).astype(int)]
        distances = np.sort(cdist(centres, places), axis=None)
        # A centre's distance from itself would be zero, where the places are very few.
        ranks = np.clip((SHARES * len(distances)).astype(int), len(centres), len(distances) - 1)
        self._distances = distances[ranks] * (1 + 1e-9 * np.arange(len(ranks)))

    @property
    def side(self) -> float:
        """The side of a square across which places lie about as far apart."""
        return float(np.sqrt(self._distances[-4] * self._distances[-3]) / MIDDLE_DISTANCE_OF_A_SQUARE)

    @property
    def thinness(self) -> Array:
        """The log of the growth in distance that doubles the ground, at each scale: 0.35 if open, 0.69 along a line."""
        return np.diff(np.log(self._distances))

    def radii(self, distances: Array) -> Array:
        """The radius of a disc that holds as much ground as lies within each distance, if all of it has area 1."""
        return np.interp(distances, np.r_[0, self._distances], np.sqrt(np.r_[0, SHARES] / np.pi))

"""A kernel estimate of the density of sites, corrected at the boundary (Diggle, 1985)."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from psdash.core.arrays import Array
from psdash.core.data.covariates.surface import Surface
from psdash.core.data.geometry.containment import holds
from psdash.core.data.geometry.spacing import median_neighbour_distance
from psdash.core.data.survey import Survey

PIXELS, CANDIDATES = 40_000, 12
# Every place gets this much of a site, as a count does before its logarithm. Otherwise empty ground runs to -infinity.
PSEUDO_SITE = 0.5


class SiteDensity(NamedTuple):
    """A smoothed density of sites.

    `log_intensity` + `surface` is the log of the sites per unit area, and `surface` averages zero in the region.
    """

    surface: Surface
    log_intensity: float
    spread: float  # the surface's sd in the region
    bandwidth: float


def site_density(survey: Survey, bandwidth: float | None) -> SiteDensity:
    """Smooths the sites into a log density.

    By default the bandwidth is the one with the best leave-one-out likelihood.
    """
    blank, pattern = Surface.blank(survey.region, PIXELS), survey.pattern
    inside = holds(survey.region, blank.centres)
    is_open = (inside & survey.covariates.is_open(blank.centres)).reshape(blank.values.shape)
    (west, south, east, north), shape = blank.bounds, blank.values.shape
    counts = np.histogram2d(pattern[:, 1], pattern[:, 0], shape, [(south, north), (west, east)])[0]
    is_open |= counts > 0

    def smoothed(width: float) -> tuple[Array, Array]:
        """The sites per unit area, and what a site adds to that at its own place."""
        sites, ground = (
            ndimage.gaussian_filter(each.astype(float), width / blank.pixel[::-1], mode="constant")
            for each in (counts, is_open)
        )
        ground = np.maximum(ground, 0.05)
        return sites / ground / blank.pixel.prod(), 1 / (2 * math.pi * width**2 * ground)

    def left_out_likelihood(width: float) -> float:
        intensity, own = smoothed(width)
        at_sites = np.maximum(intensity - own, 0) + 0.05 * own
        return float(np.sum(counts * np.log(at_sites)) - len(pattern) * np.log((intensity + 0.05 * own)[is_open].sum()))

    if bandwidth is None:
        least = max(2 * median_neighbour_distance(pattern), 2 * blank.pixel.max())
        bandwidth = max(
            np.geomspace(least, max(least, survey.region.area**0.5 / 4), CANDIDATES), key=left_out_likelihood
        )
    intensity = smoothed(bandwidth)[0] + PSEUDO_SITE / (2 * math.pi * bandwidth**2)
    logs = np.log(intensity * len(pattern) / intensity[is_open].sum() / blank.pixel.prod()).ravel()
    level = float(logs[inside].mean())
    return SiteDensity(blank.holding(logs - level), level, float(logs[inside].std()), float(bandwidth))

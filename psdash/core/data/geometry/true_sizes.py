"""Areas and lengths on the ground, whatever the plane makes of them."""

import numpy as np
import shapely
from pyproj import CRS, Geod, Proj

from psdash.core.arrays import Array

EARTH = Geod(ellps="WGS84")
STEP_IN_METRES = 10


def ground_steps(crs: CRS, places: Array) -> Array:
    """At each place, the ground under a unit step along x and along y, as (n, step, east and north).

    It is in the plane's own unit, so a true plane gives rotations. Places that are off the globe are left out.
    """
    step = STEP_IN_METRES / crs.axis_info[0].unit_conversion_factor
    start, found = in_degrees(crs, places), []
    for offset in step * np.eye(2):
        azimuth, _, metres = EARTH.inv(*start, *in_degrees(crs, places + offset))
        found.append(metres / STEP_IN_METRES * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))]))
    steps = np.transpose(found, (2, 0, 1))
    return steps[np.isfinite(steps).all(axis=(1, 2))]


def distortions(crs: CRS, places: Array) -> tuple[float, float]:
    """The largest share by which areas are wrong at any of the places; and lengths, in any direction."""
    scales = 1 / np.linalg.svd(ground_steps(crs, places), compute_uv=False).clip(1e-9)
    return float(np.abs(scales.prod(axis=1) - 1).max(initial=0)), float(np.abs(scales - 1).max(initial=0))


def landmarks(shape: shapely.Geometry) -> Array:
    """A shape's middle, and then some places on its rim."""
    rim = shapely.get_coordinates(shape.convex_hull.segmentize(shape.envelope.length / 16 or np.inf))
    return np.vstack([shape.centroid.coords, rim[:: 1 + len(rim) // 100]])


def true_length_along_x(region: shapely.Geometry, crs: CRS | None) -> float:
    """The ground under one unit of x, in the middle of the region."""
    if crs is None or not crs.is_projected:
        return 1.0
    steps = ground_steps(crs, landmarks(region))
    return float(np.hypot(*steps[0, 0])) if len(steps) else 1.0


def in_degrees(crs: CRS, places: Array) -> tuple[Array, Array]:
    return Proj(crs)(places[:, 0], places[:, 1], inverse=True)

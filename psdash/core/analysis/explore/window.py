"""A region as fine pixels, whose cost does not depend on how intricate its outline is."""

from functools import cached_property

import numpy as np
import shapely
from scipy import fft

from psdash.core.arrays import Array
from psdash.core.data.geometry.grid import Grid


class Window:
    def __init__(self, region: shapely.Geometry, pixels: int) -> None:
        self.area, self.grid = region.area, Grid.filling(region, pixels)
        self.centres = self.grid.centres(self.grid.inside)
        self.sides = np.ptp(np.reshape(region.bounds, (2, 2)), axis=0)
        self.pixel = self.sides / [self.grid.nx, self.grid.ny]

    def points_in(self, pixels: Array, rng: np.random.Generator) -> Array:
        """A uniform point in each of these `centres`' pixels."""
        return self.centres[pixels] + self.pixel * rng.uniform(-0.5, 0.5, (len(pixels), 2))

    def uniform(self, count: int, rng: np.random.Generator) -> Array:
        return self.points_in(rng.integers(len(self.centres), size=count), rng)

    def blocks(self, about: int) -> tuple[Array, Array]:
        """The pixels in about that many square groups: each group's centroid, and each pixel's group."""
        across, up = ((self.centres - self.centres.min(axis=0)) // np.sqrt(self.area / about)).astype(int).T
        groups = np.unique(across * (up.max() + 1) + up, return_inverse=True)[1]
        return np.column_stack([np.bincount(groups, axis) / np.bincount(groups) for axis in self.centres.T]), groups

    @cached_property
    def overlap(self) -> Array:
        """The share of the region that stays in it when shifted by whole pixels. No shift is at [ny, nx]."""
        ny, nx = self.grid.inside.shape
        shape = [fft.next_fast_len(2 * side + 1, real=True) for side in (ny, nx)]
        counts = fft.irfft2(np.abs(fft.rfft2(self.grid.inside, shape)) ** 2, shape)
        return np.ascontiguousarray(np.roll(counts, (ny, nx), (0, 1))[: 2 * ny + 1, : 2 * nx + 1] / counts[0, 0])

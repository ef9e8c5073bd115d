"""Regular cells over a region, with areas cut from its real outline."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np
import shapely
from scipy import ndimage

from psdash.core import limits
from psdash.core.arrays import Array
from psdash.core.data.geometry.containment import own_copy
from psdash.core.errors import InputError


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells that tile the region's bounding box. Arrays over them have shape (ny, nx)."""

    region: shapely.Geometry
    nx: int
    ny: int
    frame: tuple[float, ...] | None = None  # other bounds to tile, which hold the region's

    @classmethod
    def over(cls, region: shapely.Geometry, cells: int | tuple[int, int]) -> "Grid":
        """`cells` is their number along the longer side, or (nx, ny)."""
        counts = list(cells) if isinstance(cells, tuple | list) else [cells]
        if len(counts) not in (1, 2) or not all(isinstance(count, Integral) and count >= 2 for count in counts):
            raise InputError(f"The grid cannot be {cells!r}. Give a whole number of cells, at least 2, or (nx, ny).")
        if len(counts) == 1:
            sides = np.ptp(np.reshape(region.bounds, (2, 2)), axis=0)
            counts = [max(2, round(counts[0] * side / sides.max())) for side in sides]
        limits.MAP_CELLS.require(int(counts[0]) * int(counts[1]), f"A grid of {counts[0]} x {counts[1]}")
        return cls(region, int(counts[0]), int(counts[1]))

    @classmethod
    def filling(cls, region: shapely.Geometry, cells_inside: int) -> "Grid":
        """A grid with about `cells_inside` cells' worth of area inside the region."""
        west, south, east, north = region.bounds
        along = max(east - west, north - south) / math.sqrt(region.area / cells_inside)
        return cls.over(region, min(max(2, math.ceil(along)), 1000))

    @property
    def x_edges(self) -> Array:
        west, _, east, _ = self.frame or self.region.bounds
        return np.linspace(west, east, self.nx + 1)

    @property
    def y_edges(self) -> Array:
        _, south, _, north = self.frame or self.region.bounds
        return np.linspace(south, north, self.ny + 1)

    @property
    def x(self) -> Array:
        return (self.x_edges[:-1] + self.x_edges[1:]) / 2

    @property
    def y(self) -> Array:
        return (self.y_edges[:-1] + self.y_edges[1:]) / 2

    def centres(self, chosen: Array) -> Array:
        """The centres of the cells that a boolean array picks, as (m, 2)."""
        rows, columns = np.nonzero(chosen)
        if not len(rows):
            raise InputError(f"No cell of a {self.nx} x {self.ny} grid has its centre in the region. Use a finer grid.")
        return np.column_stack([self.x[columns], self.y[rows]])

    def spread(self, values: Array) -> Array:
        """Values of the cells `inside`, laid out on the grid with NaN elsewhere."""
        image = np.full((self.ny, self.nx), np.nan)
        image[self.inside] = values
        return image

    @cached_property
    def inside(self) -> Array:
        """Whether each cell's centre is in the region."""
        return shapely.intersects_xy(own_copy(self.region), self.x[None, :], self.y[:, None])

    def pieces(self, chosen: Array) -> Array:
        """The part of the region in each of the cells that a boolean array picks. The others hold None."""
        pieces = np.empty((self.ny, self.nx), object)
        xs, ys = self.x_edges, self.y_edges
        for row in np.flatnonzero(chosen.any(axis=1)):
            # Cutting a strip first keeps a long coastline out of most cells' work.
            strip = shapely.intersection(self.region, shapely.box(xs[0], ys[row], xs[-1], ys[row + 1]))
            strip = shapely.MultiPolygon([part for part in shapely.get_parts(strip) if part.area > 0])
            boxes = shapely.box(xs[:-1][chosen[row]], ys[row], xs[1:][chosen[row]], ys[row + 1])
            pieces[row, chosen[row]] = shapely.intersection(strip, boxes)
        return pieces

    @cached_property
    def _on_the_outline(self) -> Array:
        """Every cell that it passes through, and some beside those."""
        rings = shapely.get_rings(shapely.get_parts(self.region))
        step = min(self.x_edges[1] - self.x_edges[0], self.y_edges[1] - self.y_edges[0]) / 2
        x, y = shapely.get_coordinates(shapely.segmentize(rings, step)).T
        return ndimage.binary_dilation(np.histogram2d(y, x, [self.y_edges, self.x_edges])[0] > 0, np.ones((3, 3)))

    @cached_property
    def _cut_pieces(self) -> Array:
        return self.pieces(self._on_the_outline)[self._on_the_outline]

    @cached_property
    def areas(self) -> Array:
        """The area of the region in each cell."""
        areas = self.inside * np.outer(np.diff(self.y_edges), np.diff(self.x_edges))
        areas[self._on_the_outline] = shapely.area(self._cut_pieces)
        return areas

    def centroids(self, chosen: Array) -> Array:
        """The centroid of the region's part in each cell that a boolean array picks. All must have some area."""
        centroids, cut = self.centres(chosen), self._cut_pieces[chosen[self._on_the_outline]]
        centroids[self._on_the_outline[chosen]] = shapely.get_coordinates(shapely.centroid(cut))
        return centroids

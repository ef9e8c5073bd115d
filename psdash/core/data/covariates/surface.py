"""A layer as psdash keeps it: pixels over the region's bounding box, whatever it was read from."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy import ndimage

from psdash.core.arrays import Array

PIXELS_IN_THE_REGION, MOST_PIXELS_ALONG = 200_000, 1200


@dataclass(frozen=True, eq=False)
class Surface:
    """A layer of pixels.

    `values` is (ny, nx) from the south-west, NaN where unknown. A category's are positions in `labels`.
    """

    bounds: tuple[float, float, float, float]
    values: Array
    labels: tuple[str, ...] = ()

    @classmethod
    def blank(cls, region: shapely.Geometry, pixels: int = PIXELS_IN_THE_REGION) -> "Surface":
        sides = np.ptp(np.reshape(region.bounds, (2, 2)), axis=0)
        size = max(math.sqrt(region.area / pixels), sides.max() / MOST_PIXELS_ALONG)
        return cls(region.bounds, np.full(np.ceil(sides[::-1] / size).astype(int), np.nan, np.float32))

    def holding(self, values: Array) -> "Surface":
        """A surface on these pixels, from a number or a label for each of `centres`."""
        if values.dtype != object:
            return Surface(self.bounds, values.astype(np.float32).reshape(self.values.shape))
        codes, labels = pd.factorize(values)
        numbers = np.where(codes < 0, np.nan, codes).astype(np.float32)
        return Surface(self.bounds, numbers.reshape(self.values.shape), tuple(labels))

    @property
    def pixel(self) -> Array:
        return np.subtract(self.bounds[2:], self.bounds[:2]) / self.values.shape[::-1]

    @property
    def centres(self) -> Array:
        return self.bounds[:2] + (np.indices(self.values.shape).reshape(2, -1)[::-1].T + 0.5) * self.pixel

    @cached_property
    def _filled(self) -> Array:
        nearest = ndimage.distance_transform_edt(np.isnan(self.values), return_distances=False, return_indices=True)
        return self.values[tuple(nearest)]

    def _pixels_of(self, places: Array) -> tuple[Array, Array]:
        last = np.array(self.values.shape[::-1]) - 1
        columns, rows = np.clip((places - self.bounds[:2]) / self.pixel, 0, last).astype(int).T
        return rows, columns

    def numbers_at(self, places: Array) -> Array:
        """The number in each place's pixel or, where that is unknown, in the nearest pixel that is known."""
        return self._filled[self._pixels_of(places)].astype(float)

    def at(self, places: Array) -> Array:
        numbers = self.numbers_at(places)
        return np.array(self.labels, object)[numbers.astype(int)] if self.labels else numbers

    def without(self, labels: Collection[str]) -> "Surface":
        """With the nearest other label in the place of these."""
        found = self.at(self.centres)
        is_unknown = np.isnan(self.values).ravel()
        gaps = self.holding(np.where(is_unknown | pd.Series(found).isin(labels), np.array(None), found))
        return self.holding(np.where(is_unknown, np.array(None), gaps.at(self.centres)))

    def outline_of(self, chosen: Array) -> shapely.Geometry:
        """The ground of some of its pixels, from a truth for each of `centres`."""
        from rasterio import Affine, features  # slow to import

        mask = chosen.reshape(self.values.shape)
        placing = Affine(self.pixel[0], 0, self.bounds[0], 0, self.pixel[1], self.bounds[1])
        pieces = features.shapes(mask.astype(np.uint8), mask, transform=placing)
        return shapely.union_all([shapely.geometry.shape(piece) for piece, _ in pieces])

    def knows(self, places: Array) -> Array:
        within = (self.bounds[:2] - self.pixel <= places) & (places <= self.bounds[2:] + self.pixel)
        return within.all(axis=1) & ~np.isnan(self.values[self._pixels_of(places)])

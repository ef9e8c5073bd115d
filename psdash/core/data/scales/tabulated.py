"""The mean and variance of a back-transformed Gaussian, where they have no closed form."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import ndimage

from psdash.core.arrays import Array

# The table's step and extent, in sds of the values on the model's scale.
STEP, FARTHEST_MEAN, LARGEST_SD = 0.02, 6, 2
# The integrals run over this many of the Gaussian's own sds, each way.
REACH = 8
POINTS_OF_AN_INTEGRAL, INTEGRALS_AT_ONCE = 201, 5000


class TabulatedMoments:
    """A map needs them for millions of Gaussians, so they are integrated once on a lattice and then interpolated."""

    def __init__(self, inverse: Callable[[Array], Array], centre: float, spread: float) -> None:
        """`centre` and `spread` say where the values lie on the model's scale."""
        self._inverse, self._centre, self._step = inverse, centre, STEP * spread
        self._half_width, self._widest = round(FARTHEST_MEAN / STEP), round(LARGEST_SD / STEP)

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """The mean and the sd, with a row for each sd of the Gaussian and a column for each of its means."""
        margin = REACH * self._widest
        steps = np.arange(-self._half_width - margin, self._half_width + margin + 1)
        middle = self._inverse(np.asarray(self._centre))
        values = self._inverse(self._centre + self._step * steps) - middle  # or a small variance would cancel away
        means, sds = [], []
        for width in range(self._widest + 1):
            bell = np.exp(-0.5 * (np.arange(-REACH * width, REACH * width + 1) / max(width, 1)) ** 2)
            near = values[margin - REACH * width : len(values) - margin + REACH * width]
            mean, square = (np.convolve(each, bell / bell.sum(), "valid") for each in (near, near**2))
            means.append(middle + mean)
            sds.append(np.sqrt(np.maximum(square - mean**2, 0)))
        return np.array(means), np.array(sds)

    def __call__(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        return self._looked_up(0, mean, variance), self._looked_up(1, mean, variance) ** 2

    def mean(self, mean: Array, variance: Array) -> Array:
        return self._looked_up(0, mean, variance)

    def _looked_up(self, which: int, mean: Array, variance: Array) -> Array:
        table, sd = self._tables[which], np.sqrt(variance)
        rows, columns = sd / self._step, (mean - self._centre) / self._step + self._half_width
        if np.ndim(variance) == 0 and np.ndim(mean) > 0 and rows < self._widest:
            found = _along_one_row(table, float(rows), columns)
        else:
            positions = np.array(np.broadcast_arrays(rows, columns))
            found = ndimage.map_coordinates(table, positions.reshape(2, -1), order=1).reshape(positions.shape[1:])
        is_beyond = (columns < 0) | (columns > 2 * self._half_width) | (rows > self._widest)
        if np.any(is_beyond):
            means, sds = (each[is_beyond] for each in np.broadcast_arrays(mean, sd))
            found[is_beyond] = self._integrated(means, sds)[which]
        return found

    def _integrated(self, means: Array, sds: Array) -> tuple[Array, Array]:
        z = np.linspace(-REACH, REACH, POINTS_OF_AN_INTEGRAL)
        weights = np.exp(-0.5 * z**2)
        weights /= weights.sum()
        expected, spread = np.empty(len(means)), np.empty(len(means))
        for start in range(0, len(means), INTEGRALS_AT_ONCE):
            part = slice(start, start + INTEGRALS_AT_ONCE)
            values = self._inverse(means[part, None] + sds[part, None] * z)
            expected[part] = values @ weights
            spread[part] = np.sqrt((values - expected[part, None]) ** 2 @ weights)
        return expected, spread


def _along_one_row(table: Array, row: float, columns: Array) -> Array:
    """Many draws that share one variance, the nugget, are quicker this way."""
    share = row % 1
    line = (1 - share) * table[int(row)] + share * table[int(row) + 1]
    left = np.clip(columns, 0, len(line) - 2).astype(np.int32)
    return line[left] + (columns - left) * np.diff(line)[left]

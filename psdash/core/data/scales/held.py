"""A transform whose upper tail goes on as a straight line, where its own would rise too fast to believe."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.scales.tabulated import FARTHEST_MEAN, TabulatedMoments
from psdash.core.data.transforms import Transform

# No prediction lies this far beyond the knee, on the model's scale. A limit that would is put there.
FURTHEST = 100.0


class Hold(NamedTuple):
    """Above `knee`, on the model's scale, values rise by `slope` for each unit of that scale.

    `doubt` is the sd of the logarithm of a mean, for not knowing the true tail. Predictions lie from `lowest` to
    `highest` on the model's scale, but for a negligible few.
    """

    knee: float
    slope: float
    doubt: float
    lowest: float
    highest: float


def held(base: Transform, hold: Hold) -> Transform:
    """It is the same as `base` up to the knee. No value of `base` may be below zero."""
    line = _Held(base, hold)
    return replace(
        base,
        forward=line.forward,
        inverse=line.inverse,
        moments=line.moments,
        quick_mean=line.mean,
        along_flat=line.along_flat if base.along_flat else None,
        smooth=base.smooth or base,
        doubt=hold.doubt,
    )


class _Held:
    def __init__(self, base: Transform, hold: Hold) -> None:
        self._base, self._hold, self._at_knee = base, hold, float(base.inverse(np.asarray(hold.knee)))

    def inverse(self, modelled: Array) -> Array:
        knee, slope = self._hold[:2]
        return self._base.inverse(np.minimum(modelled, knee)) + slope * np.maximum(modelled - knee, 0)

    def forward(self, values: Array) -> Array:
        return self._straightened(values, self._base.forward(values))

    def along_flat(self, values: Array, shares: Array) -> Array:
        assert self._base.along_flat
        return self._straightened(values, self._base.along_flat(values, shares))

    def _straightened(self, values: Array, modelled: Array) -> Array:
        beyond = np.minimum((values - self._at_knee) / self._hold.slope, FURTHEST)
        return np.where(beyond > 0, self._hold.knee + beyond, modelled)

    @cached_property
    def _table(self) -> TabulatedMoments:
        lowest, highest = self._hold.lowest, self._hold.highest
        return TabulatedMoments(self.inverse, (lowest + highest) / 2, (highest - lowest) / 2 / FARTHEST_MEAN)

    def mean(self, mean: Array, variance: Array) -> Array:
        return np.maximum(self._table.mean(mean, variance), 0)  # rounding can take it a hair below

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        expected, spread = self._table(mean, variance)
        return np.maximum(expected, 0), spread

"""Geometric anisotropy: correlation that reaches further along one axis than across it.

Users give the long axis's `azimuth`, in degrees clockwise from north, and the `ratio` of the long range to the short.
Those are poor coordinates for a search: the azimuth wraps round, and means nothing at a ratio of 1. So psdash works in

    stretch_north = log(ratio) cos(2 azimuth),    stretch_northeast = log(ratio) sin(2 azimuth),

in which isotropy is an ordinary point, the origin.
"""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.errors import InputError

STRETCHES = ("stretch_north", "stretch_northeast")
MOST_GIVEN_RATIO = 1000


class Anisotropy(NamedTuple):
    """
    >>> anisotropy = Anisotropy.of(azimuth=-60, ratio=4)
    >>> round(anisotropy.azimuth), round(anisotropy.ratio)
    (120, 4)
    """

    stretch_north: float = 0.0
    stretch_northeast: float = 0.0

    @classmethod
    def of(cls, azimuth: float, ratio: float) -> "Anisotropy":
        twice = 2 * math.radians(azimuth)
        return cls(math.log(ratio) * math.cos(twice), math.log(ratio) * math.sin(twice))

    @property
    def azimuth(self) -> float:
        """The direction of the long axis, from 0 up to 180 degrees clockwise from north."""
        azimuth = math.degrees(math.atan2(self.stretch_northeast, self.stretch_north)) / 2 % 180
        return azimuth if azimuth < 180 else 0.0  # the remainder of a tiny negative angle rounds up to 180

    @property
    def ratio(self) -> float:
        return math.exp(math.hypot(*self))

    def at_most(self, ratio: float) -> "Anisotropy":
        """An anisotropy in this direction, whose ratio is no more than the given one."""
        return self if self.ratio <= ratio else Anisotropy.of(self.azimuth, ratio)

    @property
    def metric(self) -> Array:
        """The symmetric 2 x 2 matrix M for which the correlation at a lag d is the isotropic one at M d.

        It shortens the long axis by the root of the ratio and lengthens the short one as much. So it keeps areas,
        and phi is the geometric mean of the two axes' values.
        """
        half = math.hypot(*self) / 2
        north, northeast = self
        return math.cosh(half) * np.eye(2) - _sinh_over(half) / 2 * np.array([[-north, northeast], [northeast, north]])

    def metric_slopes(self) -> tuple[Array, Array]:
        """The derivatives of `metric` by the two stretches."""
        half = math.hypot(*self) / 2
        north, northeast = self
        generator = np.array([[-north, northeast], [northeast, north]])
        # The derivative of sinh(h) / h, over h. Its limit serves where the closed form would cancel.
        bend = (math.cosh(half) - _sinh_over(half)) / half**2 if half > 1e-4 else 1 / 3
        along_radius = _sinh_over(half) / 4 * np.eye(2) - bend / 8 * generator
        return (
            north * along_radius - _sinh_over(half) / 2 * np.array([[-1, 0], [0, 1]]),
            northeast * along_radius - _sinh_over(half) / 2 * np.array([[0, 1], [1, 0]]),
        )


ISOTROPY = Anisotropy()


def _sinh_over(x: float) -> float:
    return math.sinh(x) / x if x else 1.0


def checked_axis_and_ratio(given: Any) -> tuple[float, float]:
    """A user's (azimuth, ratio), with the azimuth brought to between 0 and 180."""
    is_pair = isinstance(given, tuple | list | np.ndarray) and np.shape(np.array(given, object)) == (2,)
    if not (is_pair and all(_is_number(each) for each in given)):
        raise InputError(
            f"anisotropy cannot be {given!r}. Give the long axis in degrees clockwise from north and the ratio of "
            "the long range to the short, such as (30, 4)."
        )
    azimuth, ratio = map(float, given)
    if 0 < ratio < 1:
        raise InputError(
            f"The ratio of anisotropy cannot be {ratio:g}: it is the long range over the short. For a short range "
            f"that is {ratio:g} of the long one, give {1 / ratio:.4g}."
        )
    if not 1 <= ratio <= MOST_GIVEN_RATIO:
        raise InputError(f"The ratio of anisotropy cannot be {ratio:g}. Give a number from 1 to {MOST_GIVEN_RATIO:,}.")
    return azimuth % 180, ratio


def _is_number(given: Any) -> bool:
    return isinstance(given, Real) and not isinstance(given, bool) and math.isfinite(given)


def axes_and_ratios(north: Array, northeast: Array) -> tuple[Array, Array]:
    """The azimuth and ratio of each of many draws.

    The azimuths lie within 90 degrees of their mean axis, so that draws on both sides of north stay together. Some
    may therefore be below 0 or above 180.
    """
    twice = np.arctan2(northeast, north)
    mean_axis = Anisotropy(float(np.cos(twice).mean()), float(np.sin(twice).mean())).azimuth
    azimuths = (np.degrees(twice) / 2 - mean_axis + 90) % 180 - 90 + mean_axis
    return azimuths, np.exp(np.hypot(north, northeast))

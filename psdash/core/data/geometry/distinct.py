"""Which places are the same."""

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.locations import Places, located


def _as_complex(places: Array) -> Array:
    """Places as complex numbers, which sort as rows would, and many times faster."""
    return np.ascontiguousarray(places, float).view(complex)[:, 0]


def count_places(places: Array) -> int:
    x, y = (np.asarray(places, float) + 0.0).view(np.uint64).T  # adding zero makes -0.0 the same as 0.0
    # If no two digests are equal then no two places are, and whole numbers sort ten times as fast as pairs are hashed.
    if np.diff(np.sort((x ^ x >> 29) * 0x9E3779B97F4A7C15 + y)).all():
        return len(places)
    return len(pd.unique(_as_complex(places)))


def distinct_places(places: Places) -> tuple[Array, Array, Array]:
    """The first row at each distinct place, in sorted order; each row's place among those; and each place's count."""
    places = located(places)
    if not places.columns:
        return np.unique(_as_complex(places.xy), True, True, True)[1:]
    return np.unique(places.coordinates(places.columns), True, True, True, axis=0)[1:]

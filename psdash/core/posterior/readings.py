"""What a component of a posterior is conditioned on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.locations import Locations


class Readings(NamedTuple):
    """Values at places, net of the covariates' effect, with independent errors whose variances are `noise`."""

    places: Locations
    values: Array
    noise: Array

    @classmethod
    def joined(cls, parts: Sequence["Readings"]) -> "Readings":
        places, values, noise = zip(*parts, strict=True)
        return cls(Locations.joined(places), np.concatenate(values), np.concatenate(noise))

    def part(self, which: slice) -> "Readings":
        return Readings(self.places[which], self.values[which], self.noise[which])

    def are_at(self, places: Locations) -> bool:
        axes = self.places.columns
        return np.array_equal(self.places.coordinates(axes), places.coordinates(axes))


NO_READINGS = Readings(Locations(np.empty((0, 2))), np.empty(0), np.empty(0))

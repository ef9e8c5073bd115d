"""Places, with whatever else tells them apart or is known of them: a time, which variable, a covariate."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from psdash.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Locations:
    """`xy` is (n, 2). Each of the `columns` has an entry for each place, and is asked for by name.

    A place that lacks a further axis lies at 0 on it. So a bare map is of time 0, and of the first variable.

    >>> wells = Locations(np.zeros((2, 2)), {"depth": np.array([10.0, 30.0])})
    >>> Locations.joined([wells[1:], Locations(np.ones((1, 2)))]).coordinates(["depth"]).tolist()
    [[0.0, 0.0, 30.0], [1.0, 1.0, 0.0]]
    """

    xy: Array
    columns: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def joined(cls, parts: Sequence["Locations"]) -> "Locations":
        names = dict.fromkeys(name for part in parts for name in part.columns)
        columns = {name: np.concatenate([part.along(name) for part in parts]) for name in names}
        return cls(np.concatenate([part.xy for part in parts]), columns)

    @classmethod
    def of_coordinates(cls, coordinates: Array, axes: Iterable[str]) -> "Locations":
        """The inverse of `coordinates`."""
        return cls(coordinates[:, :2], dict(zip(axes, coordinates[:, 2:].T, strict=True)))

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, which: Array | slice) -> "Locations":
        return Locations(self.xy[which], {name: column[which] for name, column in self.columns.items()})

    def in_parts(self, size: int) -> list["Locations"]:
        """Runs of at most `size` places. There is always one, even if it is empty."""
        return [self[start : start + size] for start in range(0, max(len(self), 1), size)]

    def along(self, axis: str) -> Array:
        return self.columns[axis] if axis in self.columns else np.zeros(len(self))

    def on_axes(self, axes: Iterable[str]) -> "Locations":
        """The places with these columns, and no other."""
        return Locations(np.asarray(self.xy, float), {axis: np.asarray(self.along(axis), float) for axis in axes})

    def coordinates(self, axes: Iterable[str]) -> Array:
        """A row for each place: x, y, and then where it lies on each of the axes."""
        further = [self.along(axis) for axis in axes]
        return np.column_stack([self.xy, *further]) if further else self.xy


# An (n, 2) array stands for places of which nothing else is known.
Places = Locations | Array


def located(places: Places) -> Locations:
    if isinstance(places, Locations):
        return places
    if places.shape[1] != 2:
        raise ValueError("An array of places has x and y alone. Name any further columns in a Locations.")
    return Locations(places)

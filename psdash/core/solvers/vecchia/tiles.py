"""Space cut into tiles that each hold a few dozen points, and the points that lie about each tile."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from psdash.core.arrays import Array
from psdash.core.solvers.vecchia.tiling import Tiling

# Places are rounded to this share of their extent, so that ties fall the same way in any units.
STEPS = 2**24
# Neighbours are sought from these shares of the way along each side of a tile, as well as from its points.
LATTICE = np.linspace(0, 1, 5)


class Cut(NamedTuple):
    """A split of the plane along one axis. Each side is a further cut, or a tile's number."""

    axis: int
    at: float
    below: "Cut | int"
    above: "Cut | int"


class Tiles:
    """Points come in groups, such as sites and nodes, and are numbered through all of them.

    All distances are measured after the places have been multiplied by `metric`.
    """

    def __init__(self, tiling: Tiling, metric: Array, *groups: Array) -> None:
        self._tiling, self._metric = tiling, metric
        places = np.vstack(groups)
        stretched = places @ metric
        self._origin, self._width = stretched.min(axis=0), np.ptp(stretched, axis=0).max() or 1.0
        self._points, self.starts = self._rounded(places), np.cumsum([0, *map(len, groups)])
        self._members: list[Array] = []
        self._boxes: list[Array] = []
        self.tree = self._cut(np.arange(len(places)), np.outer([0, 1], self._points.max(axis=0)))
        self.order = np.concatenate(self._members)
        self.tile_of = np.empty(len(places), int)
        self.tile_of[self.order] = np.repeat(np.arange(len(self)), [len(each) for each in self._members])
        self._samples = [list(self._ever_thinner(group)) for group in range(len(groups))]

    def __len__(self) -> int:
        return len(self._members)

    @property
    def probes(self) -> Array:
        """Places that try each tile: its middle, and just within two corners."""
        low, high = np.swapaxes(self._boxes, 0, 1)
        rounded = np.vstack([low + share * (high - low) for share in (0.02, 0.5, 0.98)])
        return (rounded * self._width / STEPS + self._origin) @ np.linalg.inv(self._metric)

    def _rounded(self, places: Array) -> Array:
        return np.round((places @ self._metric - self._origin) / self._width * STEPS)

    def _cut(self, members: Array, box: Array) -> Cut | int:
        """Halves a box across its points' longer side, again and again, as a k-d tree does."""
        sides = np.ptp(self._points[members], axis=0)
        if (parts := round(len(members) / self._tiling.tile_size)) < 2 or not sides.any():
            self._members.append(members)
            self._boxes.append(box)
            return len(self) - 1
        axis = int(np.argmax(sides))
        along = self._points[members, axis]
        at = max(np.quantile(along, parts // 2 / parts, method="lower") - 0.5, along.min() + 0.5)
        below, above = box.copy(), box.copy()
        below[1, axis] = above[0, axis] = at
        return Cut(axis, at, self._cut(members[along < at], below), self._cut(members[along > at], above))

    def _ever_thinner(self, group: int) -> Iterator[tuple[Array, KDTree]]:
        """All of a group's points, and then ever fewer of them that are still spread evenly, each with its tree."""
        sample, thinning = self._of_group(self.order, group), self._tiling.thinning
        while len(sample):
            yield sample, KDTree(self._points[sample])
            sample = sample[thinning // 2 :: thinning] if len(sample) > self._tiling.from_each_sample else sample[:0]

    def _of_group(self, points: Array, group: int) -> Array:
        return points[(self.starts[group] <= points) & (points < self.starts[group + 1])]

    def own(self, tile: int, group: int) -> Array:
        return self._of_group(self._members[tile], group)

    def _nearest(self, probes: Array, sample: tuple[Array, KDTree], count: int) -> Array:
        points, tree = sample
        return points if len(points) <= count else points[tree.query(probes, count)[1].ravel()]

    def around(self, tile: int, group: int, count: int, distant: bool = False) -> Array:
        """The `count` of a group that are nearest to each part of the tile; and if asked, a few at every distance."""
        low, high = self._boxes[tile]
        lattice = low + np.stack(np.meshgrid(*[LATTICE] * len(low)), axis=-1).reshape(-1, len(low)) * (high - low)
        probes, samples = np.vstack([self._points[self._members[tile]], lattice]), self._samples[group]
        found = [self._nearest(probes, sample, count) for sample in samples[:1]]
        found += [self._nearest(lattice, sample, self._tiling.from_each_sample) for sample in samples[1:] if distant]
        return np.unique(np.concatenate([self.own(tile, group), *found]))

    def beside(self, tile: int, group: int, count: int) -> Array:
        """The points of a group that are among the `count` nearest to any of the tile's own."""
        return np.unique(self._nearest(self._points[self.own(tile, group)], self._samples[group][0], count))

    def earlier(self, tile: int, points: Array) -> Array:
        """The points that lie in tiles before this one, which are all that Vecchia's ordering lets it be given."""
        return points[self.tile_of[points] < tile]

    def sort(self, places: Array) -> list[tuple[int, Array]]:
        """Each tile that holds any of the places, with their positions. The outer tiles reach out without end."""
        points, found, waiting = self._rounded(places), [], [(self.tree, np.arange(len(places)))]
        while waiting:
            part, held = waiting.pop()
            if len(held) and isinstance(part, Cut):
                is_below = points[held, part.axis] < part.at
                waiting += [(part.above, held[~is_below]), (part.below, held[is_below])]
            elif len(held) and isinstance(part, int):
                found.append((part, held))
        return found

"""The region cut into cells, as the grid methods see it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from psdash.core.arrays import Array
from psdash.core.data.geometry.grid import Grid

# A sliver below this share of a whole cell comes from rounding at the outline.
LEAST_SHARE = 1e-9


@dataclass(frozen=True, eq=False)
class Cells:
    """The pieces of a grid that hold some of the region. The field is read at each piece's centroid, its node."""

    x_edges: Array
    y_edges: Array
    numbers: Array  # (ny, nx): each cell's position in `nodes`, or -1
    nodes: Array
    areas: Array

    @classmethod
    def of(cls, grid: Grid) -> "Cells":
        used = grid.areas > LEAST_SHARE * grid.areas.max()
        return cls(grid.x_edges, grid.y_edges, _numbered(used), grid.centroids(used), grid.areas[used])

    @property
    def shape(self) -> tuple[int, int]:
        """The number of cells across and up, as (nx, ny)."""
        return len(self.x_edges) - 1, len(self.y_edges) - 1

    @property
    def sides(self) -> tuple[float, float]:
        """A cell's width and height."""
        return float(self.x_edges[1] - self.x_edges[0]), float(self.y_edges[1] - self.y_edges[0])

    @property
    def side(self) -> float:
        return max(self.sides)

    def halved(self) -> "Cells":
        """Coarser cells, with each two by two of these merged into one."""
        rows, columns = np.nonzero(self.numbers >= 0)
        used = np.zeros(-(-np.array(self.numbers.shape) // 2), bool)
        used[rows // 2, columns // 2] = True
        numbers = _numbered(used)
        merged = numbers[rows // 2, columns // 2]
        areas = np.bincount(merged, self.areas)
        nodes = np.column_stack([np.bincount(merged, self.areas * axis) / areas for axis in self.nodes.T])
        edges = [np.append(each[:-1:2], each[-1]) for each in (self.x_edges, self.y_edges)]
        return Cells(edges[0], edges[1], numbers, nodes, areas)

    def coarse_to_fine(self) -> "Cells":
        """The same cells, numbered so that a coarse lattice of them comes first, and then ever finer ones."""
        rows, columns = np.nonzero(self.numbers >= 0)
        either = (rows + 1) | (columns + 1)
        first_to_last = np.argsort(-(either & -either), kind="stable")  # by the largest power of 2 that divides both
        numbers = np.full(self.numbers.shape, -1)
        numbers[rows[first_to_last], columns[first_to_last]] = np.arange(len(rows))
        old = self.numbers[rows, columns][first_to_last]
        return Cells(self.x_edges, self.y_edges, numbers, self.nodes[old], self.areas[old])

    def holding(self, places: Array) -> Array:
        """The number of the cell that holds each place or, where none does, of the one with the nearest node."""
        columns = np.searchsorted(self.x_edges[1:-1], places[:, 0], side="right")
        rows = np.searchsorted(self.y_edges[1:-1], places[:, 1], side="right")
        numbers = self.numbers[rows, columns]
        if (astray := numbers < 0).any():
            numbers[astray] = KDTree(self.nodes).query(places[astray])[1]
        return numbers

    def count(self, places: Array) -> Array:
        return np.bincount(self.holding(places), minlength=len(self.nodes)).astype(float)


def _numbered(used: Array) -> Array:
    return np.where(used, np.cumsum(used).reshape(used.shape) - 1, -1)


class CellValues(NamedTuple):
    """A surface that is constant within each cell."""

    cells: Cells
    values: Array

    def at(self, places: Array) -> Array:
        return self.values[self.cells.holding(places)]

"""Uniform points in a region, from a triangulation made once."""

import numpy as np
import shapely

from psdash.core.arrays import Array
from psdash.core.numerics.compiled import compiled


def triangulate(region: shapely.Geometry) -> Array:
    """One row for each triangle: its three corners (x, y), then the share of the area up to and including it."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(region))
    corners = shapely.get_coordinates(triangles).reshape(-1, 8)[:, :6]
    areas = np.cumsum(shapely.area(triangles))
    return np.column_stack([corners, areas / areas[-1]])


def point_masses(nodes: Array, areas: Array) -> Array:
    """Triangles shrunk to nodes, so that a uniform point lands exactly on the node of its cell."""
    return np.column_stack([nodes, nodes, nodes, np.cumsum(areas) / areas.sum()])


@compiled
def fill_uniform(xs: Array, ys: Array, triangles: Array, rng: np.random.Generator) -> None:
    for i in range(len(xs)):
        share = rng.random()
        low, high = 0, len(triangles) - 1
        while low < high:
            middle = (low + high) // 2
            if triangles[middle, 6] > share:
                high = middle
            else:
                low = middle + 1
        s, t = rng.random(), rng.random()
        if s + t > 1:
            s, t = 1 - s, 1 - t
        x, y = triangles[low, 0], triangles[low, 1]
        xs[i] = x + s * (triangles[low, 2] - x) + t * (triangles[low, 4] - x)
        ys[i] = y + s * (triangles[low, 3] - y) + t * (triangles[low, 5] - y)


def uniform_points(triangles: Array, count: int, rng: np.random.Generator) -> Array:
    axes = np.empty((2, count))
    fill_uniform(axes[0], axes[1], triangles, rng)
    return axes.T

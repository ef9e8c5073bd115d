"""Points, and the distinct places that they lie at. In the exact model each has its own; on a grid they share nodes."""

import math

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.probit.state import Points
from psdash.core.numerics.compiled import compiled
from psdash.core.numerics.normal import positive_normal


@compiled
def with_points(points: Points, new_xs: Array, new_ys: Array) -> Points:
    """The old places and points stay first."""
    known, k = len(points.xs), len(points.places)
    xs, ys, places = np.empty(known + len(new_xs)), np.empty(known + len(new_xs)), np.empty(k + len(new_xs), np.int64)
    for place in range(known):
        xs[place], ys[place] = points.xs[place], points.ys[place]
    for i in range(k):
        places[i] = points.places[i]
    for i in range(len(new_xs)):
        xs[known], ys[known], place = new_xs[i], new_ys[i], 0
        while xs[place] != new_xs[i] or ys[place] != new_ys[i]:
            place += 1
        places[k + i], known = place, max(known, place + 1)
    return Points(xs[:known], ys[:known], places)


@compiled
def root_counts(points: Points) -> Array:
    """The square root of the number of points at each place."""
    roots = np.zeros(len(points.xs))
    for place in points.places:
        roots[place] += 1
    for place in range(len(roots)):
        roots[place] = math.sqrt(roots[place])
    return roots


@compiled
def without_empty_places(points: Points, n_measured: int, field: Array) -> Points:
    """Drops the places that hold no point, in place, and closes up `field` likewise.

    The first `n_measured` stay in any case.
    """
    roots, numbers, kept = root_counts(points), np.empty(len(points.xs), np.int64), 0
    for place in range(len(roots)):
        if place < n_measured or roots[place] > 0:
            points.xs[kept], points.ys[kept], field[kept] = points.xs[place], points.ys[place], field[place]
            numbers[place] = kept
            kept += 1
    for i in range(len(points.places)):
        points.places[i] = numbers[points.places[i]]
    return Points(points.xs[:kept], points.ys[:kept], points.places)


@compiled
def draw_latents(points: Points, n_preferential: int, field: Array, beta: float, rng: np.random.Generator) -> Array:
    """Each point has z = beta U + N(0, 1), positive if it is a site. A place has their sum over its root count."""
    latents, roots = np.zeros(len(points.xs)), root_counts(points)
    for i in range(len(points.places)):
        sign, place = 1.0 if i < n_preferential else -1.0, points.places[i]
        latents[place] += sign * positive_normal(sign * beta * field[place], rng) / roots[place]
    return latents

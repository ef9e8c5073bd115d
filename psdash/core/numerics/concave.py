"""Integrals of many log-concave functions of one variable at once.

Each may be far narrower than its normal prior, or be cut off sharply on one side, where Gauss-Hermite quadrature fails.
So its bulk is found first. Across that the trapezoid rule converges geometrically, since the function is smooth.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array

# The bulk ends where the logarithm is this far below its peak.
DROP = 20.0
NODES, HALVINGS, MOST_STEPS = 48, 5, 200
LONGEST_STEP = 1.5
_SHARES, _SIDES = np.linspace(0, 1, NODES)[:, None], np.array([[-1.0], [1.0]])


class Window(NamedTuple):
    """Nodes across each function's bulk, as (nodes, functions), with weights that sum to 1."""

    nodes: Array
    weights: Array
    log_mass: Array

    def mean_of(self, at_nodes: Array) -> Array:
        return np.einsum("ij,ij->j", self.weights, at_nodes)

    def moments(self) -> tuple[Array, Array]:
        mean = self.mean_of(self.nodes)
        return mean, self.mean_of((self.nodes - mean) ** 2)


def bulk_of(
    log_function: Callable[[Array], Array], slopes: Callable[[Array], tuple[Array, Array]], start: Array, widest: Array
) -> Window:
    """`slopes` gives the logarithm's first derivative and minus its second, which is at least 1 / `widest`²."""
    peak = start
    for _ in range(MOST_STEPS):
        gradient, curvature = slopes(peak)
        peak = peak + np.clip(gradient / curvature, -LONGEST_STEP, LONGEST_STEP)
        if not np.max(gradient**2 / curvature) > 0.1:
            break
    top = log_function(peak)

    # Both ends at once, by bisecting the logarithm of their distance from the peak.
    reach = math.sqrt(2 * DROP)
    near, far = np.tile(0.1 * reach / np.sqrt(curvature), (2, 1)), np.tile(1.05 * reach * widest, (2, 1))
    for _ in range(HALVINGS):
        middle = np.sqrt(near * far)
        is_inside = log_function(peak + _SIDES * middle) > top - DROP
        near, far = np.where(is_inside, middle, near), np.where(is_inside, far, middle)

    width = far.sum(axis=0)
    nodes = peak - far[0] + _SHARES * width
    weights = log_function(nodes)
    top = weights.max(axis=0)
    np.exp(weights - top, out=weights)
    mass = weights.sum(axis=0)
    return Window(nodes, weights / mass, top + np.log(mass * width / (NODES - 1)))

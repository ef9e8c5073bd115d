"""How much less likely a place is to be put on the wrong side of a threshold, once new data explain some of it.

A Gaussian signal lies h sd from the threshold. If data will explain the share r^2 of its variance, the chance of
ending on the wrong side falls from Phi(-|h|) to 2 T(h, sqrt(1 - r^2) / r), with Owen's T. That is a drop of

    the integral from 0 to asin(r) of exp(-h^2 / (2 sin^2 t)) dt / pi.
"""

import math

import numpy as np

from psdash.core.arrays import Array
from psdash.core.numerics.compiled import compiled

KNOTS = 512


def drop_table(scores: Array) -> Array:
    """A row for each h, at r = 0, 1 / KNOTS, ... 1, and once more at 1 so that a look-up needs no branch."""
    angles = np.arcsin(np.linspace(0, 1, KNOTS + 1))
    heights = np.exp(-0.5 * np.outer(scores**2, np.sin((angles[1:] + angles[:-1]) / 2) ** -2))
    return np.cumsum(np.pad(heights * np.diff(angles) / math.pi, ((0, 0), (1, 1))), axis=1).astype(np.float32)


@compiled
def summed_drops(table: Array, explained: Array, loadings: Array, weights: Array) -> Array:
    """The drop summed over places, for each further datum. Single precision is ample, and twice as fast.

    `explained` is each place's r^2 before it. Datum d adds loadings[j, d]^2 weights[d] to that of place j.
    """
    total, positions, one = np.zeros(len(weights)), np.empty(len(weights), np.float32), np.float32(1)
    for j in range(len(table)):
        drops, row, before = table[j], loadings[j], explained[j]
        for d in range(len(total)):
            positions[d] = np.float32(KNOTS) * math.sqrt(min(before + row[d] * row[d] * weights[d], one))
        for d in range(len(total)):
            knot = np.uint32(positions[d])
            total[d] += drops[knot] + (positions[d] - np.float32(knot)) * (drops[knot + np.uint32(1)] - drops[knot])
    return total

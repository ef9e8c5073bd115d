"""Ripley's K function of the sites."""

import math
from typing import Any

import numpy as np
import pandas as pd

from psdash.core.analysis.explore.arguments import generator, require_pattern, rising_distances, whole_number
from psdash.core.analysis.explore.monte_carlo import (
    MOST_SITES,
    SIMULATIONS,
    curve_test,
    envelope,
    sampling_notes,
    some_of,
)
from psdash.core.analysis.explore.window import Window
from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.errors import require_known
from psdash.core.numerics.compiled import compiled, inlined
from psdash.core.numerics.lanes import entry

CORRECTIONS = ("translation", "none")
PIXELS = 200_000
STEPS = 40
# So that one pair at opposite ends of a thin region cannot decide the curve.
LEAST_OVERLAP = 0.01
SLOTS = 2048


@inlined
def _overlap_at(overlap: Array, across: float, up: float) -> float:
    """The region's overlap with itself when shifted by so many pixels, interpolated between whole ones."""
    x, y = across + overlap.shape[1] // 2, up + overlap.shape[0] // 2
    if not (0 <= x < overlap.shape[1] - 1 and 0 <= y < overlap.shape[0] - 1):
        return 0.0
    column, row = int(x), int(y)
    right, above = x - column, y - row
    lower = (1 - right) * entry(overlap, row, column) + right * entry(overlap, row, column + 1)
    upper = (1 - right) * entry(overlap, row + 1, column) + right * entry(overlap, row + 1, column + 1)
    return (1 - above) * lower + above * upper


@compiled
def _add_pairs(
    totals: Array, xs: Array, ys: Array, squared_radii: Array, first_of_slot: Array, overlap: Array, pixel: Array
) -> None:
    """Each pair's weight goes to the first radius that reaches it. The places are sorted by x.

    `first_of_slot` has that radius, or one just below it, for equal slots of squared distance. It saves a search.
    """
    farthest, near, last = squared_radii[-1], np.empty(len(xs), np.uint32), 0
    per_slot = SLOTS / max(farthest, 1e-300)
    per_column, per_row = 1 / pixel[0], 1 / pixel[1]
    for i in range(len(xs)):
        x, y, count = xs[i], ys[i], 0
        while last < len(xs) and (last <= i or (xs[last] - x) ** 2 <= farthest):
            last += 1
        for j in range(np.uint32(i + 1), np.uint32(last)):  # with no branch, which the processor would often misjudge
            near[np.uint32(count)] = j
            count += (xs[j] - x) ** 2 + (ys[j] - y) ** 2 <= farthest
        for j in near[:count]:
            east, north = xs[j] - x, ys[j] - y
            squared = min(east**2 + north**2, farthest)
            first = np.uint32(first_of_slot[np.uint32(squared * per_slot)])
            while squared > squared_radii[first]:
                first += np.uint32(1)
            share = _overlap_at(overlap, east * per_column, north * per_row) if len(overlap) else 1.0
            totals[first] += 1 / max(share, LEAST_OVERLAP)


def estimate_k(places: Array, radii: Array, window: Window, corrected: bool = True) -> Array:
    """|B| / (n (n - 1)) times the sum, over ordered pairs within r, of |B| / |B and its shift by the pair's gap|."""
    totals, overlap = np.zeros(len(radii)), window.overlap if corrected else np.empty((0, 0))
    xs, ys = places[np.argsort(places[:, 0])].T.copy()
    first_of_slot = np.searchsorted(radii**2, (np.arange(SLOTS + 1) - 0.01) / SLOTS * radii[-1] ** 2)
    _add_pairs(totals, xs, ys, radii**2, first_of_slot, overlap, window.pixel)
    return np.cumsum(totals) * 2 * window.area / (len(places) * (len(places) - 1))


def usual_radii(window: Window) -> Array:
    return np.linspace(0, min(*window.sides, math.sqrt(window.area)) / 4, STEPS + 1)


def k_function(
    survey: Survey,
    r: Any = None,
    *,
    correction: str = "translation",
    simulations: int = SIMULATIONS,
    seed: int | None = 0,
) -> pd.DataFrame:
    """The mean number of other sites within `r` of a site, over their density. Designed sites are left out.

    Parameters
    ----------
    r
        Rising distances. By default they reach a quarter of the region's width.
    correction
        "translation" allows for the pairs that the region's real outline cuts off; "none" does not.
    simulations
        Of as many sites, placed at random in the region. `lower` to `upper` holds 95% of them. For the whole curve,
        `attrs` has the `p_value`, and the `pattern`: "clustered", "regular" or "random". 0 leaves those out.

    Returns
    -------
    `r`, `k`, and the `expected` value for random sites, pi r^2.
    """
    pattern, rng = require_pattern(survey), generator(seed)
    require_known("correction", correction, CORRECTIONS)
    window, corrected = Window(survey.open_ground, PIXELS), correction != "none"
    radii = usual_radii(window) if r is None else rising_distances("r", r)
    places = pattern[some_of(len(pattern), MOST_SITES, rng)]  # thinning at random leaves K as it is
    observed = estimate_k(places, radii, window, corrected)
    table, tested = pd.DataFrame({"r": radii, "k": observed, "expected": math.pi * radii**2}), {}
    if whole_number("simulations", simulations, 0):
        uniform = (window.uniform(len(places), rng) for _ in range(simulations))
        simulated = np.array([estimate_k(each, radii, window, corrected) for each in uniform])
        p_value, departure = curve_test(observed, simulated)
        kind = "random" if p_value > 0.05 else "clustered" if departure > 0 else "regular"
        table, tested = table.assign(**envelope(simulated)), {"p_value": p_value, "pattern": kind}
    table.attrs = {"notes": sampling_notes(len(places), len(pattern)), **tested}
    return table

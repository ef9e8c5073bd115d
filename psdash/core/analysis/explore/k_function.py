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
from psdash.core.numerics.compiled import compiled

CORRECTIONS = ("translation", "none")
PIXELS = 200_000
STEPS = 40
# So that one pair at opposite ends of a thin region cannot decide the curve.
LEAST_OVERLAP = 0.01


@compiled
def _overlap_at(overlap: Array, across: float, up: float) -> float:
    """The region's overlap with itself when shifted by so many pixels, interpolated between whole ones."""
    x, y = across + overlap.shape[1] // 2, up + overlap.shape[0] // 2
    if not (0 <= x < overlap.shape[1] - 1 and 0 <= y < overlap.shape[0] - 1):
        return 0.0
    column, row = int(x), int(y)
    right, above = x - column, y - row
    lower = (1 - right) * overlap[row, column] + right * overlap[row, column + 1]
    upper = (1 - right) * overlap[row + 1, column] + right * overlap[row + 1, column + 1]
    return (1 - above) * lower + above * upper


@compiled
def _add_pairs(totals: Array, places: Array, squared_radii: Array, overlap: Array, pixel: Array) -> None:
    """Each pair's weight goes to the first radius that reaches it. `places` are sorted by x."""
    for i in range(len(places)):
        for j in range(i + 1, len(places)):
            east, north = places[j, 0] - places[i, 0], places[j, 1] - places[i, 1]
            if east**2 > squared_radii[-1]:
                break
            squared, first = east**2 + north**2, len(squared_radii)
            while first > 0 and squared <= squared_radii[first - 1]:
                first -= 1
            if first < len(squared_radii):
                share = _overlap_at(overlap, east / pixel[0], north / pixel[1]) if len(overlap) else 1.0
                totals[first] += 1 / max(share, LEAST_OVERLAP)


def estimate_k(places: Array, radii: Array, window: Window, corrected: bool = True) -> Array:
    """|B| / (n (n - 1)) times the sum, over ordered pairs within r, of |B| / |B and its shift by the pair's gap|."""
    totals, overlap = np.zeros(len(radii)), window.overlap if corrected else np.empty((0, 0))
    _add_pairs(totals, places[np.argsort(places[:, 0])], radii**2, overlap, window.pixel)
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

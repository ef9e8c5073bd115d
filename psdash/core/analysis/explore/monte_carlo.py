"""Judging a curve by simulated ones, and drawing the sites for it."""

import numpy as np

from psdash.core.arrays import Array

SIMULATIONS = 199
MOST_SITES = 2000


def some_of(count: int, most: int, rng: np.random.Generator) -> Array:
    """The positions of all, or of `most` at random."""
    return np.arange(count) if count <= most else np.sort(rng.choice(count, most, replace=False))


def sampling_notes(used: int, count: int) -> list[str]:
    return [f"This is from a random {used:,} of the {count:,} sites."] if used < count else []


def envelope(simulated: Array) -> dict[str, Array]:
    """The central 95% at each point of the curves, which are rows."""
    lower, upper = np.quantile(simulated, [0.025, 0.975], axis=0)
    return {"lower": lower, "upper": upper}


def p_value(observed: float, simulated: Array) -> float:
    return float(1 + np.sum(simulated >= observed - 1e-12)) / (1 + len(simulated))


def curve_test(observed: Array, simulated: Array) -> tuple[float, float]:
    """The p-value of the sum of (curve - mean)^2 / variance, and the curve's mean departure in sds.

    The mean and variance are of all the curves, the observed one too, so that none is favoured.
    """
    curves = np.vstack([observed, simulated])
    varying = curves[:, np.ptp(curves, axis=0) > 0]
    if not varying.size:
        return 1.0, 0.0
    departures = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    sizes = np.sum(departures**2, axis=1)
    return p_value(sizes[0], sizes[1:]), float(departures[0].mean())

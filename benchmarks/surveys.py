"""Surveys for the benchmarks. The simulated ones are drawn with NumPy alone, so that every commit gets the same."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import psdash

PIXELS, PHI, NUGGET_SD = 1024, 0.15, 0.3
DESIGNS = ("preferential", "uniform", "clustered", "transects")


def galicia_1997() -> psdash.Survey:
    """As in the paper: log lead, in units of 100 km, on the sites' bounding box."""
    folder = Path(os.environ.get("PSDASH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    table = pd.read_csv(folder / "galicia" / "points_1997.csv")
    table[["x", "y"]] /= 1e5
    return psdash.read_survey(table, "bbox", crs="local", transform="log")


def survey(n: int, design: str = "preferential", beta: float = 1.0, seed: int = 1) -> psdash.Survey:
    """An exponential field of variance 1 on the unit square, measured at `n` sites."""
    rng = np.random.default_rng(seed)
    field = _field(rng)
    places = _preferential(field, n, beta, rng) if design == "preferential" else _placed(design, n, rng)
    columns, rows = (places * PIXELS).astype(int).T
    values = 4 + field[rows, columns] + rng.normal(0, NUGGET_SD, n)
    table = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": values})
    return psdash.read_survey(table, shapely.box(0, 0, 1, 1), crs="local", transform=None)


def _field(rng: np.random.Generator) -> np.ndarray:
    """By circulant embedding, on a torus twice as wide as the square."""
    lags = np.minimum(np.arange(2 * PIXELS), 2 * PIXELS - np.arange(2 * PIXELS)) / PIXELS
    spectrum = np.fft.rfft2(np.exp(-np.hypot(lags[:, None], lags) / PHI)).real.clip(0)
    noise = np.fft.rfft2(rng.standard_normal((2 * PIXELS, 2 * PIXELS)))
    return np.fft.irfft2(np.sqrt(spectrum) * noise)[:PIXELS, :PIXELS]


def _preferential(field: np.ndarray, n: int, beta: float, rng: np.random.Generator) -> np.ndarray:
    weights = np.exp(beta * field).ravel()
    rows, columns = np.divmod(rng.choice(len(weights), n, p=weights / weights.sum()), PIXELS)
    return (np.column_stack([columns, rows]) + rng.random((n, 2))) / PIXELS


def _placed(design: str, n: int, rng: np.random.Generator) -> np.ndarray:
    places = rng.random((n, 2))
    if design == "clustered":  # two thirds of the sites in one tight cluster
        places[n // 3 :] = rng.normal([0.3, 0.6], 0.02, (n - n // 3, 2))
    elif design == "transects":
        places[:, 1] = (rng.integers(8, size=n) + 0.5) / 8 + rng.normal(0, 0.001, n)
    return places

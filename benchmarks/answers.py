"""The area over a limit, the total, a weighted mean and a change together, against the regional mean alone.

python -m benchmarks.answers

A change needs the mean of a second fit, so both sides count two fits. Memory is for Linux.
"""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from statistics import median

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import psdash

CASES = [(150, "kriging"), (150, "robust"), (10_000, "kriging"), (10_000, "laplace")]
ZONES_ACROSS, ZONES_UP, PEOPLE, REPEATS = 40, 25, 50_000, 3


def fitted(sites: int, method: str, seed: int) -> psdash.Fit:
    survey = psdash.simulate(sites, beta=1, mu=2, sigma2=0.6, seed=seed)[0]
    survey = replace(survey, table=survey.table.assign(value=np.exp(survey.table["value"])), transform="log")
    return psdash.fit(survey, method, seed=seed, check_model=False, progress=False)


def people(towns: int) -> pd.DataFrame:
    """Spread evenly, or gathered in a few towns. Those need nodes of their own."""
    rng = np.random.default_rng(0)
    places = rng.random((PEOPLE, 2))
    if towns:
        places = places[rng.integers(towns, size=PEOPLE)] + rng.normal(0, 0.03, (PEOPLE, 2))
    return pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "people": 1.0})


def means_alone(before: psdash.Fit, after: psdash.Fit) -> None:
    for fit in (before, after):
        fit.areal_mean(progress=False)


def everything(weights: pd.DataFrame, before: psdash.Fit, after: psdash.Fit) -> None:
    psdash.area_above(after, 10, progress=False)
    psdash.total(after, progress=False)
    psdash.change(before, after, progress=False)
    psdash.weighted_mean(after, weights, progress=False)


def seconds(work: Callable[..., None], fits: list[psdash.Fit]) -> float:
    """Copies of the posteriors have no kept draws."""
    fresh, started = [replace(fit, posterior=copy(fit.posterior)) for fit in fits], time.process_time()
    work(*fresh)
    return time.process_time() - started


def measure(sites: int, method: str) -> None:
    fits = [fitted(sites, method, seed) for seed in (1, 2)]
    works = [means_alone, partial(everything, people(0)), partial(everything, people(12))]
    alone, even, in_towns = map(
        median, zip(*([seconds(work, fits) for work in works] for _ in range(REPEATS)), strict=True)
    )
    print(f"{sites:>6,} sites, {method:<8} means {alone:5.1f} CPU s; all {even / alone:.2f} times that, ", end="")
    print(f"or {in_towns / alone:.2f} with people in towns", flush=True)


def measure_zones(sites: int, method: str) -> None:
    west, south = np.mgrid[:ZONES_ACROSS, :ZONES_UP].reshape(2, -1)
    boxes = shapely.box(west / ZONES_ACROSS, south / ZONES_UP, (west + 1) / ZONES_ACROSS, (south + 1) / ZONES_UP)
    before, after = (fitted(sites, method, seed) for seed in (1, 2))
    started, zones = time.process_time(), gpd.GeoDataFrame(geometry=boxes)
    psdash.answer(after, limit=10, total=True, weights=people(12), before=before, zones=zones, progress=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{sites:>6,} sites, {len(boxes):,} zones: {peak:.2f} GB at most, {time.process_time() - started:.0f} CPU s")


if __name__ == "__main__":
    if sys.argv[1:]:
        measure_zones(int(sys.argv[1]), "kriging")
        sys.exit()
    for case in CASES:
        measure(*case)
    for size in ("150", "10000"):  # each in a process of its own, for its peak
        subprocess.run([sys.executable, "-m", "benchmarks.answers", size], check=True)

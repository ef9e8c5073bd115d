"""The cost of a design, as a ratio to recomputing the posterior covariance for each site in turn.

    python -m benchmarks.design_speed

The fits are of Galicia 1997, and a design has 10 sites from 50 x 50 candidates. "Sites" takes in the covariances, the
greedy search and the exchange; "whole" is the public call, which also scores 22 designs of 20 sites for its curve. The
twin is plain NumPy and greedy alone. For a fit of many components it is timed on the first site, and that is multiplied
by 10. The 200 x 200 candidates run in a process of their own, for its peak memory.
"""

import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import psdash
from benchmarks.exact_speed import peak_megabytes
from benchmarks.surveys import galicia_1997
from psdash.core.analysis.design.planner import Planner
from psdash.core.arrays import Array
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.locations import Locations
from psdash.core.parallel import single_threaded_blas
from psdash.core.posterior.component import Component
from psdash.core.posterior.readings import Readings

SITES, FEW, MANY = 10, (50, 50), (200, 200)
THRESHOLDS = {"variance": None, "mean": None, "exceedance": 6.0, "boundary": 6.0}


def plain_moments(field: Component, cells: Array) -> tuple[Array, Array]:
    """Simple kriging: the level's rank-one term would only add to the twin's time."""
    mu, sigma2, phi = (field.theta[name] for name in ("mu", "sigma2", "phi"))
    located, values, noise = Readings.joined([field.readings, field.at_nodes])
    places = located.xy
    cross = sigma2 * np.exp(-cdist(places, cells) / phi)
    weights = np.linalg.solve(sigma2 * np.exp(-cdist(places, places) / phi) + np.diag(noise), cross)
    return mu + (values - mu) @ weights, sigma2 * np.exp(-cdist(cells, cells) / phi) - cross.T @ weights


def with_reading(field: Component, place: Array, value: Array) -> Component:
    added = Readings(Locations(place), value, np.array([field.noise_variance]))
    return replace(field, readings=Readings.joined([field.readings, added]))


def recomputing(fit: psdash.Fit, sites: int) -> None:
    grid = Grid.over(fit.survey.region, FEW)
    cells, fields = grid.centres(grid.inside), list(fit.posterior.components)
    for _ in range(sites):
        total, means = np.zeros((len(cells), len(cells))), []
        for field in fields:
            mean, covariance = plain_moments(field, cells)
            total += covariance
            means.append(mean)
        total = total / len(fields) + (np.cov(means, rowvar=False, bias=True) if len(means) > 1 else 0)
        best = np.argmax((total**2).mean(axis=0) / (total.diagonal() + fit.summary()["estimate"]["tau2"]))
        fields = [with_reading(each, cells[[best]], mean[[best]]) for each, mean in zip(fields, means, strict=True)]


def timed(work: Callable[..., object], *arguments: object, **options: object) -> Array:
    """Seconds of CPU, and of the clock."""
    started = np.array([time.process_time(), time.perf_counter()])
    work(*arguments, **options)
    return np.array([time.process_time(), time.perf_counter()]) - started


class WithoutCurve(Planner):
    def _curve(self, *arguments: object) -> pd.DataFrame:
        return pd.DataFrame()


def median_time(work: Callable[[], object]) -> Array:
    return np.median([timed(work) for _ in range(3)], axis=0)


def time_few(fit: psdash.Fit) -> dict[str, float]:
    with single_threaded_blas():
        if len(fit.posterior) < 10:
            twin = median_time(lambda: recomputing(fit, SITES))[0]
        else:
            twin = timed(recomputing, fit, 1)[0] * SITES
    sites = median_time(lambda: WithoutCurve(fit, grid=FEW).design(SITES, "variance"))[0]
    whole, clock = median_time(lambda: psdash.design(fit, SITES, grid=FEW, progress=False))
    planner = Planner(fit, grid=FEW)
    planner.design(1, "boundary", THRESHOLDS["boundary"])
    again = {f"{name} again": timed(planner.design, SITES, name, cut)[1] for name, cut in THRESHOLDS.items()}
    ratios = {"sites, times faster": twin / sites, "whole, times faster": twin / whole}
    return {"twin CPU s": twin, **ratios, "whole, clock s": clock, **again}


def time_many(fit: psdash.Fit, utility: str) -> dict[str, float]:
    request = {"threshold": THRESHOLDS[utility], "grid": MANY, "progress": False}
    return {"clock s": timed(psdash.design, fit, SITES, utility, **request)[1], "peak MB": peak_megabytes()}


def main() -> None:
    fits = {name: psdash.fit(galicia_1997(), name, seed=1, progress=False) for name in ("kriging", "laplace", "exact")}
    few = pd.DataFrame({name: time_few(fit) for name, fit in fits.items()}).T
    print(
        f"2,500 candidates ('again' is the clock's seconds once the covariances are known)\n{few.round(2).to_string()}"
    )
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes:
        cases = [(name, "variance") for name in fits] + [("exact", "boundary")]
        many = {case: processes.submit(time_many, fits[case[0]], case[1]).result() for case in cases}
    print(f"\n40,000 candidates\n{pd.DataFrame(many).T.round(1).to_string()}")


if __name__ == "__main__":
    main()

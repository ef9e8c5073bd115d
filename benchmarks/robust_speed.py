"""`robust` beside `exact` on Galicia 1997, and beside `laplace` on simulated surveys of 1,000 and 10,000 sites.

    python -m benchmarks.robust_speed

Each figure is the CPU time of a fit with default settings, with its checks, its verdict and its maps.
"""

import os
import time
import warnings
from pathlib import Path

import numpy as np

import psdash
from psdash.core.analysis.outcome import analyse

GALICIA = Path(os.environ.get("PSDASH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data")) / "galicia"


def cpu_seconds(survey: psdash.Survey, method: str, seed: int) -> float:
    started = time.process_time()
    fit = psdash.fit(survey, method, seed=seed, progress=False)
    analyse(fit, lambda share, stage: None)
    if fit.draws and fit.summary()["r_hat"].max() > 1.01:
        print(f"{method} did not converge")
    return time.process_time() - started


def main() -> None:
    warnings.simplefilter("ignore", psdash.SlowFitWarning)
    # These load the compiled kernels.
    psdash.fit(psdash.example_survey(), "laplace", grid=12, algebra="sparse")
    for method in ("robust", "exact"):
        psdash.fit(psdash.example_survey(), method, warmup=20, max_draws=20)

    galicia = psdash.read_survey(GALICIA / "points_1997.csv", GALICIA / "boundary.geojson", transform="log")
    cases = [("Galicia 1997", galicia, "exact", 3)]
    for sites in (1000, 10_000):
        cases.append(
            (f"{sites:,} sites", psdash.simulate(sites, beta=1, link="log", grid=500, seed=1)[0], "laplace", 1)
        )
    print(f"{'CPU seconds':<16}{'robust':>8}{'rival':>18}{'ratio':>7}")
    for title, survey, rival, seeds in cases:
        ours, theirs = np.mean(
            [[cpu_seconds(survey, each, seed) for each in ("robust", rival)] for seed in range(seeds)], 0
        )
        print(f"{title:<16}{ours:>8.1f}{rival:>10}{theirs:>8.1f}{ours / theirs:>7.2f}", flush=True)


if __name__ == "__main__":
    main()

"""The work of the other speed benchmarks, timed here and at an earlier commit in one run.

    python -m benchmarks.against_release 1209d7c [TASK ...]

Each tree has a process of its own. They take turns at each task, so that a change in the machine's load falls on both.
Samplers make a fixed number of draws, since where they would stop varies by chance. Only the public interface is used.
"""

import io
import sys
import time
from collections.abc import Callable
from functools import cache, partial

import pandas as pd

from benchmarks.two_trees import ROOT, installed, print_heading, print_row, worker

ROUNDS = 3


@cache
def tasks() -> dict[str, Callable[[], object]]:
    import psdash

    small, medium, large = (psdash.simulate(n, beta=1, link="log", seed=1)[0] for n in (100, 300, 5000))
    fit = partial(psdash.fit, seed=1, check_model=False, progress=False)
    few = {"chains": 2, "target_ess": 10**6, "max_draws": 300}
    laplace, exact = fit(small, "laplace", grid=20), fit(small, "exact", **few)
    csv = pd.concat([large.table] * 40).to_csv(index=False).encode()
    return {
        "exact": lambda: fit(small, "exact", **few),
        "bayes-kriging": lambda: fit(small, "bayes-kriging", **few | {"max_draws": 1500}),
        "discrete, probit link": lambda: fit(small, "discrete", grid=20, **few),
        "discrete, log link": lambda: fit(small, "discrete", link="log", grid=15, **few),
        "two-field": lambda: fit(small, "two-field", grid=15, **few),
        "laplace": lambda: fit(medium, "laplace", grid=30),
        "mcla": lambda: fit(small, "mcla", grid=20),
        "saem": lambda: fit(small, "saem", grid=20),
        "kriging and its map, 5,000 sites": lambda: fit(large, "kriging").predict(grid=300, progress=False),
        "laplace, 5,000 sites": lambda: fit(large, "laplace", grid=50),
        "a sampler's map and regional mean": lambda: (exact.predict(grid=50), exact.areal_mean()),
        "a fit with its checks": lambda: fit(small, "laplace", grid=20, check_model=True),
        "design": lambda: psdash.design(exact, 10, grid=50, progress=False),
        "cross-validation": lambda: psdash.cross_validate(small, laplace, 10, progress=False),
        "exploring": lambda: [
            explore(medium) for explore in (psdash.preference_test, psdash.k_function, psdash.variogram)
        ],
        "reading 200,000 rows": lambda: psdash.read_survey(io.BytesIO(csv), "bbox", crs="local", transform=None),
    }


def seconds(task: str) -> float:
    work, started = tasks()[task], time.process_time()
    work()
    return time.process_time() - started


def names() -> list[str]:
    return list(tasks())


def main(commit: str, *chosen: str) -> None:
    print_heading(f"CPU seconds, the least of {ROUNDS}", commit)
    with worker(installed(commit), __spec__.name) as earlier, worker(ROOT, __spec__.name) as present:
        for name in chosen or present("names"):
            rounds = [(earlier("seconds", name), present("seconds", name)) for _ in range(ROUNDS)]
            print_row(name, *map(min, zip(*rounds, strict=True)))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The work of the other speed benchmarks, timed here and at an earlier commit in one run.

    python benchmarks/against_release.py 1209d7c [TASK ...]

Each tree has a process of its own. They take turns at each task, so that a change in the machine's load falls on both.
Samplers make a fixed number of draws, since where they would stop varies by chance. Only the public interface is used.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
ROUNDS = 3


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
        "reading 200,000 rows": lambda: psdash.read_survey(io.BytesIO(csv), "bbox", crs="local"),
    }


def serve() -> None:
    """Prints the tasks' names, and then the CPU seconds of each task that is named on standard input."""
    known = tasks()
    print(*known, sep="|", flush=True)
    for name in sys.stdin:
        started = time.process_time()
        known[name.strip()]()
        print(time.process_time() - started, flush=True)


def worker(tree: Path) -> subprocess.Popen[str]:
    code = f"import runpy, sys; sys.path.insert(0, {str(tree)!r}); runpy.run_path({__file__!r})['serve']()"
    return subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def seconds(process: subprocess.Popen[str], task: str) -> float:
    print(task, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main(commit: str, *chosen: str) -> None:
    archive = subprocess.run(["git", "archive", commit, "psdash"], cwd=ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        with worker(Path(folder)) as earlier, worker(ROOT) as present:
            names, _ = (process.stdout.readline().strip().split("|") for process in (earlier, present))
            print(f"{'CPU seconds, the least of ' + str(ROUNDS):<36}{commit:>9}{'now':>9}{'ratio':>7}")
            for name in chosen or names:
                rounds = [(seconds(earlier, name), seconds(present, name)) for _ in range(ROUNDS)]
                before, now = map(min, zip(*rounds, strict=True))
                print(f"{name:<36}{before:>9.2f}{now:>9.2f}{now / before:>7.2f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

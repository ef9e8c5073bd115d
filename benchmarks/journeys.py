"""What an analyst waits for in Python, timed here and at an earlier commit in one run.

    python -m benchmarks.journeys [--against 1209d7c] [--sites 100 1000 10000]

Each journey is `laplace` with its defaults and checks, then the verdict, the default map and the report. A small
journey goes first and is not counted, so that neither tree pays for compiling or importing.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.two_trees import RELEASE, ROOT, in_tree, installed, print_heading, print_row, worker

ANSWER = ("fit", "verdict", "map")
# By the number of sites. A short journey varies much from run to run, so it is the mean of several surveys.
SURVEYS = {100: 8, 1000: 3}


def journey(sites: int, seed: int, settings: dict[str, object]) -> dict[str, float]:
    """The CPU seconds of each step."""
    import psdash
    from benchmarks.surveys import survey

    seconds, measured = {}, survey(sites, seed=seed)

    def timed(step: str, work: Callable[[], object]) -> object:
        started = time.process_time()
        result = work()
        seconds[step] = time.process_time() - started
        return result

    fit = timed("fit", lambda: psdash.fit(measured, "laplace", seed=1, progress=False, **settings))
    timed("verdict", lambda: psdash.verdict(fit))
    timed("map", lambda: fit.predict(progress=False))
    with tempfile.TemporaryDirectory() as folder:
        timed("report", lambda: psdash.report(fit, Path(folder) / "report.html", progress=False))
    return seconds


def help_seconds(tree: Path) -> float:
    """The least of three runs."""

    def once() -> float:
        before = psutil.Process().cpu_times()
        subprocess.run([sys.executable, "-m", "psdash", "--help"], check=True, capture_output=True, **in_tree(tree))
        after = psutil.Process().cpu_times()
        return after.children_user + after.children_system - before.children_user - before.children_system

    return min(once() for _ in range(3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", default=RELEASE)
    parser.add_argument("--sites", type=int, nargs="+", default=[100, 1000, 10_000])
    arguments = parser.parse_args()
    trees = installed(arguments.against), ROOT
    print_heading("CPU seconds", arguments.against)
    print_row("psdash --help", *map(help_seconds, trees))
    with worker(trees[0], __spec__.name) as earlier, worker(trees[1], __spec__.name) as present:
        for run in (earlier, present):
            for algebra in ("dense", "sparse"):
                run("journey", 40, 1, {"algebra": algebra, "grid": 8})
        for sites in arguments.sites:
            seeds = range(1, 1 + SURVEYS.get(sites, 1))
            pairs = [[run("journey", sites, seed, {}) for run in (earlier, present)] for seed in seeds]
            before, now = (pd.DataFrame(each).mean() for each in zip(*pairs, strict=True))
            for step in before.index:
                print_row(f"{sites:,} sites: {step}", before[step], now[step])
            totals = (sum(seconds[step] for step in ANSWER) for seconds in (before, now))
            print_row(f"{sites:,} sites: fit, verdict and map", *totals)


if __name__ == "__main__":
    main()
